package io.cloudlet.proxy.origin;

import static org.assertj.core.api.Assertions.assertThat;

import io.netty.util.NetUtil;
import java.net.InetAddress;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class OriginAddressesTest {
  private static List<InetAddress> addresses(String... literals) {
    return Stream.of(literals).map(NetUtil::createInetAddressFromIpAddressString).toList();
  }

  @Test
  void theLastReachedComesFirstAndTheFamiliesTakeTurns() {
    List<InetAddress> all = addresses("2001:db8::1", "2001:db8::2", "192.0.2.1", "192.0.2.2");
    assertThat(OriginAddresses.inOrder(all, null))
        .isEqualTo(addresses("2001:db8::1", "192.0.2.1", "2001:db8::2", "192.0.2.2"));
    assertThat(OriginAddresses.inOrder(all, all.get(3)))
        .isEqualTo(addresses("192.0.2.2", "2001:db8::1", "192.0.2.1", "2001:db8::2"));
  }
}
