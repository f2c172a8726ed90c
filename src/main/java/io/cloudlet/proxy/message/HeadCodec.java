package io.cloudlet.delivery.exchange;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.Outline;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.store.Label;
import io.vertx.core.buffer.Buffer;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Heads as bytes, in object files and between peers: the status in two bytes, the number of fields
 * in four, then each name and value as a four-byte length and its bytes.
 */
public final class HeadCodec {
  private HeadCodec() {}

  public static Label labelOf(ReplyHead head) {
    Buffer bytes = Buffer.buffer().appendShort((short) head.status());
    putFields(bytes, head.fields());
    return new Label(bytes.getBytes(), head.bornAt(), head.expiresAt());
  }

  public static ReplyHead headOf(Label label, long length) {
    ByteBuffer bytes = ByteBuffer.wrap(label.head());
    int status = bytes.getShort();
    return new ReplyHead(
        status, takeFields(bytes), length, label.bornAt(), label.expiresAt() - label.bornAt());
  }

  /** An outline has no body, but no slice can be read without it, so it is worth as much as one. */
  public static long lengthToPrice(@Nullable Label label, long length) {
    return length == 0 && (label == null || Outline.in(headOf(label, length)) != null)
        ? Outline.SLICE_SIZE
        : length;
  }

  public static void putFields(Buffer out, Fields fields) {
    out.appendInt(fields.lines().size());
    for (Fields.Field line : fields.lines()) {
      putText(out, line.name());
      putText(out, line.value());
    }
  }

  public static Fields takeFields(ByteBuffer in) {
    List<Fields.Field> lines = new ArrayList<>();
    for (int left = in.getInt(); left > 0; left--) {
      lines.add(new Fields.Field(takeText(in), takeText(in)));
    }
    return new Fields(List.copyOf(lines));
  }

  /** Header text holds one byte in each character. */
  public static void putText(Buffer out, String text) {
    out.appendInt(text.length()).appendBytes(text.getBytes(ISO_8859_1));
  }

  public static String takeText(ByteBuffer in) {
    int length = in.getInt();
    Objects.checkFromIndexSize(0, length, in.remaining());
    byte[] text = new byte[length];
    in.get(text);
    return new String(text, ISO_8859_1);
  }
}
