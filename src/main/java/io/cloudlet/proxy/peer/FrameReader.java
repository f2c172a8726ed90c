package io.cloudlet.delivery.peer;

import io.cloudlet.delivery.stream.Body;
import io.cloudlet.delivery.stream.Chunks;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import java.io.EOFException;
import org.jspecify.annotations.Nullable;

/** Cuts a peer's reply into frames, and skips the heartbeats. Data is passed on as it arrives. */
final class FrameReader {
  private static final int LARGEST_HEAD = 4 * 1024 * 1024;

  /** A whole frame, or a piece of a data frame. */
  record Piece(Frame frame, Buffer payload) {}

  private final Body stream;
  private Buffer unread = Chunks.END;
  private boolean unreadCanGrow;
  private int dataLeft;

  FrameReader(Body stream) {
    this.stream = stream;
  }

  Future<Piece> next() {
    Promise<Piece> piece = Promise.promise();
    readInto(piece);
    return piece.future();
  }

  private void readInto(Promise<Piece> result) {
    Piece piece;
    try {
      piece = take();
    } catch (IllegalArgumentException malformed) {
      result.fail(malformed);
      return;
    }
    if (piece != null) {
      result.complete(piece);
      return;
    }
    stream
        .next()
        .onComplete(
            chunk -> {
              if (chunk.length() == 0) {
                result.fail(new EOFException("the reply ends within a frame"));
              } else {
                gather(chunk);
                readInto(result);
              }
            },
            result::fail);
  }

  private void gather(Buffer chunk) {
    if (unread.length() == 0) {
      unread = chunk;
      return;
    }
    unread = (unreadCanGrow ? unread : Buffer.buffer().appendBuffer(unread)).appendBuffer(chunk);
    unreadCanGrow = true;
  }

  private @Nullable Piece take() {
    while (dataLeft == 0 && unread.length() >= Frame.HEADER_SIZE) {
      Frame frame = Frame.of(unread.getByte(0));
      int size = unread.getInt(1);
      if (size < 0 || (frame != Frame.DATA && size > LARGEST_HEAD)) {
        throw new IllegalArgumentException("a frame of " + size + " bytes");
      }
      if (frame != Frame.DATA && unread.length() < Frame.HEADER_SIZE + size) {
        return null;
      }
      cut(Frame.HEADER_SIZE);
      if (frame == Frame.DATA) {
        dataLeft = size;
      } else {
        Buffer payload = cut(size);
        if (frame != Frame.ALIVE) {
          return new Piece(frame, payload);
        }
      }
    }
    int size = Math.min(dataLeft, unread.length());
    dataLeft -= size;
    return size == 0 ? null : new Piece(Frame.DATA, cut(size));
  }

  private Buffer cut(int size) {
    Buffer first = unread.slice(0, size);
    unread = unread.slice(size, unread.length());
    unreadCanGrow = false;
    return first;
  }

  void close() {
    stream.close();
  }
}
