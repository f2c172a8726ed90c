package io.cloudlet.proxy.origin;

import io.netty.channel.EventLoopGroup;
import io.netty.channel.nio.NioEventLoopGroup;
import io.netty.channel.socket.nio.NioDatagramChannel;
import io.netty.resolver.ResolvedAddressTypes;
import io.netty.resolver.dns.DnsNameResolver;
import io.netty.resolver.dns.DnsServerAddressStream;
import io.netty.resolver.dns.DnsServerAddressStreamProvider;
import io.netty.resolver.dns.NoopAuthoritativeDnsServerCache;
import io.netty.resolver.dns.NoopDnsCache;
import io.netty.resolver.dns.NoopDnsQueryLifecycleObserverFactory;
import io.netty.resolver.dns.SequentialDnsServerAddressStreamProvider;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Looks names up at the servers of {@code --origin-dns}, and nowhere else: not in the hosts file,
 * under no search domain, and at no server to which a response refers. Any thread may call it.
 */
public final class OriginDns {
  private static final Duration QUERY_TIMEOUT = Duration.ofSeconds(3);
  private static final int MAX_QUERIES = 16;
  private static final int MAX_LOOKUPS = 128;
  private static final int MAX_PAYLOAD = 4096;

  private final EventLoopGroup thread =
      new NioEventLoopGroup(1, new DefaultThreadFactory("cloudlet-origin-dns", true));
  private final Semaphore lookups = new Semaphore(MAX_LOOKUPS);
  private final DnsServerAddressStreamProvider servers;

  public OriginDns(List<InetSocketAddress> servers) {
    // Each server is tried twice, since a datagram may be lost.
    this.servers =
        new SequentialDnsServerAddressStreamProvider(
            Stream.concat(servers.stream(), servers.stream()).toList());
  }

  /** Completes with the name's addresses, or with none if the lookup fails. */
  CompletableFuture<List<InetAddress>> lookUp(String name) {
    if (!lookups.tryAcquire()) {
      return CompletableFuture.completedFuture(List.of());
    }
    return CompletableFuture.supplyAsync(Resolver::new, thread)
        .thenCompose(
            resolver ->
                resolver.addressesOf(name).whenComplete((found, failure) -> resolver.close()))
        .handle(
            (found, failure) -> {
              lookups.release();
              return failure == null ? found : List.of();
            });
  }

  /** Serves one lookup, so that each has a source port of its own, which a forger must guess. */
  private final class Resolver extends DnsNameResolver {
    @SuppressWarnings("deprecation") // Netty's builder cannot turn referrals off.
    Resolver() {
      super(
          thread.next(),
          NioDatagramChannel::new,
          NoopDnsCache.INSTANCE,
          NoopAuthoritativeDnsServerCache.INSTANCE,
          NoopDnsQueryLifecycleObserverFactory.INSTANCE,
          QUERY_TIMEOUT.toMillis(),
          ResolvedAddressTypes.IPV4_PREFERRED,
          /* recursionDesired= */ true,
          MAX_QUERIES,
          /* traceEnabled= */ false,
          MAX_PAYLOAD,
          /* optResourceEnabled= */ true,
          (host, types) -> null,
          servers,
          /* searchDomains= */ new String[0],
          /* ndots= */ 1,
          /* decodeIdn= */ false);
    }

    CompletableFuture<List<InetAddress>> addressesOf(String name) {
      CompletableFuture<List<InetAddress>> found = new CompletableFuture<>();
      var lookup = resolveAll(name);
      var unused =
          lookup.addListener(
              over ->
                  found.complete(lookup.isSuccess() ? List.copyOf(lookup.getNow()) : List.of()));
      return found;
    }

    @Override
    protected @Nullable DnsServerAddressStream newRedirectDnsServerStream(
        String name, List<InetSocketAddress> referredTo) {
      return null;
    }
  }
}
