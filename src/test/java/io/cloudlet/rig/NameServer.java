package io.cloudlet.rig;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.SocketException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** Answers DNS queries for IPv4 addresses, on a loopback address. */
public final class NameServer implements AutoCloseable {
  private final DatagramSocket socket;
  private final Map<String, List<InetAddress>> records = new ConcurrentHashMap<>();
  private final Set<String> asked = ConcurrentHashMap.newKeySet();

  public NameServer(InetAddress address) throws SocketException {
    this(address, 53);
  }

  /** Port 0 takes a free one. */
  public NameServer(InetAddress address, int port) throws SocketException {
    socket = new DatagramSocket(port, address);
    Thread thread = new Thread(this::serve);
    thread.setDaemon(true);
    thread.start();
  }

  public int port() {
    return socket.getLocalPort();
  }

  public void publish(String name, List<InetAddress> addresses) {
    records.put(name, addresses);
  }

  public Set<String> asked() {
    return asked;
  }

  private void serve() {
    try {
      while (true) {
        DatagramPacket query = new DatagramPacket(new byte[512], 512);
        socket.receive(query);
        byte[] reply = replyTo(query.getData());
        socket.send(new DatagramPacket(reply, reply.length, query.getSocketAddress()));
      }
    } catch (IOException closed) {
      // The test is over.
    }
  }

  // RFC 1035, 4.1.
  private byte[] replyTo(byte[] query) {
    List<String> labels = new ArrayList<>();
    int at = 12;
    for (; query[at] != 0; at += query[at] + 1) {
      labels.add(new String(query, at + 1, query[at], UTF_8));
    }
    String name = String.join(".", labels);
    asked.add(name);
    List<InetAddress> answers =
        query[at + 2] == 1 ? records.getOrDefault(name, List.of()) : List.of();
    ByteBuffer reply =
        ByteBuffer.allocate(at + 5 + 16 * answers.size())
            .put(query, 0, 2)
            .putShort((short) (records.containsKey(name) ? 0x8580 : 0x8583))
            .putShort((short) 1)
            .putShort((short) answers.size())
            .putInt(0)
            .put(query, 12, at + 5 - 12);
    answers.forEach(
        address ->
            reply
                .putShort((short) 0xC00C)
                .putInt(0x10001)
                .putInt(1)
                .putShort((short) 4)
                .put(address.getAddress()));
    return reply.array();
  }

  @Override
  public void close() {
    socket.close();
  }
}
