package io.cloudlet.rig;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;

/** A link to a port on loopback that counts its bytes, and slows down or breaks when told. */
public final class Relay implements AutoCloseable {
  private final ServerSocket server = new ServerSocket(0, 50, InetAddress.getLoopbackAddress());
  private final ExecutorService threads = Executors.newCachedThreadPool();
  private final AtomicLong carried = new AtomicLong();
  private final AtomicLong breakAt = new AtomicLong(Long.MAX_VALUE);
  private final AtomicInteger breaks = new AtomicInteger();
  private final AtomicLong upFreeAt = new AtomicLong(System.nanoTime());
  private final AtomicLong downFreeAt = new AtomicLong(System.nanoTime());
  private volatile long nanosPerByte;
  private volatile boolean down;
  private volatile boolean staysDown;

  public Relay(int port) throws IOException {
    var unused =
        threads.submit(
            () -> {
              while (true) {
                Socket client = server.accept();
                try {
                  Socket target = new Socket(InetAddress.getLoopbackAddress(), port);
                  threads.execute(() -> carry(client, target, upFreeAt));
                  threads.execute(() -> carry(target, client, downFreeAt));
                } catch (IOException targetIsDown) {
                  client.close();
                }
              }
            });
  }

  private void carry(Socket from, Socket to, AtomicLong freeAt) {
    try (from;
        to) {
      to.setTcpNoDelay(true);
      byte[] bytes = new byte[16 * 1024];
      for (int count = from.getInputStream().read(bytes);
          count >= 0 && !down;
          count = from.getInputStream().read(bytes)) {
        long total = carried.addAndGet(count);
        if (total > breakAt.getAndUpdate(limit -> total > limit ? Long.MAX_VALUE : limit)) {
          breaks.incrementAndGet();
          down = staysDown;
          return;
        }
        awaitTurn(freeAt, count);
        to.getOutputStream().write(bytes, 0, count);
      }
    } catch (IOException | InterruptedException closedByTheOtherWay) {
      // Both sockets are closed now.
    }
  }

  private void awaitTurn(AtomicLong freeAt, int bytes) throws InterruptedException {
    long now = System.nanoTime();
    long due = freeAt.updateAndGet(free -> Math.max(free, now) + bytes * nanosPerByte);
    TimeUnit.NANOSECONDS.sleep(due - now);
  }

  /** All connections share this rate, in each direction. Zero is no limit. */
  public void setKilobitsPerSecond(int rate) {
    nanosPerByte = rate == 0 ? 0 : 8_000_000 / rate;
  }

  public String address() {
    return "127.0.0.1:" + server.getLocalPort();
  }

  public String url() {
    return "http://" + address();
  }

  /** Since the last call. */
  public long takeCount() {
    return carried.getAndSet(0);
  }

  /**
   * Cuts one connection once the count is past this; {@code forGood} cuts all, until {@link
   * #setDown}.
   */
  public void breakAt(long count, boolean forGood) {
    staysDown = forGood;
    breakAt.set(count);
  }

  public void setDown(boolean isDown) {
    down = isDown;
  }

  public int breaks() {
    return breaks.get();
  }

  @Override
  public void close() throws IOException {
    down = true;
    server.close();
    threads.shutdownNow();
  }
}
