package io.cloudlet.load;

import static io.gatling.javaapi.core.CoreDsl.*;
import static io.gatling.javaapi.http.HttpDsl.*;

import io.gatling.javaapi.core.PopulationBuilder;

/** Browsing, video, VM states and purges, all at once. */
public class Soak extends SiteSimulation {
  public Soak() {
    PopulationBuilder[] storm = PurgeStorm.storm(this, rate / 20.0);
    run(
        Zipf.browsing(this).injectOpen(constantUsersPerSec(rate / 40.0).during(time)),
        Video.viewing(this).injectOpen(rampUsers(Math.max(1, rate / 100)).during(5)),
        VmSynthesis.resuming(this).injectOpen(atOnceUsers(1)),
        storm[0],
        storm[1]);
  }
}
