package io.cloudlet.load;

import static io.gatling.javaapi.core.CoreDsl.*;
import static io.gatling.javaapi.http.HttpDsl.*;

import io.gatling.javaapi.core.ScenarioBuilder;
import java.time.Duration;

/** Viewers play large files by ranges that cross the slices' edges, and now and then seek. */
public class Video extends SiteSimulation {
  private static final int FILMS = 8;
  private static final int SIZE = 40 * MIB;
  private static final int SEGMENT = 300_007;

  public Video() {
    run(viewing(this).injectOpen(rampUsers(rate / 10).during(5)));
  }

  static ScenarioBuilder viewing(SiteSimulation site) {
    return scenario("viewing")
        .during(site.time)
        .on(
            exec(
                session ->
                    session
                        .set("node", site.anyOf(site.nodes))
                        .set("path", "/" + SIZE + "/film-" + site.rankAmong(FILMS))
                        .set("from", (long) site.random.nextInt(SIZE - 10 * SEGMENT))),
            repeat(10)
                .on(
                    site.part("segment", SEGMENT),
                    exec(session -> session.set("from", session.getLong("from") + SEGMENT)),
                    pause(Duration.ofMillis(500))));
  }
}
