package io.cloudlet.load;

import static io.gatling.javaapi.core.CoreDsl.*;
import static io.gatling.javaapi.http.HttpDsl.*;

import io.gatling.javaapi.core.ChainBuilder;
import io.gatling.javaapi.core.Session;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Misses at one node: for a while at twice the given rate, and then at half of it, when none may be
 * refused.
 */
public class Overload extends SiteSimulation {
  private final AtomicLong next = new AtomicLong(System.currentTimeMillis() * 1000);

  public Overload() {
    ChainBuilder cold =
        exec(
            session ->
                session
                    .set("node", nodes.get(0))
                    .set("path", "/16384/cold-" + next.incrementAndGet()));
    run(
        scenario("overload")
            .exec(cold)
            .exec(
                timed(
                    http("served or shed")
                        .get("#{node}#{path}")
                        .check(
                            status().in(200, 503).saveAs("status"),
                            status()
                                .transform(status -> status == 200 ? "origin" : "shed")
                                .saveAs("source"))
                        .checkIf(Overload::isShed)
                        .then(header("Retry-After").exists())
                        .check(
                            bodyBytes()
                                .transformWithSession(
                                    (bytes, session) ->
                                        isShed(session)
                                            || new Content(session.getString("path"), 0)
                                                .has(0, 16_384, bytes))
                                .is(true))))
            .injectOpen(
                rampUsersPerSec(1).to(2.0 * rate).during(10),
                constantUsersPerSec(2.0 * rate).during(time))
            .andThen(
                scenario("recovery")
                    .exec(cold)
                    .exec(session -> session.set("source", "after"))
                    .exec(timed(http("served").get("#{node}#{path}").check(status().is(200))))
                    .injectOpen(constantUsersPerSec(rate / 2.0).during(15))));
  }

  private static boolean isShed(Session session) {
    return session.contains("status") && session.getInt("status") == 503;
  }

  @Override
  void judge() {
    if (latencies.count("shed") == 0) {
      throw new AssertionError("the node was never overloaded");
    }
  }
}
