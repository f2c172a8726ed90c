package io.cloudlet.dissemination;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import io.cloudlet.cluster.Member;
import io.cloudlet.cluster.PeerRpc;
import io.cloudlet.cluster.RpcType;
import io.cloudlet.cluster.events.CapacityReport;
import io.cloudlet.cluster.events.EventBus;
import io.cloudlet.cluster.events.EventType;
import io.cloudlet.discovery.Peers;
import io.cloudlet.proxy.BackgroundFetcher;
import io.cloudlet.proxy.ProxyContext;
import io.cloudlet.proxy.origin.Route;
import io.cloudlet.proxy.origin.Routes;
import io.cloudlet.replacement.Copy;
import io.cloudlet.replacement.ReplacementPolicy;
import io.cloudlet.replacement.Role;
import io.cloudlet.replacement.Sharing;
import io.cloudlet.replacement.SharingPolicy;
import io.cloudlet.store.IndexEntry;
import io.cloudlet.store.ObjectIndex;
import io.cloudlet.store.ObjectKey;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Carries out {@link Sharing}: hands primaries over, takes them over, and adopts. One of each runs
 * at a time.
 */
public final class PrimaryBalancer {
  private static final Duration MAX_MOVE = Duration.ofMinutes(10);
  private static final RpcType<HandOverOffer, Boolean> TAKE_OVER =
      new RpcType<>("take-over", HandOverOffer.class, Boolean.class, MAX_MOVE);
  private static final int MAX_REMEMBERED = 1024;
  private static final int BEQUESTS_AT_ONCE = 16;

  /** What has moved since the node started, in objects. */
  public record Moves(long handedOver, long takenOver, long adopted) {}

  /**
   * If the holder is {@code leaving}, a node whose policy does not share tries to keep the copy
   * too.
   */
  record HandOverOffer(Member holder, Copy copy, boolean leaving) {}

  private final @Nullable Sharing sharing;
  private final SiteDemand demand;
  private final CapacityReports capacityReports;
  private final ProxyContext shared;
  private final Routes routes;
  private final BackgroundFetcher backgroundFetcher;
  private final SiteLinks site;
  private final Executor worker;
  private final AtomicBoolean handing = new AtomicBoolean();
  private final AtomicBoolean adopting = new AtomicBoolean();
  private final Cache<String, Boolean> triedToAdopt =
      Caffeine.newBuilder().maximumSize(MAX_REMEMBERED).expireAfterWrite(MAX_MOVE).build();
  private volatile boolean leaving;
  private final LongAdder handedOver = new LongAdder();
  private final LongAdder takenOver = new LongAdder();
  private final LongAdder adopted = new LongAdder();

  /**
   * The ways to the other nodes.
   *
   * @param expectPrimary hears of a copy whose former holder is about to drop it
   */
  public record SiteLinks(
      Peers peers, PeerRpc rpc, EventBus events, Consumer<ObjectKey> expectPrimary) {}

  /** With a policy that does not share, it only keeps count of the site's copies. */
  public PrimaryBalancer(
      ReplacementPolicy policy,
      SiteDemand demand,
      ProxyContext shared,
      Routes routes,
      BackgroundFetcher backgroundFetcher,
      SiteLinks site,
      Executor worker) {
    sharing = policy instanceof SharingPolicy shares ? new Sharing(shares, demand) : null;
    this.demand = demand;
    this.shared = shared;
    this.routes = routes;
    this.backgroundFetcher = backgroundFetcher;
    this.site = site;
    this.worker = worker;
    capacityReports = new CapacityReports(site.events(), site.peers());
    shared.store().index().watch(capacityReports);
    site.events().subscribe(EventType.STANDING, this::heard);
    site.rpc()
        .handle(
            TAKE_OVER,
            offer ->
                CompletableFuture.completedFuture(offer).thenComposeAsync(this::takeOver, worker));
  }

  private <T> Optional<T> consult(Function<Sharing, T> question) {
    return Optional.ofNullable(sharing)
        .map(rules -> shared.policyDriver().consult(() -> question.apply(rules)));
  }

  /** Call this about once a second. */
  public void round() {
    long objects = shared.store().index().count();
    capacityReports.publish(objects, leaving ? null : consult(Sharing::floor).orElse(null));
    demand.setCopiesInSite(capacityReports.copiesInSite(objects));
    double lowest =
        site.peers().others().stream()
            .mapToDouble(capacityReports::floorOf)
            .min()
            .orElse(Double.POSITIVE_INFINITY);
    oneByOne(handing, consult(rules -> rules.toHandOver(lowest)).orElse(List.of()), this::handOver);
  }

