package io.cloudlet.node;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.cloudlet.backhaul.Throttle;
import io.cloudlet.cluster.Member;
import io.cloudlet.config.VmSettings;
import io.cloudlet.delivery.Commons;
import io.cloudlet.dissemination.Pins;
import io.cloudlet.events.EventBus;
import io.cloudlet.events.EventType;
import io.cloudlet.store.ObjectStore;
import io.cloudlet.tls.OriginTrust;
import io.cloudlet.vmstate.Handoffs;
import io.cloudlet.vmstate.Handover;
import io.cloudlet.vmstate.OtherSites;
import io.cloudlet.vmstate.Starts;
import io.cloudlet.vmstate.States;
import io.cloudlet.vmstate.Synthesis;
import io.cloudlet.vmstate.chunk.PackSource;
import io.cloudlet.vmstate.register.Content;
import io.cloudlet.vmstate.register.Register;
import io.cloudlet.vmstate.register.SiteRegister;
import io.cloudlet.vmstate.register.StateName;
import io.cloudlet.vmstate.remote.Link;
import io.cloudlet.vmstate.shelf.Extras;
import io.cloudlet.vmstate.shelf.Shelf;
import io.cloudlet.vmstate.site.Activity;
import io.cloudlet.vmstate.site.Company;
import io.cloudlet.vmstate.site.Copies;
import io.cloudlet.vmstate.site.Crew;
import io.cloudlet.vmstate.site.Packs;
import io.cloudlet.vmstate.site.Shelves;
import io.cloudlet.vmstate.upkeep.Evacuation;
import io.cloudlet.vmstate.upkeep.Upkeep;
import io.cloudlet.vmstate.write.Allowance;
import io.cloudlet.vmstate.write.Depot;
import io.cloudlet.vmstate.write.Uploads;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.UUID;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.stream.Stream;
import javax.net.ssl.SSLSocketFactory;

/** A node's part in keeping the site's VM states. */
public final class VmStates implements AutoCloseable {

  private static final Duration TICK = Duration.ofSeconds(1);

  private final Chores upkeepThread = new Chores("vm-upkeep");
  // The others can wait minutes for a peer, and so long a step would not count towards a ttl.
  private final Chores ttlThread = new Chores("vm-ttl");
  private final Chores errandsThread = new Chores("vm-errands");
  private final ThreadPoolExecutor workers = Threads.pool("vm-worker", 64, 0);
  private final Shelf shelf;
  private final Register register;
  private final Company company;
  private final Depot depot;
  private final Uploads uploads;
  private final Handoffs handoffs;
  private final States states;
  private final Synthesis synthesis;
  private final Starts starts;
  private final Upkeep upkeep;

  VmStates(
      Launch launch,
      Commons commons,
      Cooperation cooperation,
      Pins pins,
      EventBus events,
      HeapBudget budget) {
    VmSettings settings = launch.settings().vm();
    Path folder = launch.folder().vmStates();
    workers.setRejectedExecutionHandler(new ThreadPoolExecutor.CallerRunsPolicy());
    Crew crew =
        new Crew(cooperation.peers(), cooperation.calls(), Threads.pool("vm-peer", 16, 256));
    shelf = new Shelf(folder, roomIn(commons.store(), pins), budget.shelfBytes());
    register = new Register(folder, System::nanoTime);
    company = new Company(folder, crew, launch.wiring());
    Extras extras = new Extras(commons.store(), commons.placement(), commons.clock().wall());
    Shelves shelves =
        new Shelves(
            crew,
            shelf,
            extras,
            bytes -> commons.traffic().general().served().transfer().accept(bytes));
    Packs packs = new Packs(shelf, extras, shelves, commons.traffic(), budget.recentPackBytes());
    Copies copies =
        new Copies(crew, shelves, packs.quietly(), () -> company.isAlone() ? 1 : settings.copies());
    depot =
        new Depot(
            crew,
            shelves,
            packs,
            copies,
            new SiteRegister(register, crew, copies),
            new Activity(crew),
            workers,
            commons.clock().wall());
    uploads = new Uploads(depot, new Allowance(settings.quota()), budget.vmUploads());
    Throttle throttle = cooperation.throttle();
    OtherSites sites =
        new OtherSites(
            addressesOf(launch),
            bytes -> {
              commons.traffic().general().downloaded().addBytes(bytes);
              if (throttle.isLimited()) {
                throttle.pay(bytes).join();
              }
            },
            depot,
            extras);
    handoffs = new Handoffs(folder, depot, uploads, sites);
    states = new States(depot, sites, handoffs, settings.upstream());
    synthesis = new Synthesis(workers, budget.vmWindows());
    starts = new Starts(depot);
    upkeep = new Upkeep(depot, shelf, extras, company::isAlone);
    events.subscribe(
        EventType.HANDOFF,
        (identity, asked) -> {
          StateName name = new StateName(requireNonNullElse(asked.owner(), ""), asked.name());
          if (asked.to().equals(launch.settings().site())) {
            handoffs.add(
                new Handover.Order(
                    UUID.nameUUIDFromBytes(identity.getBytes(UTF_8)).toString(),
                    name,
                    asked.from(),
                    false,
                    true));
          }
        });
  }

