package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.core.http.HttpDates;
import io.cloudlet.rig.FakeClock;
import io.cloudlet.rig.Origin;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Copies age by real time, and a wrong clock is named. */
class WrongClockIT {
  @RegisterExtension final Rig rig = Rig.perTest();
  final Origin origin = rig.origin();
  final TestNode a = rig.node("a");
  final TestNode b = rig.node("b");

  private void datedNow(String target, String directives) {
    origin.script(
        target,
        exchange ->
            exchange.reply(
                200,
                "kept",
                "Cache-Control: " + directives,
                "Date: " + HttpDates.format(System.currentTimeMillis())));
  }

  private static void awaitWarning(TestNode node, String text) {
    eventually(() -> assertThat(node.stats().get("warnings").toString()).contains(text));
  }

  @Test
  void aClockThatIsSetBackRevivesNothingAndOneThatIsAheadLosesNothing() throws Exception {
    FakeClock clock = FakeClock.of(a);
    rig.startSite(a, b);
    datedNow("/brief?*", "max-age=2");
    datedNow("/hour?*", "max-age=3600");
    a.get("/brief?stopped");
    a.get("/hour");
    a.awaitIdle();
    a.kill();
    clock.setOffset(Duration.ofDays(-3));
    rig.awaitSite(a.start(), b);

    assertThat(a.get("/brief?stopped").source()).isEqualTo("origin");
    awaitWarning(a, "behind that of the origin 127.0.0.1");
    awaitWarning(b, "This node's clock is 3 days (259");

    clock.setOffset(Duration.ofDays(-6));
    awaitWarning(b, "6 days");
    a.get("/brief?running");
    // An early refresh may get there before a client does.
    eventually(
        () -> {
          a.get("/brief?running");
          assertThat(origin.requests("/brief?running")).hasSizeGreaterThan(1);
        });

    a.get("/hour");
    clock.setOffset(Duration.ofHours(2));
    awaitWarning(a, "2 hours");
    AtomicInteger count = new AtomicInteger();
    eventually(
        () -> {
          String target = "/hour?" + count.incrementAndGet();
          a.get(target);
          assertThat(a.get(target).source()).isEqualTo("local");
        });
    awaitWarning(a, "ahead of that of the origin");
    origin.close();
    assertThat(a.get("/hour").text()).isEqualTo("kept");
  }
}
