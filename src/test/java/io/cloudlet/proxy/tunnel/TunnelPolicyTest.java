package io.cloudlet.proxy.tunnel;

import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.config.RouteSettings;
import io.cloudlet.config.Setting;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.origin.Endpoint;
import io.cloudlet.proxy.origin.Routes;
import io.cloudlet.rig.TestRoutes;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class TunnelPolicyTest {
  private static final List<RouteSettings> ROUTES =
      TestRoutes.of("host: '*.cdn.example', origin: 'http://{host}'");

  private static TunnelPolicy policy(List<RouteSettings> routes, String hosts) {
    return new TunnelPolicy(
        hosts.isEmpty() ? List.of() : List.of(hosts.split(" ", -1)),
        routes,
        new Routes(routes, authority -> false)::namesHost);
  }

  /** Returns the port of the target, or the status of the refusal. */
  private static int outcomeOf(Supplier<Endpoint> decision) {
    try {
      return decision.get().port();
    } catch (Problem refusal) {
      return refusal.status();
    }
  }

  @ParameterizedTest
  @CsvSource({
    "'', a.example:443, 403",
    "'', a.cdn.example:443, 403",
    "a.example, a.example:443, 443",
    "a.example, A.Example.:80, 80",
    "a.example, a.example:22, 403",
    "a.example, ba.example:443, 403",
    "a.example:22, a.example:22, 22",
    "a.example:22, a.example:443, 403",
    "*.a.example, b.a.example:443, 443",
    "*.a.example, a.example:443, 403",
    "*.a.example, ba.example:443, 403",
    "*, any.example:443, 443",
    "*, any.example:25, 403",
    "[2001:db8::1], [2001:db8::1]:443, 443",
    "*, a.example, 400",
    "*, a.example:99999, 400",
    "*, user@a.example:443, 400",
    "*, a.example:443/path, 400"
  })
  void aConnectNeedsItsHostAndPortListed(String listed, String target, int outcome) {
    assertThat(outcomeOf(() -> policy(ROUTES, listed).targetOfConnect(target))).isEqualTo(outcome);
  }

  @ParameterizedTest
  @CsvSource({
    "'', a.cdn.example, 443",
    "'', a.example, 403",
    "a.example, a.example, 443",
    "a.example:8443, a.example, 8443",
    "a.example:8443 a.example, a.example, 443",
    "a.cdn.example:8443, a.cdn.example, 8443",
    "*, '', 400",
    "*, a.example:22, 400",
    "*, a b.example, 400"
  })
  void aClientHelloNeedsItsNameRoutedOrListed(String listed, String name, int outcome) {
    assertThat(outcomeOf(() -> policy(ROUTES, listed).targetOfSni(name))).isEqualTo(outcome);
  }

  @Test
  void noWildcardLeadsRoundARoutesToken() {
    List<RouteSettings> guarded =
        TestRoutes.read(
            "routes: [{host: paid.example, origin: 'https://paid.example', require-token: true}]",
            Map.of(),
            Map.of(Setting.TOKEN_KEYS, "keys.pem"));
    assertThat(outcomeOf(() -> policy(guarded, "*").targetOfConnect("paid.example:443")))
        .isEqualTo(403);
    assertThat(outcomeOf(() -> policy(guarded, "").targetOfSni("paid.example"))).isEqualTo(403);
    assertThat(outcomeOf(() -> policy(guarded, "paid.example").targetOfSni("paid.example")))
        .isEqualTo(443);
  }

  @Test
  void thePacFileSpreadsClientsAndKeepsEachOnesOrderWhenANodeLeaves() {
    ProxyAutoConfig pac = new ProxyAutoConfig(ROUTES, policy(ROUTES, ""));
    List<String> nodes = List.of("http://a:80", "http://b:80", "http://c:80", "https://d");
    Map<String, Integer> firsts = new HashMap<>();
    for (int i = 0; i < 240; i++) {
      String file = pac.fileFor("192.0.2." + i, nodes);
      firsts.merge(file.substring(file.indexOf("PROXY ")).split(";", 2)[0], 1, Integer::sum);
      assertThat(pac.fileFor("192.0.2." + i, nodes.subList(1, 3)))
          .isEqualTo(file.replace("PROXY a:80; ", ""));
    }
    assertThat(firsts.values()).hasSize(3).allMatch(clients -> clients > 50);
  }
}
