package io.cloudlet.rig;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Ports below the range of outgoing connections, so that none is taken between here and its use.
 */
public final class FreePorts {
  private static final int COUNT = 6_000;
  // Two JVMs run the tests side by side, each with ports of its own.
  private static final int FIRST = 20_000 + COUNT * (Integer.getInteger("fork", 0) % 2);
  private static final AtomicLong NEXT = new AtomicLong(ProcessHandle.current().pid() * 500);

  private FreePorts() {}

  public static int next() {
    for (int tries = 0; tries < COUNT; tries++) {
      int port = FIRST + (int) (NEXT.getAndIncrement() % COUNT);
      try (ServerSocket socket = new ServerSocket(port, 1, InetAddress.getLoopbackAddress())) {
        return socket.getLocalPort();
      } catch (IOException inUse) {
        // The next may be free.
      }
    }
    throw new IllegalStateException("no free port");
  }
}