  private static Shelf.Room roomIn(ObjectStore store, Pins pins) {
    pins.yieldTo(store::reservedBytes);
    return new Shelf.Room() {
      @Override
      public boolean reserve(long bytes) {
        return store.reserve(bytes, pins.usedBytes());
      }

      @Override
      public void reserveFound(long bytes) {
        store.reserveFound(bytes);
      }

      @Override
      public void release(long bytes) {
        store.unreserve(bytes);
      }
    };
  }

  private static Map<String, Link.Address> addressesOf(Launch launch) {
    Map<String, Link.Address> addresses = new TreeMap<>();
    SSLSocketFactory tls =
        launch.originTrust() == null ? null : OriginTrust.socketsTrusting(launch.originTrust());
    launch
        .settings()
        .vm()
        .sites()
        .forEach(
            (name, site) -> addresses.put(name, new Link.Address(site.api(), site.token(), tls)));
    return addresses;
  }

  /** Call this before the store is recovered, which gets what room is left. */
  void recover() throws IOException {
    shelf.recover();
    register.recover(shelf.count() > 0);
    upkeep.refreshDoubt();
    workers.execute(shelf::buildIndex);
  }

  /** Call this once the members are known. */
  void start() {
    errandsThread.execute(company::look);
    upkeepThread.every(TICK, upkeep::tick);
    ttlThread.every(TICK, register::tick);
    List.<Runnable>of(company::look, uploads::tick, handoffs::tick, starts::publish)
        .forEach(errand -> errandsThread.every(TICK, errand));
  }

  /**
   * The figures for {@code /v1/stats}.
   *
   * @param states and {@code size} are the site's; the others are this node's
   */
  public record Figures(
      long states, long size, int packs, long diskUsed, int packsLackingCopies, int uploads) {}

  public Figures figures() {
    List<Content> all =
        register.live().flatMap(state -> Stream.ofNullable(register.contentOf(state))).toList();
    return new Figures(
        all.size(),
        all.stream().mapToLong(Content::size).sum(),
        shelf.count(),
        shelf.usedBytes(),
        upkeep.packsLackingCopies(),
        uploads.underWay());
  }

  void evacuate(List<Member> heirs) {
    Evacuation.run(depot, shelf, heirs);
  }

  List<String> warnings() {
    return upkeep.warnings();
  }

  public States states() {
    return states;
  }

  public Uploads uploads() {
    return uploads;
  }

  public Handoffs handoffs() {
    return handoffs;
  }

  public Synthesis synthesis() {
    return synthesis;
  }

  public Starts starts() {
    return starts;
  }

  public PackSource packs() {
    return depot.packs();
  }

  @Override
  public void close() {
    upkeepThread.close();
    errandsThread.close();
    ttlThread.close();
    register.saveTimers();
    workers.shutdownNow();
  }
}
