package io.cloudlet.proxy.origin;

import com.github.benmanes.caffeine.cache.AsyncCacheLoader;
import com.github.benmanes.caffeine.cache.AsyncLoadingCache;
import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import com.github.benmanes.caffeine.cache.Ticker;
import io.cloudlet.proxy.stream.EventLoop;
import io.netty.util.NetUtil;
import io.vertx.core.Future;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A DNS cache for origins, shared by all event loops. No event loop blocks on a lookup. */
public final class OriginAddresses {
  private static final int MAX_NAMES = 4096;
  private static final int MAX_ADDRESSES = 8;
  private static final Duration RENEWED_AFTER = Duration.ofSeconds(10);
  private static final Duration FORGOTTEN_AFTER = Duration.ofMinutes(1);
  static final Duration MAX_KEPT_WITHOUT_DNS = Duration.ofMinutes(10);

  /** A name's addresses, and the ticker's time at which the DNS gave them. */
  private record Lookup(List<InetAddress> addresses, long at) {}

  private final AsyncLoadingCache<String, Lookup> system;
  private final AsyncLoadingCache<String, Lookup> origins;
  private final Cache<String, InetAddress> lastReached =
      Caffeine.newBuilder().maximumSize(MAX_NAMES).build();

  /**
   * Creates an empty cache.
   *
   * @param resolver runs the system's lookups, which block
   * @param originDns looks up origins in place of the system, unless it is null
   */
  public OriginAddresses(Executor resolver, @Nullable OriginDns originDns) {
    this(resolver, OriginAddresses::lookUp, originDns, Ticker.systemTicker());
  }

  OriginAddresses(
      Executor resolver,
      Function<String, List<InetAddress>> dns,
      @Nullable OriginDns originDns,
      Ticker ticker) {
    system =
        cacheOf(
            name -> CompletableFuture.supplyAsync(() -> dns.apply(name), resolver),
            resolver,
            ticker);
    origins = originDns == null ? system : cacheOf(originDns::lookUp, resolver, ticker);
  }

  private static AsyncLoadingCache<String, Lookup> cacheOf(
      Function<String, CompletableFuture<List<InetAddress>>> dns, Executor upkeep, Ticker ticker) {
    return Caffeine.newBuilder()
        .maximumSize(MAX_NAMES)
        .expireAfterWrite(FORGOTTEN_AFTER)
        .refreshAfterWrite(RENEWED_AFTER)
        .executor(upkeep)
        .ticker(ticker)
        .buildAsync(
            new AsyncCacheLoader<String, Lookup>() {
              @Override
              public CompletableFuture<Lookup> asyncLoad(String name, Executor unused) {
                return dns.apply(name).thenApply(addresses -> new Lookup(addresses, ticker.read()));
              }

              // A renewal that was sent into an outage may fail after the link is back, and the
              // JVM then remembers that failure for ten seconds.
              @Override
              public CompletableFuture<Lookup> asyncReload(
                  String name, Lookup former, Executor unused) {
                return asyncLoad(name, unused)
                    .thenApply(
                        renewed ->
                            renewed.addresses().isEmpty()
                                    && renewed.at() - former.at() < MAX_KEPT_WITHOUT_DNS.toNanos()
                                ? former
                                : renewed);
              }
            });
  }

  /** Completes with no address if the origin's name does not resolve. */
  CompletableFuture<List<InetAddress>> resolve(String name) {
    return origins.get(name).thenApply(Lookup::addresses);
  }

  // A failure is returned as an empty list, because Caffeine would log it with its stack trace.
  private static List<InetAddress> lookUp(String name) {
    try {
      return List.of(InetAddress.getAllByName(name));
    } catch (UnknownHostException unresolved) {
      return List.of();
    }
  }

  /**
   * Returns the addresses in the order to try them. It fails with an {@link UnknownHostException}
   * if there is none.
   */
  Future<List<InetAddress>> of(EventLoop loop, Endpoint server) {
    return find(origins, loop, server);
  }

  /** Like {@link #of}. A parent proxy is part of the site's network, so the system looks it up. */
  Future<List<InetAddress>> ofParent(EventLoop loop, Endpoint parent) {
    return find(system, loop, parent);
  }

  private Future<List<InetAddress>> find(
      AsyncLoadingCache<String, Lookup> byName, EventLoop loop, Endpoint server) {
    InetAddress literal = NetUtil.createInetAddressFromIpAddressString(server.host());
    if (literal != null) {
      return Future.succeededFuture(List.of(literal));
    }
    return loop.await(byName.get(server.host()))
        .map(Lookup::addresses)
        .compose(
            addresses -> {
              if (addresses.isEmpty()) {
                byName.synchronous().invalidate(server.host());
                return Future.failedFuture(new UnknownHostException(server.host()));
              }
              return Future.succeededFuture(
                  inOrder(addresses, lastReached.getIfPresent(keyOf(server))));
            });
  }

  /**
   * Puts the last address reached first, then alternates IPv4 and IPv6, since one is often broken.
   */
  static List<InetAddress> inOrder(List<InetAddress> addresses, @Nullable InetAddress lastReached) {
    List<InetAddress> left = new ArrayList<>(addresses);
    List<InetAddress> ordered = new ArrayList<>();
    InetAddress next =
        lastReached != null && left.contains(lastReached) ? lastReached : left.get(0);
    while (true) {
      ordered.add(next);
      left.remove(next);
      if (left.isEmpty() || ordered.size() == MAX_ADDRESSES) {
        return ordered;
      }
      int bytes = next.getAddress().length;
      next =
          left.stream()
              .filter(other -> other.getAddress().length != bytes)
              .findFirst()
              .orElse(left.get(0));
    }
  }

  void reached(Endpoint server, InetAddress address) {
    lastReached.put(keyOf(server), address);
  }

  private static String keyOf(Endpoint server) {
    return server.host() + ":" + server.port();
  }
}
