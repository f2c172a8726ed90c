package io.cloudlet.proxy.peer;

import io.cloudlet.proxy.stream.Chunks;
import io.vertx.core.buffer.Buffer;
import java.util.List;

/**
 * A peer's reply is a series of frames: a code byte, a four-byte length and that many bytes. Frames
 * tell a peer that is waiting for the origin from one that is frozen, and say why a body ended.
 */
enum PeerFrame {
  /** Still here. May come between any two frames. */
  ALIVE('.'),
  /** The head; the body follows. */
  HEAD('H'),
  /** The head of the very body that the asker holds, which is not sent. */
  SAME('S'),
  /** This node has nothing for the request: ask another. */
  MISSING('M'),
  /** This node's fetch gave nothing to share, nor would another's: ask the origin. */
  DIRECT('O'),
  DATA('D'),
  END('E'),
  /** The origin broke off the body. */
  BROKEN('B'),
  /** This node cannot go on with the body, but the origin may. */
  LOST('L');

  static final int HEADER_SIZE = 5;

  private final byte code;

  PeerFrame(char code) {
    this.code = (byte) code;
  }

  static PeerFrame of(byte code) {
    for (PeerFrame frame : values()) {
      if (frame.code == code) {
        return frame;
      }
    }
    throw new IllegalArgumentException("unknown frame " + code);
  }

  /** The frame shares the payload's bytes. */
  Buffer with(Buffer payload) {
    return Chunks.joined(List.of(headerFor(payload.length()), payload));
  }

  private Buffer headerFor(int length) {
    return Buffer.buffer(HEADER_SIZE).appendByte(code).appendInt(length);
  }

  Buffer alone() {
    return headerFor(0);
  }
}
