package io.cloudlet.cluster;

import java.io.IOException;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.SocketAddress;
import java.net.SocketException;
import java.net.SocketTimeoutException;
import java.time.Duration;
import java.util.Optional;
import java.util.Queue;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.SSLSocketFactory;

/**
 * A server socket whose {@link #accept} gives only connections that have shown the site's key.
 *
 * <p>JGroups does each handshake on its one accepting thread, so every silent stranger would keep
 * the members out for seconds. Here a bounded number of handshakes run at once, each within a
 * deadline, and a new connection displaces the oldest.
 */
final class HandshakingServerSocket extends ServerSocket {
  private static final int MAX_HANDSHAKES = 64;
  private static final long MAX_HANDSHAKE_NANOS = Duration.ofSeconds(10).toNanos();
  private static final int POLL_MILLIS = 200;
  private static final int BACKLOG = 1024;

  private record Handshake(Socket socket, long startNanos) {}

  private final SSLSocketFactory tls;
  private final Queue<Handshake> unfinished = new ConcurrentLinkedQueue<>();
  private final Semaphore running = new Semaphore(MAX_HANDSHAKES);
  private final BlockingQueue<Socket> ready = new ArrayBlockingQueue<>(MAX_HANDSHAKES);
  private final ExecutorService threads =
      Executors.newCachedThreadPool(
          task -> {
            Thread thread = new Thread(task, "cloudlet-cluster-handshake");
            thread.setDaemon(true);
            return thread;
          });

  HandshakingServerSocket(SSLSocketFactory tls) throws IOException {
    this.tls = tls;
  }

  @Override
  public void bind(SocketAddress address, int backlog) throws IOException {
    super.bind(address, Math.max(backlog, BACKLOG));
    setSoTimeout(POLL_MILLIS);
    threads.execute(this::acceptAll);
  }

  private void acceptAll() {
    while (!isClosed()) {
      for (Handshake handshake : unfinished) {
        if (System.nanoTime() - handshake.startNanos() > MAX_HANDSHAKE_NANOS) {
          abort(handshake);
        }
      }
      try {
        begin(super.accept());
      } catch (SocketTimeoutException none) {
        // It is time to look at the deadlines again.
      } catch (IOException closedOrOutOfDescriptors) {
        LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(POLL_MILLIS));
      }
    }
    unfinished.forEach(this::abort);
    ready.forEach(HandshakingServerSocket::closeQuietly);
    threads.shutdown();
  }

  private void begin(Socket socket) {
    if (!running.tryAcquire()) {
      Optional.ofNullable(unfinished.peek()).ifPresent(this::abort);
      running.acquireUninterruptibly();
    }
    Handshake handshake = new Handshake(socket, System.nanoTime());
    unfinished.add(handshake);
    threads.execute(() -> complete(handshake));
  }

  private void complete(Handshake handshake) {
    try {
      handshake.socket().setTcpNoDelay(true);
      SSLSocket secured = (SSLSocket) tls.createSocket(handshake.socket(), null, true);
      secured.setNeedClientAuth(true);
      secured.setEnabledProtocols(new String[] {SiteTls.PROTOCOL});
      secured.startHandshake();
      if (unfinished.remove(handshake) && (isClosed() || !ready.offer(secured))) {
        closeQuietly(handshake.socket());
      }
    } catch (IOException | RuntimeException stranger) {
      abort(handshake);
    } finally {
      running.release();
    }
  }

  private void abort(Handshake handshake) {
    if (unfinished.remove(handshake)) {
      closeQuietly(handshake.socket());
    }
  }

  private static void closeQuietly(Socket socket) {
    try {
      socket.close();
    } catch (IOException e) {
      // The descriptor is free all the same.
    }
  }

  @Override
  public Socket accept() throws IOException {
    try {
      while (!isClosed()) {
        Socket socket = ready.poll(POLL_MILLIS, TimeUnit.MILLISECONDS);
        if (socket != null) {
          return socket;
        }
      }
    } catch (InterruptedException stopping) {
      Thread.currentThread().interrupt();
    }
    throw new SocketException("the socket is closed");
  }
}