  private <T> void oneByOne(
      AtomicBoolean busy, List<T> items, Function<T, CompletableFuture<Void>> step) {
    if (!items.isEmpty() && !busy.getAndSet(true)) {
      CompletableFuture<Void> all = CompletableFuture.completedFuture(null);
      for (T item : items) {
        all = all.thenComposeAsync(before -> step.apply(item), worker);
      }
      var unused = all.whenComplete((done, failure) -> busy.set(false));
    }
  }

  private CompletableFuture<Void> handOver(Copy copy) {
    Member taker = capacityReports.poorestFor(copy.key());
    IndexEntry entry = shared.store().index().find(ObjectKey.ofId(copy.key()));
    if (entry == null || demand.isPinned(copy.key()) || taker.equals(site.peers().self())) {
      return CompletableFuture.completedFuture(null);
    }
    return site.rpc()
        .call(taker, TAKE_OVER, new HandOverOffer(site.peers().self(), copy, false))
        .thenAcceptAsync(
            taken -> {
              if (taken) {
                shared.store().remove(entry);
                handedOver.increment();
              }
            },
            worker);
  }

  /**
   * Offers the copies that only this node holds, the most wanted first, and keeps its own. Blocks
   * until all are offered, or {@code goOn} is false.
   */
  public void bequeath(List<Member> heirs, BooleanSupplier goOn) throws InterruptedException {
    leaving = true;
    ObjectIndex index = shared.store().index();
    List<Map.Entry<Double, IndexEntry>> byDemand = new ArrayList<>();
    for (Iterator<String> urls = index.urls(); urls.hasNext() && goOn.getAsBoolean(); ) {
      index.variants(urls.next()).stream()
          .filter(entry -> entry.role() == Role.PRIMARY)
          .forEach(entry -> byDemand.add(Map.entry(-demand.siteRate(entry.key().id()), entry)));
    }
    byDemand.sort(Map.Entry.comparingByKey());
    Semaphore turns = new Semaphore(BEQUESTS_AT_ONCE);
    for (Iterator<Map.Entry<Double, IndexEntry>> next = byDemand.iterator();
        next.hasNext() && goOn.getAsBoolean(); ) {
      if (turns.tryAcquire(100, TimeUnit.MILLISECONDS)) {
        var unused =
            bequeath(heirs, next.next().getValue())
                .whenComplete((done, failure) -> turns.release());
      }
    }
    while (goOn.getAsBoolean() && turns.availablePermits() < BEQUESTS_AT_ONCE) {
      Thread.sleep(20);
    }
  }

  private CompletableFuture<Boolean> bequeath(List<Member> heirs, IndexEntry entry) {
    Copy copy = shared.store().index().copyOf(entry);
    return shared
        .discovery()
        .otherHolders(entry.url(), entry.key().variant()::equals)
        .thenCompose(
            holders ->
                holders.stream().anyMatch(heirs::contains)
                    ? CompletableFuture.completedFuture(false)
                    : site.rpc()
                        .call(
                            capacityReports.poorestAmong(heirs, copy.key()),
                            TAKE_OVER,
                            new HandOverOffer(site.peers().self(), copy, true)))
        .thenApply(taken -> counted(taken, handedOver));
  }

  private CompletableFuture<Boolean> takeOver(HandOverOffer offer) {
    ObjectKey key = ObjectKey.ofId(offer.copy().key());
    // A secondary here is promoted without any help.
    if (leaving
        || shared.store().index().find(key) != null
        || !consult(rules -> rules.takesOver(offer.copy())).orElse(offer.leaving())) {
      return CompletableFuture.completedFuture(false);
    }
    site.expectPrimary().accept(key);
    return backgroundFetcher
        .takeOver(offer.holder(), key)
        .thenApply(held -> counted(held, takenOver));
  }

  private void heard(String node, CapacityReport report) {
    capacityReports.heard(node, report);
    oneByOne(adopting, report.unkept(), this::adopt);
  }

  private CompletableFuture<Void> adopt(CapacityReport.RefusedCopy object) {
    String url = object.url();
    Member self = site.peers().self();
    Route route = routes.holding(url);

    if (route == null
        || !route.isFetchedByKey(url)
        || !capacityReports.poorestFor(url).equals(self)
        || !consult(
                rules ->
                    rules.adopts(
                        new Copy(url, object.size(), object.pricedUnits(), Role.PRIMARY),
                        capacityReports.floorOf(self)))
            .orElse(false)
        || !shared.store().index().variants(url).isEmpty()
        || triedToAdopt.asMap().putIfAbsent(url, true) != null) {
      return CompletableFuture.completedFuture(null);
    }
    return backgroundFetcher.adopt(url).thenAccept(held -> counted(held, adopted));
  }

  private static boolean counted(boolean held, LongAdder count) {
    count.add(held ? 1 : 0);
    return held;
  }

  public Moves moves() {
    return new Moves(handedOver.sum(), takenOver.sum(), adopted.sum());
  }
}
