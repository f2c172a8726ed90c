package io.cloudlet.load;

import static io.gatling.javaapi.core.CoreDsl.*;
import static io.gatling.javaapi.http.HttpDsl.*;

import java.util.List;
import java.util.Random;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * Zipf requests to whichever nodes were ready at their last probe, a second ago at most. Nothing is
 * retried.
 */
public class Rolling extends SiteSimulation {
  private static final int PAGES = 20_000;

  private final CopyOnWriteArrayList<String> ready = new CopyOnWriteArrayList<>(nodes);

  private final AtomicInteger probes = new AtomicInteger();
  // Of its own, so that two runs ask for the same pages.
  private final Random pages = new Random(2);

  public Rolling() {
    run(
        scenario("probing")
            .exec(session -> session.set("number", probes.getAndIncrement()))
            .during(time)
            .on(
                exec(session -> session.remove("status")),
                exec(
                    http("probe")
                        .get(session -> apis.get(session.getInt("number")) + "/q/health/ready")
                        .silent()
                        .check(status().saveAs("status"))),
                exec(
                    session -> {
                      String node = nodes.get(session.getInt("number"));
                      if (session.contains("status") && session.getInt("status") == 200) {
                        ready.addIfAbsent(node);
                      } else {
                        ready.remove(node);
                      }
                      return session;
                    }),
                pause(1))
            .injectOpen(atOnceUsers(nodes.size())),
        scenario("browsing")
            .exec(
                session ->
                    session
                        .set("node", anyOf(List.copyOf(ready)))
                        .set("path", page(rankAmong(pages, PAGES))))
            .exec(whole("page"))
            .injectOpen(constantUsersPerSec(rate).during(time)));
  }
}
