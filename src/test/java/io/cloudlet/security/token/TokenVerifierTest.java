package io.cloudlet.security.token;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.nimbusds.jose.JWSAlgorithm;
import com.nimbusds.jose.JWSHeader;
import com.nimbusds.jose.crypto.MACSigner;
import com.nimbusds.jose.jwk.ECKey;
import com.nimbusds.jose.jwk.JWK;
import com.nimbusds.jose.jwk.JWKSet;
import com.nimbusds.jose.jwk.RSAKey;
import com.nimbusds.jose.jwk.gen.RSAKeyGenerator;
import com.nimbusds.jwt.PlainJWT;
import com.nimbusds.jwt.SignedJWT;
import io.cloudlet.config.Setting;
import io.cloudlet.config.SettingSources;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TokenVerifierTest {
  private static final long NOW = 1_800_000_000_000L;
  private static final TokenClaims ALICE =
      new TokenClaims("alice", false, List.of(), 0, NOW + 1000);
  private final JWK key = TokenSigner.newKey();
  @TempDir Path folder;

  private TokenVerifier trusting(String text) throws IOException {
    return new TokenVerifier(Files.writeString(folder.resolve("keys"), text));
  }

  @Test
  void aTokenEndsOnTimeEvenIfItWasCheckedBefore() throws IOException {
    TokenVerifier tokens = trusting(new JWKSet(key).toString());
    String token = TokenSigner.sign(ALICE, List.of(key));
    assertThat(tokens.check(token, NOW + 999).grant()).isEqualTo(ALICE);
    assertThatThrownBy(() -> tokens.check(token, NOW + 1000)).hasMessageContaining("expired");
  }

  @Test
  void refusesWhatTheKeyDidNotSign() throws Exception {
    TokenVerifier tokens = trusting(key.toPublicJWK().toJSONString());
    String[] own = TokenSigner.sign(ALICE, List.of(key)).split("\\.", -1);
    String[] bobs =
        TokenSigner.sign(new TokenClaims("bob", true, List.of(), 0, NOW + 1000), List.of(key))
            .split("\\.", -1);
    SignedJWT keyedByThePublicKey =
        new SignedJWT(new JWSHeader(JWSAlgorithm.HS256), ALICE.claims());
    keyedByThePublicKey.sign(new MACSigner(key.toECKey().toPublicKey().getEncoded()));
    for (String token :
        List.of(
            "",
            "a.b.c",
            "bnVsbA.bnVsbA.x",
            own[0] + "." + bobs[1] + "." + own[2],
            new PlainJWT(ALICE.claims()).serialize(),
            keyedByThePublicKey.serialize(),
            TokenSigner.sign(ALICE, List.of(TokenSigner.newKey())))) {
      assertThatThrownBy(() -> tokens.check(token, NOW))
          .isInstanceOf(IllegalArgumentException.class)
          .hasMessageStartingWith("The token is not");
    }
  }

  @Test
  void aRemovedKeyTakesItsTokensAlongButABrokenFileDoesNot() throws IOException {
    TokenVerifier tokens = trusting(new JWKSet(key).toString());
    String token = TokenSigner.sign(ALICE, List.of(key));
    Files.writeString(folder.resolve("keys"), "{\"keys\": [");
    tokens.reload();
    assertThat(tokens.check(token, NOW).grant()).isEqualTo(ALICE);
    assertThat(tokens.warnings()).hasSize(1);
    Files.writeString(folder.resolve("keys"), new JWKSet(TokenSigner.newKey()).toString());
    tokens.reload();
    assertThatThrownBy(() -> tokens.check(token, NOW)).hasMessageContaining("not signed");
  }

  @Test
  void readsAnRsaKeyInPemAsWindowsSavesIt() throws Exception {
    RSAKey rsa = new RSAKeyGenerator(2048).generate();
    String pem =
        "\uFEFF-----BEGIN PUBLIC KEY-----\r\n"
            + Base64.getMimeEncoder().encodeToString(rsa.toPublicKey().getEncoded())
            + "\r\n-----END PUBLIC KEY-----\r\n";
    TokenVerifier tokens =
        new TokenVerifier(Files.writeString(folder.resolve("pem"), pem, StandardCharsets.UTF_16LE));
    assertThat(tokens.check(TokenSigner.sign(ALICE, List.of(rsa)), NOW).grant()).isEqualTo(ALICE);
  }

  @ParameterizedTest
  @ValueSource(strings = {"\"use\":\"enc\"", "\"key_ops\":[\"deriveKey\"]", "\"alg\":\"ECDH-ES\""})
  void aKeyThatIsGivenAnotherJobLosesItsTokens(String member) throws Exception {
    String bare =
        new ECKey.Builder(key.toECKey().getCurve(), key.toECKey().toECPublicKey())
            .build()
            .toJSONString();
    TokenVerifier tokens = trusting(bare);
    String token = TokenSigner.sign(ALICE, List.of(key));
    assertThat(tokens.check(token, NOW).grant()).isEqualTo(ALICE);
    String reserved = "{" + member + "," + bare.substring(1);
    assertThatThrownBy(() -> trusting(reserved)).hasMessageContaining("'key_ops'");
    tokens.reload();
    assertThat(tokens.checkIfKnown(token, NOW)).isNull();
    assertThatThrownBy(() -> tokens.check(token, NOW)).hasMessageContaining("not signed");
  }

  @Test
  void onlyAWellFormedKeySetMayBeEmpty() throws IOException {
    assertThat(trusting("{\"keys\": []}").warnings())
        .singleElement()
        .asString()
        .contains("refused");
    for (String text : List.of("", "-----BEGIN PUBLIC KEY-----\nMFkw", "{\"keys\": null}")) {
      assertThatThrownBy(() -> trusting(text)).hasMessageContaining("cut short");
    }
  }

  @Test
  void aKeyIdNeedNotBeAscii() throws IOException {
    JWK named = new ECKey.Builder(key.toECKey()).keyID("cl\u00e9").build();
    assertThat(
            trusting(named.toJSONString())
                .check(TokenSigner.sign(ALICE, List.of(named)), NOW)
                .grant())
        .isEqualTo(ALICE);
  }

  @Test
  void claimsCountOnlyOnceTheyAreExpectedAndOutlastAChangeOfKeys() throws IOException {
    TokenVerifier tokens = trusting(new JWKSet(key).toString());
    String forMail = TokenSigner.sign(ALICE, List.of(key), "mail", "login");
    assertThat(tokens.check(forMail, NOW).grant()).isEqualTo(ALICE);
    tokens.expect(new ExpectedClaims(List.of("edge", "cache"), List.of()));
    assertThat(tokens.checkIfKnown(forMail, NOW)).isNull();
    Files.writeString(
        folder.resolve("keys"), new JWKSet(List.of(key, TokenSigner.newKey())).toString());
    tokens.reload();
    assertThatThrownBy(() -> tokens.check(forMail, NOW)).hasMessageContaining("'aud'");
    assertThat(tokens.check(TokenSigner.sign(ALICE, List.of(key), "cache", null), NOW).grant())
        .isEqualTo(ALICE);
  }

  @Test
  void anAudienceWithoutKeysIsAMistake() {
    SettingSources sources =
        new SettingSources(Map.of(Setting.TOKEN_AUDIENCE, "cache"), Map.of(), null);
    assertThatThrownBy(() -> ExpectedClaims.read(sources)).hasMessageContaining("--token-keys");
  }
}
