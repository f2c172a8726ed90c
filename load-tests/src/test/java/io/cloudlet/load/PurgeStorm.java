package io.cloudlet.load;

import static io.gatling.javaapi.core.CoreDsl.*;
import static io.gatling.javaapi.http.HttpDsl.*;

import io.gatling.javaapi.core.PopulationBuilder;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Objects change and are purged while others read them. No read may get a version whose purge was
 * answered before it.
 */
public class PurgeStorm extends SiteSimulation {
  private static final int OBJECTS = 200;

  public PurgeStorm() {
    run(storm(this, rate));
  }

  /** One purge for every four reads. */
  static PopulationBuilder[] storm(SiteSimulation site, double reads) {
    Map<String, Long> purgedUpTo = new ConcurrentHashMap<>();
    var anObject =
        exec(
            session ->
                session
                    .set("path", "/4096/news-" + site.rankAmong(OBJECTS))
                    .set("node", site.anyOf(site.nodes)));
    return new PopulationBuilder[] {
      scenario("reading")
          .exec(
              anObject,
              exec(
                  session ->
                      session.set(
                          "oldest", purgedUpTo.getOrDefault(session.getString("path"), 0L))),
              site.whole("news"))
          .injectOpen(
              rampUsersPerSec(1).to(reads).during(5), constantUsersPerSec(reads).during(site.time)),
      scenario("purging")
          .exec(
              anObject,
              exec(
                  session ->
                      session
                          .set("next", site.origin.change(session.getString("path")))
                          .set("source", "purge")))
          .exec(
              site.timed(
                  http("purge")
                      .post(session -> site.anyOf(site.apis) + "/v1/purges")
                      .header("Authorization", OPERATOR)
                      .body(StringBody("{\"urls\": [\"#{path}\"]}"))
                      .check(jsonPath("$.reached[*]").count().is(site.nodes.size()))))
          .exitHereIfFailed()
          .exec(
              session -> {
                purgedUpTo.merge(session.getString("path"), session.getLong("next"), Math::max);
                return session;
              })
          .injectOpen(
              rampUsersPerSec(1).to(reads / 4).during(5),
              constantUsersPerSec(reads / 4).during(site.time))
    };
  }
}
