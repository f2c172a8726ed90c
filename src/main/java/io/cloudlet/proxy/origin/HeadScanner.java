package io.cloudlet.proxy.origin;

import io.netty.buffer.ByteBuf;

/**
 * Scans the raw bytes of a connection's response heads for faults that the lenient decoder hides: a
 * line that ends in a bare LF, or a repeated {@code Content-Length}. An intermediary may frame such
 * a response differently, so its connection is not reused.
 */
final class HeadScanner {
  private static final String LENGTH = "content-length:";
  private static final int FIRST_DIGIT_OF_STATUS = "HTTP/1.1 ".length();

  private boolean inHead;
  private boolean interim;
  private boolean careless;
  private int line;
  private int column;
  private int matched;
  private int lengths;
  private byte previous;

  void expectHead() {
    inHead = true;
    line = 0;
    column = 0;
    matched = 0;
    lengths = 0;
  }

  /** Scans the bytes without consuming them. */
  void scan(ByteBuf bytes) {
    if (inHead) {
      bytes.forEachByte(this::take);
    }
  }

  boolean sawCarelessFraming() {
    return careless;
  }

  private boolean take(byte next) {
    if (next == '\n') {
      careless |= previous != '\r';
      endLine();
    } else if (next != '\r') {
      if (line == 0 && column == FIRST_DIGIT_OF_STATUS) {
        interim = next == '1';
      }
      if (matched == LENGTH.length()) {
        careless |= next == ',';
      } else if (matched == column && Character.toLowerCase((char) next) == LENGTH.charAt(column)) {
        matched++;
      }
      column++;
    }
    previous = next;
    return inHead;
  }

  private void endLine() {
    if (column == 0 && line > 0) {
      expectHead();
      inHead = interim;
    } else if (column > 0) {
      lengths += matched == LENGTH.length() ? 1 : 0;
      careless |= lengths > 1;
      line++;
      column = 0;
      matched = 0;
    }
  }
}
