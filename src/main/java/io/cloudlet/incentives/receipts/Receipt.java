package io.cloudlet.incentives.receipts;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.math.BigDecimal;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.eclipse.microprofile.openapi.annotations.media.Schema;
import org.jspecify.annotations.Nullable;

/**
 * One node's signed statement that a peer has served it.
 *
 * @param key the issuer's public key
 * @param sequence counts the receipts of that key, from 1
 * @param route empty unless the route has prices of its own
 * @param price of one {@code unit}, as a decimal
 */
@Schema(name = "Receipt1")
public record Receipt(
    int version,
    String site,
    String issuer,
    String key,
    long sequence,
    String server,
    String route,
    String from,
    String to,
    long objects,
    long bytes,
    String unit,
    String price,
    String signature) {
  public static final int VERSION = 1;
  static final String NAME = "[A-Za-z0-9][A-Za-z0-9._-]{0,62}";
  static final String KEY = "[\\w-]{42}[AEIMQUYcgkosw048]";
  private static final String TIME = "\\d{4}-\\d\\d-\\d\\dT\\d\\d:\\d\\d:\\d\\dZ";

  /** Throws an {@link IllegalArgumentException} that names the first wrong field. */
  public Receipt {
    require("version", "" + version, "" + VERSION);
    require("site", site, NAME);
    require("issuer", issuer, NAME);
    require("key", key, KEY);
    require("sequence", "" + sequence, "[1-9]\\d*");
    require("server", server, NAME);
    require("route", route, "[!-~]*");
    require("from", from, TIME);
    require("to", to, TIME);
    require("objects", "" + objects, "\\d{1,16}");
    require("bytes", "" + bytes, "\\d{1,16}");
    require("unit", unit, "byte|object");
    require("price", price, "\\d{1,120}(\\.\\d{1,140})?");
    require("signature", signature, "[\\w-]{86}|");
  }

  private static void require(String field, @Nullable String value, String pattern) {
    if (value == null || !value.matches(pattern)) {
      throw new IllegalArgumentException(field + (value == null ? " is missing" : " is not valid"));
    }
  }

  /** No field has a line break, so no two receipts have the same text. */
  byte[] signedText() {
    return Stream.of(
            "cloudlet-receipt",
            version,
            site,
            issuer,
            key,
            sequence,
            server,
            route,
            from,
            to,
            objects,
            bytes,
            unit,
            price)
        .map(field -> field + "\n")
        .collect(Collectors.joining())
        .getBytes(US_ASCII);
  }

  Receipt with(String newSignature) {
    return new Receipt(
        version,
        site,
        issuer,
        key,
        sequence,
        server,
        route,
        from,
        to,
        objects,
        bytes,
        unit,
        price,
        newSignature);
  }

  public BigDecimal rebate() {
    return amountOf(price, unit, objects, bytes);
  }

  public static BigDecimal amountOf(String price, String unit, long objects, long bytes) {
    return new BigDecimal(price)
        .multiply(BigDecimal.valueOf(unit.equals("byte") ? bytes : objects));
  }
}
