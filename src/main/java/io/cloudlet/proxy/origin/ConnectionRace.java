package io.cloudlet.proxy.origin;

import io.cloudlet.proxy.stream.EventLoop;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.http.ConnectionPoolTooBusyException;
import io.vertx.core.http.HttpClientRequest;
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
final class ConnectionRace {
  // Long enough for most handshakes over a satellite link.
  private static final Duration HEAD_START = Duration.ofSeconds(2);

  private final EventLoop loop;
  private final Iterator<InetAddress> untried;
  private final Function<InetAddress, Future<HttpClientRequest>> connect;
  private final Consumer<InetAddress> reached;
  private final Promise<HttpClientRequest> winner = Promise.promise();
  private Runnable cancelHeadStart = () -> {};
  private int underWay;

  ConnectionRace(
      EventLoop loop,
      List<InetAddress> addresses,
      Function<InetAddress, Future<HttpClientRequest>> connect,
      Consumer<InetAddress> reached) {
    this.loop = loop;
    this.connect = connect;
    this.reached = reached;
    untried = addresses.iterator();
  }

  /** Completes with the first connection. If all attempts fail, it fails with the last cause. */
  Future<HttpClientRequest> run() {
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
    connect.apply(address).onComplete(request -> connected(address, request), this::failed);
  }

  private void connected(InetAddress address, HttpClientRequest request) {
    cancelHeadStart.run();
    if (winner.future().isComplete()) {
      request.exceptionHandler(ownReset -> {});
      request.connection().exceptionHandler(ownReset -> {});
      request.reset();
    } else {
      reached.accept(address);
      winner.complete(request);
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
