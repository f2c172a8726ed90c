package io.cloudlet.load;

import static io.gatling.javaapi.core.CoreDsl.*;
import static io.gatling.javaapi.http.HttpDsl.*;

import io.gatling.javaapi.core.ScenarioBuilder;
import io.gatling.javaapi.core.Session;
import java.util.Arrays;
import java.util.Random;

/**
 * Each user stores its own version of one base at some node, starts it by ranges at another, and
 * reads it whole.
 */
public class VmSynthesis extends SiteSimulation {
  private static final byte[] BASE = new byte[16 * MIB];
  private static final int READ = 256 * 1024;

  static {
    new Random(1).nextBytes(BASE);
    Arrays.fill(BASE, 4 * MIB, 12 * MIB, (byte) 0);
  }

  public VmSynthesis() {
    run(resuming(this).injectOpen(rampUsers(3).during(6)));
  }

  private static byte[] imageOf(long seed) {
    Random random = new Random(seed);
    byte[] image = BASE.clone();
    byte[] page = new byte[4096];
    for (int change = 0; change < 20; change++) {
      random.nextBytes(page);
      System.arraycopy(page, 0, image, random.nextInt(image.length - page.length), page.length);
    }
    return image;
  }

  private static byte[] own(Session session) {
    return session.get("image");
  }

  static ScenarioBuilder resuming(SiteSimulation site) {
    return scenario("resuming")
        .during(site.time, false)
        .on(
            exec(
                session ->
                    session
                        .set("image", imageOf(site.random.nextLong()))
                        .set("state", "/v1/vm-states/load-" + session.userId())
                        .set("api", site.anyOf(site.apis))
                        .set("source", "vm put")),
            site.timed(
                http("put")
                    .put(session -> site.anyOf(site.apis) + session.getString("state") + "?ttl=1h")
                    .header("Authorization", OPERATOR)
                    .body(ByteArrayBody(VmSynthesis::own))
                    .check(status().in(200, 201))),
            repeat(8)
                .on(
                    exec(
                        session ->
                            session
                                .set("from", (long) site.random.nextInt(BASE.length - READ))
                                .set("source", "vm range")),
                    site.timed(
                        http("range")
                            .get("#{api}#{state}")
                            .header("Authorization", OPERATOR)
                            .header("Range", session -> rangeOf(session, READ))
                            .check(
                                bodyBytes()
                                    .transformWithSession(
                                        (bytes, session) ->
                                            Arrays.equals(
                                                bytes,
                                                0,
                                                bytes.length,
                                                own(session),
                                                (int) session.getLong("from"),
                                                (int) session.getLong("from") + READ))
                                    .is(true)))),
            exec(session -> session.set("source", "vm whole")),
            site.timed(
                http("whole")
                    .get("#{api}#{state}")
                    .header("Authorization", OPERATOR)
                    .check(
                        bodyBytes()
                            .transformWithSession(
                                (bytes, session) -> Arrays.equals(bytes, own(session)))
                            .is(true))),
            pause(5));
  }
}
