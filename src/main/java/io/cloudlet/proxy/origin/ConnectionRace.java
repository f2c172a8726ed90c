package io.cloudlet.proxy.origin;

import io.cloudlet.proxy.stream.EventLoop;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.http.ConnectionPoolTooBusyException;
import java.net.InetAddress;
import java.time.Duration;
import java.util.Iterator;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Function;

/**
 * Tries a server's addresses until one accepts a connection, as in Happy Eyeballs (RFC 8305). The
 * next address is tried when an attempt fails, or in parallel when one is slow. It runs on one
 * event loop.
 */
final class ConnectionRace<T> {
  // Long enough for most handshakes over a satellite link.
  private static final Duration HEAD_START = Duration.ofSeconds(2);

  private final EventLoop loop;
  private final Iterator<InetAddress> untried;
  private final Function<InetAddress, Future<T>> connect;
  private final Consumer<InetAddress> reached;
  private final Consumer<T> discard;
  private final Promise<T> winner = Promise.promise();
  private Runnable cancelHeadStart = () -> {};
  private int underWay;

  /** {@code discard} closes a connection that has lost the race. */
  ConnectionRace(
      EventLoop loop,
      List<InetAddress> addresses,
      Function<InetAddress, Future<T>> connect,
      Consumer<InetAddress> reached,
      Consumer<T> discard) {
    this.discard = discard;
    this.loop = loop;
    this.connect = connect;
    this.reached = reached;
    untried = addresses.iterator();
  }

  /** Completes with the first connection. If all attempts fail, it fails with the last cause. */
  Future<T> run() {
    tryNext();
    return winner.future();
  }

  private void tryNext() {
    cancelHeadStart.run();
    InetAddress address = untried.next();
    underWay++;
    if (untried.hasNext()) {
      cancelHeadStart = loop.after(HEAD_START, this::tryNext);
    }
    connect.apply(address).onComplete(connection -> connected(address, connection), this::failed);
  }

  private void connected(InetAddress address, T connection) {
    cancelHeadStart.run();
    if (winner.future().isComplete()) {
      discard.accept(connection);
    } else {
      reached.accept(address);
      winner.complete(connection);
    }
  }

  private void failed(Throwable cause) {
    underWay--;
    if (winner.future().isComplete()) {
      return;
    }
    if (untried.hasNext() && !(cause instanceof ConnectionPoolTooBusyException)) {
      tryNext();
    } else if (underWay == 0) {
      cancelHeadStart.run();
      winner.fail(cause);
    }
  }
}
