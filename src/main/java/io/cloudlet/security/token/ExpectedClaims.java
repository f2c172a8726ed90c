package io.cloudlet.security.token;

import com.nimbusds.jwt.JWTClaimsSet;
import io.cloudlet.config.Setting;
import io.cloudlet.config.SettingParsers;
import io.cloudlet.config.SettingSources;
import io.cloudlet.config.SettingValue;
import java.util.List;

/**
 * The audiences and issuers that a node accepts. An empty list checks nothing. Names are compared
 * exactly, as RFC 7519 requires.
 */
public record ExpectedClaims(List<String> audiences, List<String> issuers) {
  static final ExpectedClaims ANY = new ExpectedClaims(List.of(), List.of());

  /** Refuses a setting that is given but could have no effect. */
  public static ExpectedClaims read(SettingSources sources) {
    return new ExpectedClaims(
        namesIn(sources, Setting.TOKEN_AUDIENCE), namesIn(sources, Setting.TOKEN_ISSUER));
  }

  private static List<String> namesIn(SettingSources sources, Setting setting) {
    SettingValue given = sources.get(setting);
    if (given.text().isEmpty()) {
      return List.of();
    }
    if (sources.file(Setting.TOKEN_KEYS) == null) {
      throw given.usageError("needs the provider's public keys in " + Setting.TOKEN_KEYS.flag());
    }
    List<String> names = SettingParsers.items(given.text()).toList();
    if (names.isEmpty()) {
      throw given.usageError("expected a name, not '" + given.text() + "'");
    }
    return names;
  }

  /** Throws an {@link IllegalArgumentException} that names the claim, and quotes no value. */
  void check(JWTClaimsSet claims) {
    if (!audiences.isEmpty() && audiences.stream().noneMatch(claims.getAudience()::contains)) {
      throw new IllegalArgumentException("The token is not meant for this node ('aud').");
    }
    if (!issuers.isEmpty() && issuers.stream().noneMatch(name -> name.equals(claims.getIssuer()))) {
      throw new IllegalArgumentException(
          "The token is not from an issuer that this node trusts ('iss').");
    }
  }
}
