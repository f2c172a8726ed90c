package io.cloudlet.proxy.message;

/**
 * Who sent a request, and how they reached this node.
 *
 * @param host the host that the client requested, with its port if any
 */
public record Client(String address, boolean secure, String host, ClientChannel channel) {
  /** For a request that is this node's own, or a peer's. */
  public static final Client NONE = new Client("", false, "");

  public Client(String address, boolean secure, String host) {
    this(address, secure, host, ClientChannel.NONE);
  }

  public Client naming(String otherHost) {
    return new Client(address, secure, otherHost, channel);
  }
}
