package io.cloudlet.proxy.message;

import java.net.ConnectException;

/**
 * An origin cannot be reached, for a reason that the client may be told. Like any failure to
 * connect, it counts towards an outage.
 */
public final class UnreachableException extends ConnectException {
  private static final long serialVersionUID = 1;

  private final int status;

  public UnreachableException(int status, String detail) {
    super(detail);
    this.status = status;
  }

  int status() {
    return status;
  }
}
