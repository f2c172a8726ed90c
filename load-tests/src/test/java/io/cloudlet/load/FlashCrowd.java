package io.cloudlet.load;

import static io.gatling.javaapi.core.CoreDsl.*;
import static io.gatling.javaapi.http.HttpDsl.*;

/**
 * Thirty clients at all nodes want one cold file within two seconds. It may cross the backhaul
 * once.
 */
public class FlashCrowd extends SiteSimulation {
  private static final int SIZE = 24 * MIB;

  public FlashCrowd() {
    String path = "/" + SIZE + "/release-" + System.currentTimeMillis();
    run(
        scenario("crowd")
            .exec(session -> session.set("node", anyOf(nodes)).set("path", path))
            .exec(whole("download"))
            .injectOpen(rampUsers(30).during(2)));
  }

  @Override
  void judge() {
    if (origin.bytesSent() > 1.1 * SIZE) {
      throw new AssertionError("the file crossed the backhaul more than once");
    }
  }
}
