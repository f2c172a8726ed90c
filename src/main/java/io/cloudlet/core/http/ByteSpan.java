package io.cloudlet.core.http;

/** The bytes from {@code from} up to, but not including, {@code to}. */
public record ByteSpan(long from, long to) {
  public long length() {
    return to - from;
  }

  /** As the value of {@code Range}. */
  public String asRange() {
    return "bytes=" + from + "-" + (to - 1);
  }
}
