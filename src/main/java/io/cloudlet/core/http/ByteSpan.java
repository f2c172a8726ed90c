package io.cloudlet.core.http;

/** The bytes from {@code from} up to, but not including, {@code to}. */
public record ByteSpan(long from, long to) {
  public long length() {
    return to - from;
  }

  /** Formats the span as the value of a {@code Range} header. */
  public String asRange() {
    return "bytes=" + from + "-" + (to - 1);
  }
}
