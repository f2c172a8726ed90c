package io.cloudlet.rig;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Ports below the range of outgoing connections, so that none is taken between here and its use.
 */
public final class FreePorts {
  private static final int FIRST = 20_000;
  private static final int COUNT = 12_000;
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
