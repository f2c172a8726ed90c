package io.cloudlet.proxy.origin;

import static org.assertj.core.api.Assertions.assertThat;

import io.netty.util.NetUtil;
import java.net.InetAddress;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;

class DnsRenewalTest {
  private static final List<InetAddress> FIRST = List.of(NetUtil.LOCALHOST4);
  private static final List<InetAddress> SECOND = List.of(NetUtil.LOCALHOST6);
  private static final Duration STEP = Duration.ofSeconds(15);

  private List<InetAddress> inDns = FIRST;
  private long nanos;
  private final OriginAddresses addresses =
      new OriginAddresses(Runnable::run, name -> inDns, null, () -> nanos);

  private List<InetAddress> afterUseFor(Duration time) {
    for (long steps = time.dividedBy(STEP); steps > 0; steps--) {
      nanos += STEP.toNanos();
      addresses.resolve("origin.invalid").join();
    }
    return addresses.resolve("origin.invalid").join();
  }

  @Test
  void aFailedRenewalKeepsTheAddressesUntilTheDnsGivesOthers() {
    assertThat(afterUseFor(STEP)).isEqualTo(FIRST);
    inDns = List.of();
    assertThat(afterUseFor(Duration.ofMinutes(5))).isEqualTo(FIRST);
    inDns = SECOND;
    assertThat(afterUseFor(STEP)).isEqualTo(SECOND);
  }

  @Test
  void aNameThatStaysUnknownLosesItsAddresses() {
    assertThat(afterUseFor(STEP)).isEqualTo(FIRST);
    inDns = List.of();
    assertThat(afterUseFor(OriginAddresses.MAX_KEPT_WITHOUT_DNS)).isEmpty();
  }
}
