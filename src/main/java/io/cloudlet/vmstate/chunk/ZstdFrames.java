package io.cloudlet.vmstate.chunk;

import com.github.luben.zstd.ZstdCompressCtx;
import com.github.luben.zstd.ZstdDecompressCtx;
import com.github.luben.zstd.ZstdException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Objects;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Semaphore;
import java.util.function.Consumer;

/**
 * Compresses bytes into zstd frames of 128 KiB of input each. A frame is preceded by its length, so
 * that it can be read without decompressing the others. It is thread-safe, and a caller waits if
 * all codecs are in use.
 */
public final class ZstdFrames {
  static final int SIZE = 128 * 1024;
  private static final int LEVEL = 3;
  private static final int MAX_COMPRESSED = SIZE + 1024;
  private static final Semaphore CORES =
      new Semaphore(Runtime.getRuntime().availableProcessors() + 1);
  private static final Queue<Codec> IDLE = new ConcurrentLinkedQueue<>();

  // The buffers are direct, since native code that works on a heap array blocks the JVM's garbage
  // collector until allocations fail.
  private record Codec(
      ZstdCompressCtx compressor,
      ZstdDecompressCtx decompressor,
      ByteBuffer plain,
      ByteBuffer compressed) {}

  private ZstdFrames() {}

  public static byte[] compress(byte[] bytes, int length) {
    ByteBuffer out =
        ByteBuffer.allocate(length + (length / SIZE + 1) * (MAX_COMPRESSED - SIZE + Integer.BYTES));
    withCodec(
        codec -> {
          for (int at = 0; at < length; at += SIZE) {
            int plain = Math.min(SIZE, length - at);
            codec.plain().put(0, bytes, at, plain);
            int size =
                codec
                    .compressor()
                    .compressDirectByteBuffer(
                        codec.compressed(), 0, MAX_COMPRESSED, codec.plain(), 0, plain);
            out.putInt(size).put(codec.compressed().slice(0, size));
          }
        });
    return Arrays.copyOf(out.array(), out.position());
  }

  public static byte[] decompress(byte[] frames, int length) {
    byte[] bytes = new byte[length];
    ByteBuffer in = ByteBuffer.wrap(frames);
    for (int at = 0; at < length; at += SIZE) {
      decompressFrame(
          MalformedDataException.parsing(in, ZstdFrames::next),
          bytes,
          at,
          Math.min(SIZE, length - at));
    }
    return bytes;
  }

  static ByteBuffer next(ByteBuffer in) {
    int size =
        MalformedDataException.count(in, Math.min(MAX_COMPRESSED, in.remaining() - Integer.BYTES));
    in.position(in.position() + size);
    return in.slice(in.position() - size, size);
  }

  static void decompressFrame(ByteBuffer frame, byte[] out, int at, int length) {
    withCodec(
        codec -> {
          codec.compressed().put(0, frame, 0, frame.limit());
          try {
            int size =
                codec
                    .decompressor()
                    .decompressDirectByteBuffer(
                        codec.plain(), 0, length, codec.compressed(), 0, frame.limit());
            MalformedDataException.require(size == length, "a zstd frame is too short");
          } catch (ZstdException e) {
            throw new MalformedDataException("a zstd frame is not valid: " + e.getMessage());
          }
          codec.plain().get(0, out, at, length);
        });
  }

  private static void withCodec(Consumer<Codec> work) {
    CORES.acquireUninterruptibly();
    try {
      Codec codec =
          Objects.requireNonNullElseGet(
              IDLE.poll(),
              () ->
                  new Codec(
                      new ZstdCompressCtx().setLevel(LEVEL),
                      new ZstdDecompressCtx(),
                      ByteBuffer.allocateDirect(SIZE),
                      ByteBuffer.allocateDirect(MAX_COMPRESSED)));
      try {
        work.accept(codec);
      } finally {
        IDLE.add(codec);
      }
    } finally {
      CORES.release();
    }
  }
}
