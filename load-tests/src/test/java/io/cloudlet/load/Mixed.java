package io.cloudlet.load;

import static io.gatling.javaapi.core.CoreDsl.*;
import static io.gatling.javaapi.http.HttpDsl.*;

/**
 * Each node's clients share half of their ranking with the others, and have the other half to
 * themselves.
 */
public class Mixed extends SiteSimulation {
  private static final int PAGES = 20_000;

  public Mixed() {
    run(
        scenario("mixed")
            .exec(
                session -> {
                  int node = random.nextInt(nodes.size());
                  int rank = rankAmong(PAGES);
                  return session
                      .set("node", nodes.get(node))
                      .set("path", page(rank % 2 == 0 ? rank : (rank + 6000 * node) % PAGES));
                })
            .exec(whole("page"))
            .injectOpen(
                rampUsersPerSec(1).to(rate).during(5), constantUsersPerSec(rate).during(time)));
  }
}
