package io.cloudlet.proxy.server;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.proxy.filter.TokenFilter;
import io.cloudlet.proxy.message.CacheResult;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.vertx.core.MultiMap;
import io.vertx.core.http.HttpHeaders;
import org.jspecify.annotations.Nullable;

/**
 * Heads as HTTP/1.1 sends them. That of a stored reply changes only once a second, so one event
 * loop keeps the latest.
 */
final class EncodedHeads {
  private static final int KEPT = 1024;
  private static final int MAX_KEPT = 2048;

  @SuppressWarnings("ArrayRecordComponent") // These are never compared.
  private record Encoded(ResponseHead head, long age, boolean guarded, byte[] bytes) {}

  private final ContentOptions options;
  private final @Nullable Encoded[] latest = new Encoded[KEPT];

  EncodedHeads(ContentOptions options) {
    this.options = options;
  }

  /** Throws an {@link IllegalArgumentException} if a field is not valid. */
  @SuppressWarnings("ReferenceEquality") // A head in memory is the very same one each time.
  byte[] of(CacheResult hit, TokenFilter.RoutedRequest routed, long now) {
    ResponseHead head = hit.response().head();
    long age = head.ageAt(now) / 1000;
    boolean guarded = routed.guard() != null;
    int slot = System.identityHashCode(head) % KEPT;
    Encoded known = latest[slot];
    if (known != null && known.head() == head && known.age() == age && known.guarded() == guarded) {
      return known.bytes();
    }
    MultiMap fields = HttpHeaders.headers();
    hit.writeHeaders(fields, options.node(), now);
    if (guarded) {
      TokenFilter.keepPrivate(fields);
    }
    options.cors().addHeaders(routed.request().headers().get("origin"), fields);
    StringBuilder text =
        new StringBuilder(512)
            .append("HTTP/1.1 ")
            .append(HttpResponseStatus.valueOf(head.status()))
            .append("\r\n");
    fields.forEach(
        line -> text.append(line.getKey()).append(": ").append(line.getValue()).append("\r\n"));
    byte[] bytes = text.append("\r\n").toString().getBytes(ISO_8859_1);
    if (bytes.length <= MAX_KEPT && options.cors().origins().isEmpty()) {
      latest[slot] = new Encoded(head, age, guarded, bytes);
    }
    return bytes;
  }
}
