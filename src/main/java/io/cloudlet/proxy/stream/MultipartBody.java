package io.cloudlet.proxy.stream;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.cloudlet.core.http.ByteSpan;
import io.cloudlet.core.http.ContentRange;
import io.cloudlet.core.http.ResponseHead;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import java.util.List;
import java.util.UUID;
import java.util.stream.IntStream;

/** Several spans of a body as {@code multipart/byteranges} (RFC 9110, 14.6). */
public final class MultipartBody implements Body {
  private final String boundary = UUID.randomUUID().toString();
  private final RangedBody parts;
  private final List<ByteSpan> spans;
  private final ResponseHead whole;
  private int begun;
  private boolean inPart;

  public MultipartBody(EventLoop loop, Body body, ResponseHead whole, List<ByteSpan> spans) {
    this.whole = whole;
    this.spans = spans;
    parts = new RangedBody(loop, body, spans.get(0));
  }

  public String mediaType() {
    return "multipart/byteranges; boundary=" + boundary;
  }

  public long length() {
    return IntStream.rangeClosed(0, spans.size()).mapToLong(part -> textBefore(part).length()).sum()
        + spans.stream().mapToLong(ByteSpan::length).sum();
  }

  private String textBefore(int part) {
    String delimiter = "\r\n--" + boundary;
    if (part == spans.size()) {
      return delimiter + "--\r\n";
    }
    String type = whole.headers().get("content-type");
    return delimiter
        + (type == null ? "" : "\r\nContent-Type: " + type)
        + "\r\nContent-Range: "
        + new ContentRange(spans.get(part), whole.length()).toHeaderValue()
        + "\r\n\r\n";
  }

  @Override
  public Future<Buffer> next() {
    return inPart
        ? parts.next().map(chunk -> chunk.length() > 0 ? chunk : nextText())
        : Future.succeededFuture(nextText());
  }

  private Buffer nextText() {
    inPart = begun < spans.size();
    if (inPart && begun > 0) {
      parts.seek(spans.get(begun));
    }
    return begun > spans.size()
        ? Chunks.END
        : Buffer.buffer(textBefore(begun++).getBytes(ISO_8859_1));
  }

  @Override
  public void close() {
    parts.close();
  }
}
