package io.cloudlet.proxy.connection;

import io.netty.channel.Channel;
import io.netty.channel.EventLoop;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * Bounds the open connections of a port, and the bytes that they hold outside any other budget:
 * request heads, pipelined requests, streams and TLS state. All event loops share it.
 *
 * <p>Past the bytes, the connection that holds most is closed. So a client that hoards memory loses
 * its own connections, and an ordinary request still gets through.
 */
public final class ConnectionLimit {
  private final int maxConnections;
  private final long maxBytes;
  private final Set<Slot> open = ConcurrentHashMap.newKeySet();
  private final AtomicInteger count = new AtomicInteger();
  private final AtomicLong bytes = new AtomicLong();
  // An event loop reads all its ready connections before it finishes closing any.
  private final AtomicLong bytesBeingFreed = new AtomicLong();

  public ConnectionLimit(int maxConnections, long maxBytes) {
    this.maxConnections = maxConnections;
    this.maxBytes = maxBytes;
  }

  /** Null if the port is full. */
  public @Nullable Slot tryAdmit(Channel channel) {
    AcceptThrottle.installAbove(channel);
    if (count.incrementAndGet() > maxConnections) {
      count.decrementAndGet();
      return null;
    }
    return slotFor(channel);
  }

  /** If the port is full, this closes the connection that has been silent for longest. */
  public Slot admit(Channel channel) {
    AcceptThrottle.installAbove(channel);
    if (count.incrementAndGet() > maxConnections) {
      closeMostSilent();
    }
    return slotFor(channel);
  }

  private Slot slotFor(Channel channel) {
    Slot slot = new Slot(channel);
    open.add(slot);
    channel.closeFuture().addListener(closed -> slot.release());
    return slot;
  }

  // Requests are spared while many connections are idle. With few idle ones, those are likely new.
  private synchronized void closeMostSilent() {
    List<Slot> idle = open.stream().filter(slot -> slot.requests == 0).toList();
    Collection<Slot> candidates = idle.size() > maxConnections / 4 ? idle : open;
    long now = System.nanoTime();
    candidates.stream()
        .max(Comparator.comparingLong(slot -> now - slot.lastActiveNanos))
        .ifPresent(Slot::close);
  }

  private synchronized void closeLargest() {
    while (bytes.get() > maxBytes && !open.isEmpty()) {
      open.stream().max(Comparator.comparingLong(slot -> slot.held)).ifPresent(Slot::close);
    }
  }

  /** One connection's share. Only its event loop may report on it. */
  @SuppressWarnings("NonAtomicVolatileUpdate") // Each field has one writer, or a lock.
  public final class Slot {
    private final Channel channel;
    private volatile long lastActiveNanos = System.nanoTime();
    private volatile int requests;
    private volatile long held;
    private volatile boolean released;

    private Slot(Channel channel) {
      this.channel = channel;
    }

    /** Notes that the connection holds so many bytes more, or fewer. It may be closed for that. */
    void hold(long moreBytes) {
      long total;
      synchronized (this) {
        if (released || moreBytes == 0) {
          return;
        }
        held += moreBytes;
        total = bytes.addAndGet(moreBytes);
      }
      if (moreBytes > 0 && total > maxBytes) {
        closeLargest();
      }
    }

    void addRequests(int more) {
      requests += more;
    }

    boolean hasRequests() {
      return requests > 0;
    }

    void markActive() {
      lastActiveNanos = System.nanoTime();
    }

    long silentNanos() {
      return System.nanoTime() - lastActiveNanos;
    }

    /**
     * False if the connection is being closed, or the port must first free what it has given up.
     */
    boolean mayGrow() {
      return !released && bytesBeingFreed.get() <= maxBytes / 2;
    }

    /** Stops counting the connection, and leaves it open. */
    public void release() {
      takeHeld();
    }

    private synchronized long takeHeld() {
      if (released) {
        return 0;
      }
      released = true;
      open.remove(this);
      count.decrementAndGet();
      bytes.addAndGet(-held);
      return held;
    }

    /** Passes by the handlers, since they would wait for writes that the client may never take. */
    void close() {
      long freed = takeHeld();
      bytesBeingFreed.addAndGet(freed);
      EventLoop loop = channel.eventLoop();
      loop.execute(
          () -> {
            channel.unsafe().close(channel.voidPromise());
            loop.execute(() -> bytesBeingFreed.addAndGet(-freed));
          });
    }
  }
}
