package io.cloudlet.proxy.message;

/**
 * Who asks, and how they reached this node.
 *
 * @param host as the client named it, with its port if any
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
