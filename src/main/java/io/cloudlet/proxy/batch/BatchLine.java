package io.cloudlet.proxy.batch;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.cloudlet.proxy.message.BodySource;
import io.cloudlet.proxy.message.CacheStatus;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.stream.Body;
import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.json.Json;
import io.vertx.core.json.JsonObject;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.util.Arrays;
import java.util.Base64;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;
import java.util.function.LongConsumer;

/**
 * One response of a batch, as a line of JSON. A large body is streamed as base64. Reading a line
 * never fails: a body that breaks off ends the line with an {@code error} member.
 */
final class BatchLine {
  /** A body of up to this size is read before its line begins, so a slow one holds up no other. */
  static final int MAX_WHOLE = 64 * 1024;

  /** A line holds a chunk a few times over while it is encoded. */
  static final int MAX_CHUNK = 36 * 1024;

  private final JsonObject head;
  private final Body rest;
  private final LongConsumer count;
  private byte[] unsent;
  private long bytes;
  private boolean begun;
  private boolean ended;

  /** {@code start} is the whole body unless it is longer than {@link #MAX_WHOLE}. */
  BatchLine(
      int index,
      int status,
      BodySource source,
      MultiMap headers,
      byte[] start,
      Body rest,
      LongConsumer count) {
    Map<String, Object> jsonHeaders = new LinkedHashMap<>();
    // Set-Cookie values may contain commas, so they are joined with newlines.
    for (String name : headers.names()) {
      jsonHeaders.put(
          name.toLowerCase(Locale.ROOT),
          String.join(name.equalsIgnoreCase("set-cookie") ? "\n" : ", ", headers.getAll(name)));
    }
    head =
        new JsonObject()
            .put("index", index)
            .put("status", status)
            .put("source", source.label())
            .put("headers", new JsonObject(jsonHeaders));
    this.rest = rest;
    this.count = count;
    unsent = start;
  }

  static BatchLine of(int index, Problem problem) {
    return new BatchLine(
        index,
        problem.status(),
        CacheStatus.of(problem).source(),
        MultiMap.caseInsensitiveMultiMap().set("content-type", Problem.MEDIA_TYPE),
        problem.toJson().getBytes(UTF_8),
        Body.EMPTY,
        bytes -> {});
  }

  int index() {
    return head.getInteger("index");
  }

  Batch.Served servedFor(BatchRequest.Checked request) {
    return new Batch.Served(
        request,
        head.getInteger("status"),
        BodySource.valueOf(head.getString("source").toUpperCase(Locale.ROOT)),
        bytes);
  }

  boolean isWhole() {
    return !begun && unsent.length <= MAX_WHOLE;
  }

  boolean hasEnded() {
    return ended;
  }

  /** Returns the complete line. Call it only if {@link #isWhole} is true. */
  Buffer whole() {
    counted(unsent.length);
    ended = true;
    try {
      String text = UTF_8.newDecoder().decode(ByteBuffer.wrap(unsent)).toString();
      if (text.chars().allMatch(c -> c >= ' ' || c == '\n' || c == '\r' || c == '\t')) {
        return head.put("text", text).toBuffer().appendString("\n");
      }
    } catch (CharacterCodingException binary) {
      // Sent as base64 below.
    }
    return head.put("base64", Base64.getEncoder().encodeToString(unsent))
        .toBuffer()
        .appendString("\n");
  }

  /** Returns the next chunk of a line that is streamed. */
  Future<Buffer> next() {
    if (!begun) {
      begun = true;
      counted(unsent.length);
      String start = head.encode();
      return Future.succeededFuture(
          Buffer.buffer(start.substring(0, start.length() - 1) + ",\"base64\":\"")
              .appendBytes(encoded(false)));
    }
    return rest.next().compose(this::pieceFor, this::brokenOff);
  }

  private Future<Buffer> pieceFor(Buffer chunk) {
    counted(chunk.length());
    unsent = Buffer.buffer(unsent).appendBuffer(chunk).getBytes();
    ended = chunk.length() == 0;
    Buffer piece = Buffer.buffer(encoded(ended)).appendString(ended ? "\"}\n" : "");
    return piece.length() == 0 ? next() : Future.succeededFuture(piece);
  }

  private Future<Buffer> brokenOff(Throwable cause) {
    ended = true;
    return Future.succeededFuture(
        Buffer.buffer("\",\"error\":" + Json.encode(Batch.problemOf(cause).getMessage()) + "}\n"));
  }

  // Base64 takes three bytes at a time, so up to two wait for the next chunk.
  private byte[] encoded(boolean last) {
    int taken = last ? unsent.length : unsent.length / 3 * 3;
    byte[] text = Base64.getEncoder().encode(Arrays.copyOf(unsent, taken));
    unsent = Arrays.copyOfRange(unsent, taken, unsent.length);
    return text;
  }

  private void counted(int more) {
    bytes += more;
    count.accept(more);
  }

  void close() {
    rest.close();
  }
}
