package io.cloudlet.rig;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** A file as a static server sends it: with a strong tag, 304s and single ranges. */
public final class Resource implements Origin.Script {
  private static final Pattern RANGE = Pattern.compile("bytes=(\\d+)-(\\d*)");

  private final byte[] body;
  private final List<String> fields;
  private String tag;

  public Resource(byte[] body, String cacheControl, String... moreFields) {
    this.body = body;
    tag = "\"" + Integer.toHexString(Arrays.hashCode(body)) + "\"";
    fields =
        Stream.concat(
                Stream.of("Cache-Control: " + cacheControl, "Accept-Ranges: bytes", "ETag: " + tag),
                Stream.of(moreFields))
            .collect(Collectors.toCollection(ArrayList::new));
  }

  /** Answers as if the request had no {@code Range}, whatever it advertises. */
  public Origin.Script ignoringRanges() {
    return exchange -> exchange.reply(200, body, fields());
  }

  /** Serves ranges without saying so, which leaves a cache to store it whole. */
  public Resource unadvertised() {
    fields.remove("Accept-Ranges: bytes");
    return this;
  }

  public Resource tagged(String otherTag) {
    fields.set(fields.indexOf("ETag: " + tag), "ETag: " + otherTag);
    tag = otherTag;
    return this;
  }

  public String tag() {
    return tag;
  }

  public String[] fields() {
    return fields.toArray(String[]::new);
  }

  @Override
  public void answer(Exchange exchange) throws IOException {
    Matcher range = RANGE.matcher(String.valueOf(exchange.header("range")));
    if (tag.equals(exchange.header("if-none-match"))) {
      exchange.head(304, 0, fields());
    } else if (range.matches()
        && (exchange.header("if-range") == null
            || tag.equals(exchange.header("if-range"))
            || fields.contains("Last-Modified: " + exchange.header("if-range")))) {
      int from = Integer.parseInt(range.group(1));
      int to =
          range.group(2).isEmpty()
              ? body.length
              : Math.min(body.length, Integer.parseInt(range.group(2)) + 1);
      if (from >= to) {
        exchange.reply(416, "", "Content-Range: bytes */" + body.length);
        return;
      }
      String span = "Content-Range: bytes " + from + "-" + (to - 1) + "/" + body.length;
      exchange.head(
          206, to - from, Stream.concat(fields.stream(), Stream.of(span)).toArray(String[]::new));
      exchange.send(body, from, to);
    } else {
      exchange.reply(200, body, fields());
    }
  }
}
