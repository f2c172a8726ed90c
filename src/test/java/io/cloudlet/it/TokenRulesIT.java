package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.ObjectMapper;
import com.nimbusds.jose.JOSEException;
import com.nimbusds.jose.JWSAlgorithm;
import com.nimbusds.jose.JWSHeader;
import com.nimbusds.jose.crypto.RSASSASigner;
import com.nimbusds.jose.jwk.JWKSet;
import com.nimbusds.jose.jwk.RSAKey;
import com.nimbusds.jose.jwk.gen.RSAKeyGenerator;
import com.nimbusds.jwt.JWTClaimsSet;
import com.nimbusds.jwt.SignedJWT;
import io.cloudlet.rig.Command;
import io.cloudlet.rig.Provider;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A token counts only for its audience, its issuer, and a key that is still in the file. */
class TokenRulesIT {
  @RegisterExtension static final Rig RIG = Rig.perClass();
  static final TestNode A = RIG.node("a");
  static final String ISSUER = "https://login.example.org";
  static final JWSAlgorithm ALGORITHM = JWSAlgorithm.PS256;
  static RSAKey key;
  static Path keys;

  @BeforeAll
  static void start() throws Exception {
    key = new RSAKeyGenerator(2048).algorithm(ALGORITHM).generate();
    keys = Files.writeString(RIG.folder().resolve("keys.json"), new JWKSet(key).toString());
    RIG.origin().text("/paid/film", "film");
    A.flag("token-keys", keys.toString())
        .variable("CLOUDLET_TOKEN_ISSUER", ISSUER)
        .variable("CLOUDLET_TOKEN_AUDIENCE", "cache")
        .withConfig("routes: [{prefix: /paid, require-token: true}]")
        .start();
  }

  private static String token(
      JWSAlgorithm algorithm, @Nullable Object audience, @Nullable String issuer)
      throws JOSEException {
    SignedJWT token =
        new SignedJWT(
            new JWSHeader(algorithm),
            new JWTClaimsSet.Builder()
                .subject("alice")
                .claim("paths", List.of("/paid"))
                .claim("exp", Provider.tomorrow() / 1000)
                .claim("aud", audience)
                .issuer(issuer)
                .build());
    token.sign(new RSASSASigner(key));
    return token.serialize();
  }

  /** What the content port, a batch and the VM states answer. */
  private static List<Integer> statusesFor(String token) throws IOException {
    String header = "Authorization: Bearer " + token;
    byte[] batch = "{\"urls\": [\"/paid/film\"]}".getBytes(UTF_8);
    return List.of(
        A.get("/paid/film", header).status(),
        new ObjectMapper()
            .readTree(A.api("POST", "/v1/batches", batch, header).bytes())
            .get("status")
            .asInt(),
        A.api("GET", "/v1/vm-states", new byte[0], header).finish().status());
  }

  @Test
  void anotherAudienceIssuerOrAlgorithmIsRefusedOnEveryPort() throws Exception {
    assertThat(statusesFor(token(ALGORITHM, List.of("mail", "cache"), ISSUER))).containsOnly(200);
    for (String token :
        List.of(
            token(ALGORITHM, "mail", ISSUER),
            token(ALGORITHM, null, ISSUER),
            token(ALGORITHM, "cache", "https://other.example.org"),
            token(ALGORITHM, "cache", null),
            token(JWSAlgorithm.RS256, "cache", ISSUER))) {
      assertThat(statusesFor(token)).containsOnly(401);
    }
  }

  @Test
  void anEmptyKeySetRevokesTokensThatWereAlreadyChecked() throws Exception {
    String token = token(ALGORITHM, "cache", ISSUER);
    assertThat(statusesFor(token)).containsOnly(200);
    try {
      Files.writeString(keys, "{\"keys\": []}");
      eventually(() -> assertThat(statusesFor(token)).containsOnly(401));
      assertThat(A.stats().toString()).contains("Every client's token is refused");
    } finally {
      Files.writeString(keys, new JWKSet(key).toString());
      eventually(() -> assertThat(statusesFor(token)).containsOnly(200));
    }
  }

  @Test
  void theCommandIssuesATokenThatSuchANodeTakes() throws Exception {
    Path secret = Files.writeString(RIG.folder().resolve("private.jwk"), key.toJSONString());
    Command issue =
        A.cli(
            "token",
            "issue",
            "--key=" + secret,
            "--subject=alice",
            "--path=/paid",
            "--audience=cache",
            "--issuer=" + ISSUER);
    assertThat(issue.exitStatus()).as(issue.output()).isZero();
    assertThat(statusesFor(issue.output().strip())).containsOnly(200);
  }
}
