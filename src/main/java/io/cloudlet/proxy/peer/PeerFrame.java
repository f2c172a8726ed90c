package io.cloudlet.proxy.peer;

import io.cloudlet.proxy.stream.Chunks;
import io.vertx.core.buffer.Buffer;
import java.util.List;

/**
 * The frame types of a peer's response. A frame is a code byte, a four-byte length and that many
 * bytes. Frames distinguish a peer that is waiting for the origin from one that is frozen, and say
 * why a body ended.
 */
enum PeerFrame {
  /** A heartbeat, which may come between any two frames. */
  ALIVE('.'),
  /** The response head. The body follows in data frames. */
  HEAD('H'),
  /** The head for the body that the requester already holds. No body follows. */
  SAME('S'),
  /** This node has nothing for the request, so the requester should try another peer. */
  MISSING('M'),
  /** The response cannot be shared, so the requester should go to the origin. */
  DIRECT('O'),
  DATA('D'),
  END('E'),
  /** The origin broke off the body. */
  BROKEN('B'),
  /** This node cannot continue the body, but the requester may resume it from the origin. */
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

  /** Returns a frame of this type. It shares the payload's bytes instead of copying them. */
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
