package io.cloudlet.incentives.receipts;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ReceiptVerifierTest {
  private final NodeKey a = NodeKey.generate();
  private final NodeKey b = NodeKey.generate();
  private final List<Enrolment> enrolled =
      List.of(
          Enrolment.of("ship", "a", a),
          Enrolment.of("ship", "b", b),
          Enrolment.of("ship", "alias-of-a", a));
  private final ReceiptVerifier verifier =
      new ReceiptVerifier(enrolled, time -> time.startsWith("2026"));

  private static Receipt signed(
      NodeKey key, String issuer, long sequence, String server, String year) {
    return key.sign(
        new Receipt(
            1,
            "ship",
            issuer,
            key.publicKey(),
            sequence,
            server,
            "",
            "2025-01-01T00:00:00Z",
            year + "-01-01T00:00:00Z",
            2,
            3,
            "byte",
            "0.1",
            ""));
  }

  @Test
  void sumsExactlyAndRejectsByName() {
    Stream.of(
            signed(a, "a", 1, "b", "2026"),
            signed(a, "a", 4, "b", "2026"),
            signed(a, "a", 2, "b", "2027"),
            signed(a, "a", 1, "b", "2026"),
            signed(a, "alias-of-a", 4, "b", "2026"),
            signed(a, "a", 5, "a", "2026"),
            signed(a, "a", 6, "alias-of-a", "2026"),
            signed(NodeKey.generate(), "a", 7, "b", "2026"),
            signed(b, "a", 8, "b", "2026"))
        .forEach(receipt -> verifier.check(receipt, "here"));
    RebateStatement statement = verifier.statement();
    assertThat(statement.rejections())
        .extracting(RebateStatement.Rejection::reason)
        .containsExactly(
            "repeated", "repeated", "self-issued", "self-issued", "unknown-key", "unknown-key");
    assertThat(statement.nodes().get(1).rebate()).isEqualByComparingTo("0.6");
    assertThat(List.of(statement.accepted(), statement.outsidePeriod(), statement.missing()))
        .containsExactly(2L, 1L, 1L);
  }

  @Test
  void theSignatureCoversEveryField() {
    ObjectNode good = new ObjectMapper().valueToTree(signed(a, "a", 1, "b", "2026"));
    Map<String, Object> others =
        new HashMap<>(
            Map.of(
                "site",
                "x",
                "issuer",
                "b",
                "key",
                b.publicKey(),
                "sequence",
                2,
                "server",
                "c",
                "route",
                "/x",
                "objects",
                9,
                "bytes",
                9,
                "unit",
                "object",
                "price",
                "0.10"));
    others.putAll(
        Map.of("from", "2026-01-01T00:00:00Z", "to", "2026-02-01T00:00:00Z", "signature", ""));
    assertThat(others).hasSize(good.size() - 1);
    others.forEach(
        (field, value) ->
            verifier.check(
                ReceiptFiles.as(
                    good.deepCopy().set(field, new ObjectMapper().valueToTree(value)),
                    Receipt.class),
                field));
    assertThat(verifier.statement().rejections())
        .hasSize(others.size())
        .allMatch(each -> each.reason().equals("altered"));
  }

  @Test
  void readsReceiptsHoweverTheyWereSaved() throws IOException {
    Receipt receipt = signed(a, "a", 1, "b", "2026");
    String json = new ObjectMapper().writeValueAsString(receipt);
    for (String form :
        List.of(
            "%s\r\n\r\n",
            "[%s]",
            "{\"receipts\": [%s], \"next\": null}",
            "{\"type\": \"receipt\", \"data\": %s}")) {
      for (Charset charset : List.of(UTF_8, StandardCharsets.UTF_16LE)) {
        List<Receipt> read = new ArrayList<>();
        ReceiptFiles.forEach(
            new ByteArrayInputStream(("\uFEFF" + form.formatted(json)).getBytes(charset)),
            (document, line) -> read.add(ReceiptFiles.as(document, Receipt.class)));
        assertThat(read).containsExactly(receipt);
      }
    }
    assertThatThrownBy(
            () ->
                ReceiptFiles.forEach(
                    new ByteArrayInputStream((json + "\n{\"vers").getBytes(UTF_8)),
                    (document, line) -> {}))
        .hasMessageStartingWith("line 2 is not valid JSON");
  }
}
