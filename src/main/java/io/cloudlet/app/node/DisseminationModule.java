package io.cloudlet.node;

import io.cloudlet.delivery.Commons;
import io.cloudlet.delivery.Errands;
import io.cloudlet.delivery.origin.Routes;
import io.cloudlet.dissemination.Balancer;
import io.cloudlet.dissemination.Catalogues;
import io.cloudlet.dissemination.Jobs;
import io.cloudlet.dissemination.Leaders;
import io.cloudlet.dissemination.Pins;
import io.cloudlet.dissemination.Porter;
import io.cloudlet.dissemination.Prefetcher;
import io.cloudlet.dissemination.Refresher;
import io.cloudlet.dissemination.SiteDemand;
import io.cloudlet.dissemination.TagList;
import io.cloudlet.dissemination.Tags;
import io.cloudlet.events.DemandDigest;
import io.cloudlet.events.EventBus;
import io.cloudlet.events.EventType;
import io.cloudlet.replacement.ReplacementPolicy;
import io.cloudlet.replacement.SplitPolicy;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A node's part in dissemination: digests, tags, hand-over, prefetches and early refreshes. */
public final class Spreading implements AutoCloseable {
  private static final Duration DIGEST_PERIOD = Duration.ofSeconds(1);
  private static final Duration REFRESH_PERIOD = Duration.ofMillis(100);
  private static final int PREFETCHES_AT_ONCE = 4;

  /** What the policy sees, and so must exist before the store. */
  public record Views(SiteDemand demand, ReplacementPolicy policy, Tags tags, Pins pins) {}

  private final Errands errands = new Errands();
  private final List<Chores> prefetchThreads =
      Stream.generate(() -> new Chores("prefetch")).limit(PREFETCHES_AT_ONCE).toList();
  private final Chores pinsThread = new Chores("pins");
  private final Views views;
  private final Commons commons;
  private final Chores chores;
  private final TagList tagList;
  private final Balancer balancer;
  private final Refresher refresher;
  private final Jobs jobs;
  private final Leaders leaders;
  private final Catalogues catalogues;
  private final Prefetcher prefetcher;

  Spreading(
      Path folder,
      Views views,
      Commons commons,
      Routes routes,
      Balancer.Site site,
      HeapBudget budget,
      Chores chores) {
    this.views = views;
    this.commons = commons;
    this.chores = chores;
    tagList =
        new TagList(folder, views.tags(), routes, commons, site.peers(), site.calls(), chores);
    balancer = new Balancer(views.policy(), views.demand(), commons, routes, errands, site, chores);
    refresher = new Refresher(commons.store().index(), routes, errands, commons.clock());
    leaders = new Leaders(views.demand());
    jobs = new Jobs(folder, budget.prefetchBytes());
    catalogues = new Catalogues(routes.names(), errands);
    prefetcher =
        new Prefetcher(
            jobs,
            new Porter(routes.names(), errands, views.pins(), commons, site.peers(), site.calls()),
            catalogues,
            routes.names(),
            commons,
            site.peers());
    site.events().subscribeWithTime(EventType.POPULARITY, tagList::heard);
    site.events().subscribe(EventType.PREFETCH, jobs::addShared);
  }

  /** Call this once the store is recovered. */
  void start(EventBus events) {
    events.subscribe(
        EventType.DEMAND,
        (node, digest) -> {
          views.demand().heard(digest, commons.placement());
          counted(digest);
        });
    chores.every(
        DIGEST_PERIOD,
        () -> {
          counted(views.demand().publishDigest());
          balancer.round();
          tagList.spread();
        });
    chores.every(REFRESH_PERIOD, refresher::refreshWhatIsDue);
    pinsThread.every(
        DIGEST_PERIOD, () -> views.pins().tend(commons.store().index(), commons.clock().millis()));
  }

  private void counted(DemandDigest digest) {
    refresher.heard(digest);
    leaders.heard(digest);
  }

  /** Call this once the members are known, since they share a provider's jobs. */
  void startPrefetching() {
    prefetchThreads.forEach(thread -> thread.execute(prefetcher::work));
  }

  Errands errands() {
    return errands;
  }

  public Views views() {
    return views;
  }

  public TagList tagList() {
    return tagList;
  }

  public Balancer.Moves moves() {
    return balancer.moves();
  }

  public long refreshed() {
    return refresher.refreshed();
  }

  Balancer balancer() {
    return balancer;
  }

  public Leaders leaders() {
    return leaders;
  }

  /** The share of its space that {@code split} allows duplicates; null under any other policy. */
  public @Nullable Double lambda() {
    return views.policy() instanceof SplitPolicy split
        ? commons.placement().consult(split::lambda)
        : null;
  }

  public Jobs jobs() {
    return jobs;
  }

  public Catalogues catalogues() {
    return catalogues;
  }

  public Prefetcher prefetcher() {
    return prefetcher;
  }

  @Override
  public void close() {
    prefetchThreads.forEach(Chores::close);
    pinsThread.close();
  }
}
