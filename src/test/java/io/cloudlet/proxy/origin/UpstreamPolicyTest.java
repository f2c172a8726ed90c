package io.cloudlet.proxy.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.cloudlet.config.AddressRanges;
import io.netty.util.NetUtil;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class UpstreamPolicyTest {
  private static final UpstreamPolicy POLICY = new UpstreamPolicy(AddressRanges.of("10.1.0.0/16"));

  private static Upstream chosenByClient(String host) {
    return new Upstream(new Endpoint(false, host, 80, "/"), true, null);
  }

  private static List<InetAddress> addresses(String... literals) {
    return Stream.of(literals).map(NetUtil::createInetAddressFromIpAddressString).toList();
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "127.0.0.1",
        "127.0.0.1.",
        "2130706433",
        "0x7f.1",
        "0X7F000001",
        "127.1",
        "0177.0.0.1",
        "017700000001",
        "0",
        "0x",
        "10.2.3",
        "192.168.257",
        "169.254.1.1",
        "[::1]",
        "[::]",
        "[::ffff:127.0.0.1]",
        "[::ffff:7f00:1]",
        "[fd00::1]",
        "[64:ff9b::a02:304]",
        "[:::]",
        "localhost",
        "LocalHost.",
        "a.localhost",
        "localhost.localdomain",
        "ip6-localhost",
        "6425673729",
        "99999999999999999999999",
        "1.2.3.4.5",
        "08.0.0.1",
        "1..1",
        "a.1"
      })
  void anInternalOrMalformedAddressIsRefusedInAnySpellingWithoutALookup(String host) {
    assertThatThrownBy(() -> POLICY.checkWithoutLookup(chosenByClient(host)))
        .isInstanceOf(UpstreamPolicy.Refusal.class)
        .hasMessageContaining("--allow-upstreams");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "example.org",
        "127.example.org",
        "localhost.example.org",
        "203.0.113.7",
        "3405803783",
        "[2001:db8::1]",
        "10.1.2.3",
        "0xa.1.515"
      })
  void namesAndPermittedAddressesAreLeftToTheParentProxy(String host) {
    assertThatCode(() -> POLICY.checkWithoutLookup(chosenByClient(host)))
        .doesNotThrowAnyException();
  }

  @Test
  void theOperatorsOwnOriginMayHaveAnyAddress() {
    Upstream own = new Upstream(new Endpoint(false, "localhost", 80, "/"), false, null);
    POLICY.checkWithoutLookup(own);
    assertThat(POLICY.permitted(own, addresses("127.0.0.1"))).hasSize(1);
  }

  @Test
  void onlyThePermittedAddressesOfANameAreUsed() {
    Upstream upstream = chosenByClient("example.org");
    assertThat(POLICY.permitted(upstream, addresses("192.168.0.1", "203.0.113.7")))
        .isEqualTo(addresses("203.0.113.7"));
    assertThatThrownBy(() -> POLICY.permitted(upstream, addresses("192.168.0.1", "fe80::1")))
        .isInstanceOf(UpstreamPolicy.Refusal.class);
  }

  @Test
  void aNameWithThisNodeAmongItsAddressesIsALoopEvenInAnOpenedRange() {
    InetSocketAddress node = new InetSocketAddress(addresses("10.1.0.2").get(0), 80);
    UpstreamPolicy policy = new UpstreamPolicy(POLICY.allowed(), node::equals);
    assertThatThrownBy(
            () ->
                policy.permitted(chosenByClient("example.org"), addresses("10.1.0.1", "10.1.0.2")))
        .hasMessageContainingAll("this node itself", "--origin-dns");
  }
}
