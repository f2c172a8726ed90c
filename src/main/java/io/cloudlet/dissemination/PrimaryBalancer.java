package io.cloudlet.dissemination;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import io.cloudlet.cluster.CallType;
import io.cloudlet.cluster.Member;
import io.cloudlet.cluster.PeerCalls;
import io.cloudlet.delivery.Commons;
import io.cloudlet.delivery.Errands;
import io.cloudlet.delivery.origin.Route;
import io.cloudlet.delivery.origin.Routes;
import io.cloudlet.discovery.Peers;
import io.cloudlet.events.EventBus;
import io.cloudlet.events.EventType;
import io.cloudlet.events.Standing;
import io.cloudlet.replacement.Copy;
import io.cloudlet.replacement.ReplacementPolicy;
import io.cloudlet.replacement.Role;
import io.cloudlet.replacement.Sharing;
import io.cloudlet.replacement.SharingPolicy;
import io.cloudlet.store.Entry;
import io.cloudlet.store.Index;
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
public final class Balancer {
  private static final Duration LONGEST_MOVE = Duration.ofMinutes(10);
  private static final CallType<Offer, Boolean> TAKE_OVER =
      new CallType<>("take-over", Offer.class, Boolean.class, LONGEST_MOVE);
  private static final int MOST_REMEMBERED = 1024;
  private static final int BEQUESTS_AT_ONCE = 16;

  /** What has moved since the node started, in objects. */
  public record Moves(long handedOver, long takenOver, long adopted) {}

  /**
   * If the holder is {@code leaving}, a node whose policy does not share tries to keep the copy
   * too.
   */
  record Offer(Member holder, Copy copy, boolean leaving) {}

  private final @Nullable Sharing sharing;
  private final SiteDemand demand;
  private final Standings standings;
  private final Commons commons;
  private final Routes routes;
  private final Errands errands;
  private final Site site;
  private final Executor worker;
  private final AtomicBoolean handing = new AtomicBoolean();
  private final AtomicBoolean adopting = new AtomicBoolean();
  private final Cache<String, Boolean> triedToAdopt =
      Caffeine.newBuilder().maximumSize(MOST_REMEMBERED).expireAfterWrite(LONGEST_MOVE).build();
  private volatile boolean leaving;
  private final LongAdder handedOver = new LongAdder();
  private final LongAdder takenOver = new LongAdder();
  private final LongAdder adopted = new LongAdder();

  /**
   * The ways to the other nodes.
   *
   * @param expectPrimary hears of a copy whose former holder is about to drop it
   */
  public record Site(
      Peers peers, PeerCalls calls, EventBus events, Consumer<ObjectKey> expectPrimary) {}

  /** With a policy that does not share, it only keeps count of the site's copies. */
  public Balancer(
      ReplacementPolicy policy,
      SiteDemand demand,
      Commons commons,
      Routes routes,
      Errands errands,
      Site site,
      Executor worker) {
    sharing = policy instanceof SharingPolicy shares ? new Sharing(shares, demand) : null;
    this.demand = demand;
    this.commons = commons;
    this.routes = routes;
    this.errands = errands;
    this.site = site;
    this.worker = worker;
    standings = new Standings(site.events(), site.peers());
    commons.store().index().watch(standings);
    site.events().subscribe(EventType.STANDING, this::heard);
    site.calls()
        .answer(
            TAKE_OVER,
            offer ->
                CompletableFuture.completedFuture(offer).thenComposeAsync(this::takeOver, worker));
  }

  private <T> Optional<T> consult(Function<Sharing, T> question) {
    return Optional.ofNullable(sharing)
        .map(rules -> commons.placement().consult(() -> question.apply(rules)));
  }

  /** Call this about once a second. */
  public void round() {
    long objects = commons.store().index().count();
    standings.publish(objects, leaving ? null : consult(Sharing::floor).orElse(null));
    demand.setCopiesInSite(standings.copiesInSite(objects));
    double lowest =
        site.peers().others().stream()
            .mapToDouble(standings::floorOf)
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
    Member taker = standings.poorestFor(copy.key());
    Entry entry = commons.store().index().find(ObjectKey.ofId(copy.key()));
    if (entry == null || demand.isPinned(copy.key()) || taker.equals(site.peers().self())) {
      return CompletableFuture.completedFuture(null);
    }
    return site.calls()
        .ask(taker, TAKE_OVER, new Offer(site.peers().self(), copy, false))
        .thenAcceptAsync(
            taken -> {
              if (taken) {
                commons.store().remove(entry);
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
    Index index = commons.store().index();
    List<Map.Entry<Double, Entry>> byDemand = new ArrayList<>();
    for (Iterator<String> urls = index.urls(); urls.hasNext() && goOn.getAsBoolean(); ) {
      index.variants(urls.next()).stream()
          .filter(entry -> entry.role() == Role.PRIMARY)
          .forEach(entry -> byDemand.add(Map.entry(-demand.siteRate(entry.key().id()), entry)));
    }
    byDemand.sort(Map.Entry.comparingByKey());
    Semaphore turns = new Semaphore(BEQUESTS_AT_ONCE);
    for (Iterator<Map.Entry<Double, Entry>> next = byDemand.iterator();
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

  private CompletableFuture<Boolean> bequeath(List<Member> heirs, Entry entry) {
    Copy copy = commons.store().index().copyOf(entry);
    return commons
        .discovery()
        .otherHolders(entry.url(), entry.key().variant()::equals)
        .thenCompose(
            holders ->
                holders.stream().anyMatch(heirs::contains)
                    ? CompletableFuture.completedFuture(false)
                    : site.calls()
                        .ask(
                            standings.poorestAmong(heirs, copy.key()),
                            TAKE_OVER,
                            new Offer(site.peers().self(), copy, true)))
        .thenApply(taken -> counted(taken, handedOver));
  }

  private CompletableFuture<Boolean> takeOver(Offer offer) {
    ObjectKey key = ObjectKey.ofId(offer.copy().key());
    // A secondary here is promoted without any help.
    if (leaving
        || commons.store().index().find(key) != null
        || !consult(rules -> rules.takesOver(offer.copy())).orElse(offer.leaving())) {
      return CompletableFuture.completedFuture(false);
    }
    site.expectPrimary().accept(key);
    return errands.takeOver(offer.holder(), key).thenApply(held -> counted(held, takenOver));
  }

  private void heard(String node, Standing standing) {
    standings.heard(node, standing);
    oneByOne(adopting, standing.unkept(), this::adopt);
  }

  private CompletableFuture<Void> adopt(Standing.Unkept object) {
    String url = object.url();
    Member self = site.peers().self();
    Route route = routes.holding(url);

    if (route == null
        || !route.isFetchedByKey(url)
        || !standings.poorestFor(url).equals(self)
        || !consult(
                rules ->
                    rules.adopts(
                        new Copy(url, object.size(), object.pricedUnits(), Role.PRIMARY),
                        standings.floorOf(self)))
            .orElse(false)
        || !commons.store().index().variants(url).isEmpty()
        || triedToAdopt.asMap().putIfAbsent(url, true) != null) {
      return CompletableFuture.completedFuture(null);
    }
    return errands.adopt(url).thenAccept(held -> counted(held, adopted));
  }

  private static boolean counted(boolean held, LongAdder count) {
    count.add(held ? 1 : 0);
    return held;
  }

  public Moves moves() {
    return new Moves(handedOver.sum(), takenOver.sum(), adopted.sum());
  }
}
