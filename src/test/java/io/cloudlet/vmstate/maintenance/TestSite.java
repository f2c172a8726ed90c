package io.cloudlet.vmstate.upkeep;

import io.cloudlet.cluster.Member;
import io.cloudlet.cluster.PeerCalls;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.delivery.exchange.Traffic;
import io.cloudlet.discovery.Peers;
import io.cloudlet.pricing.Prices;
import io.cloudlet.rig.TestStore;
import io.cloudlet.vmstate.chunk.Cutter;
import io.cloudlet.vmstate.chunk.Manifest;
import io.cloudlet.vmstate.chunk.PackSource;
import io.cloudlet.vmstate.chunk.Part;
import io.cloudlet.vmstate.register.Conditions;
import io.cloudlet.vmstate.register.Content;
import io.cloudlet.vmstate.register.Register;
import io.cloudlet.vmstate.register.SiteRegister;
import io.cloudlet.vmstate.register.StateName;
import io.cloudlet.vmstate.shelf.Extras;
import io.cloudlet.vmstate.shelf.Shelf;
import io.cloudlet.vmstate.site.Activity;
import io.cloudlet.vmstate.site.Copies;
import io.cloudlet.vmstate.site.Crew;
import io.cloudlet.vmstate.site.Packs;
import io.cloudlet.vmstate.site.Shelves;
import io.cloudlet.vmstate.write.Allowance;
import io.cloudlet.vmstate.write.Depot;
import io.cloudlet.vmstate.write.Upload;
import io.cloudlet.vmstate.write.Uploads;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.time.InstantSource;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.CompletionStage;
import java.util.stream.Collectors;
import org.assertj.core.api.ThrowableAssert;

/**
 * Three nodes in this process, on real folders. Any one can be made to crash at a given call
 * between them.
 */
final class TestSite implements AutoCloseable {
  static final StateName NAME = new StateName("", "state");

  /** Unwinds whatever the crashed node was doing. */
  static final class Crash extends Error {
    private static final long serialVersionUID = 1;
  }

  final class Node {
    final Member member;
    final PeerCalls calls = new PeerCalls();
    final TestStore store;
    final Shelf shelf;
    final Depot depot;
    final Sweeper sweeper;

    Node(String name) throws IOException {
      member = new Member(++lives, name, "", 0);
      store = TestStore.open(folder.resolve(name), 1L << 30);
      Path root = store.folder().vmStates();
      Crew crew =
          new Crew(
              new Peers(
                  member,
                  () ->
                      nodes.values().stream()
                          .filter(
                              node ->
                                  node != this
                                      && !node.member.name().equals(cutOff)
                                      && !name.equals(cutOff))
                          .map(node -> node.member)
                          .toList(),
                  Map.of()),
              calls,
              Runnable::run);
      shelf =
          new Shelf(
              root,
              new Shelf.Room() {
                @Override
                public boolean reserve(long bytes) {
                  return store.store().reserve(bytes, 0);
                }

                @Override
                public void reserveFound(long bytes) {
                  store.store().reserveFound(bytes);
                }

                @Override
                public void release(long bytes) {
                  store.store().unreserve(bytes);
                }
              },
              8 << 20);
      shelf.recover();
      shelf.buildIndex();
      Register register = new Register(root, System::nanoTime);
      register.recover(shelf.count() > 0);
      Extras extras = new Extras(store.store(), store.placement(), InstantSource.system());
      Shelves shelves = new Shelves(crew, shelf, extras, bytes -> {});
      Packs packs =
          new Packs(
              shelf,
              extras,
              shelves,
              new Traffic(new Prices(1, 0.1, Prices.Unit.BYTE), List.of(), url -> null),
              0);
      Copies copies = new Copies(crew, shelves, packs.quietly(), () -> 2);
      depot =
          new Depot(
              crew,
              shelves,
              packs,
              copies,
              new SiteRegister(register, crew, copies),
              new Activity(crew),
              Runnable::run,
              InstantSource.system());
      sweeper = new Sweeper(depot, shelf, extras, () -> false);
      calls.connect((peer, call, question, limit) -> carry(this, peer, call, question));
    }

    Upload begin(StateName name) {
      return new Uploads(depot, new Allowance(0), 1)
          .begin(new Upload.Order(name, new Conditions(null, null), null));
    }

    void put(StateName name, byte[] bytes) throws IOException {
      try (Upload upload = begin(name)) {
        send(upload, bytes);
        upload.commit(null);
      }
    }

    void delete(StateName name) {
      depot.register().change(name, former -> depot.register().here().next(name, former, null, 0));
    }

    /** Null if there is no such state. */
    byte[] read(StateName name) {
      depot.register().catchUp();
      Register register = depot.register().here();
      Content content = register.contentOf(register.get(name));
      return content == null ? null : read(content);
    }

    byte[] read(Content content) {
      PackSource packs = depot.packs().quietly();
      return packs.read(
          new Manifest(content.manifest(), packs).walk(0, content.size()).take(Integer.MAX_VALUE));
    }

    void sweep() {
      sweeper.listen();
      new Repacker(depot, shelf).repack(sweeper.sweep());
    }

    void repair() {
      Repairer repairer = new Repairer(depot, shelf);
      for (repairer.startPass(); repairer.isInPass(); ) {
        repairer.work();
      }
    }
  }

  private final Path folder;
  private final Map<String, Node> nodes = new TreeMap<>();
  private long lives;
  private String victim;
  private int callsLeft = -1;
  private String cutOff;

  TestSite(Path folder) throws IOException {
    this.folder = folder;
    startAll();
  }

  static void send(Upload upload, byte[] bytes) throws IOException {
    Cutter cutter = new Cutter(new ByteArrayInputStream(bytes));
    for (Part part = cutter.next(); part != null; part = cutter.next()) {
      upload.add(part);
    }
  }

  // Each call counts twice: a crash may come before it arrives, or before its answer does.
  private CompletionStage<byte[]> carry(Node from, Member to, String call, byte[] question) {
    step(from);
    CompletionStage<byte[]> answer =
        nodes.containsKey(to.name()) ? node(to.name()).calls.receive(call, question) : null;
    step(from);
    return nodes.containsKey(to.name())
        ? answer
        : CompletableFuture.failedFuture(new IOException("it has crashed"));
  }

  private void step(Node caller) {
    if (callsLeft-- == 0) {
      kill(victim);
    }
    if (!nodes.containsValue(caller)) {
      throw new Crash();
    }
  }

  /** Returns false if the work was over before that step. */
  boolean crashing(String name, int step, ThrowableAssert.ThrowingCallable work) throws Throwable {
    victim = name;
    callsLeft = step;
    try {
      work.call();
    } catch (Crash | CompletionException | Problem e) {
      if (nodes.containsKey(name)) {
        throw e;
      }
    }
    boolean crashed = callsLeft < 0;
    callsLeft = -1;
    return crashed;
  }

  Node node(String name) {
    return nodes.get(name);
  }

  List<Node> all() {
    return List.copyOf(nodes.values());
  }

  void cutOff(String name) {
    cutOff = name;
  }

  void kill(String name) {
    try {
      nodes.remove(name).store.close();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  void startAll() throws IOException {
    for (String name : List.of("a", "b", "c")) {
      if (!nodes.containsKey(name)) {
        nodes.put(name, new Node(name));
      }
    }
  }

  void settle() {
    for (int round = 0; round < 2; round++) {
      all().forEach(Node::sweep);
      all().forEach(Node::repair);
    }
    all().forEach(Node::sweep);
  }

  long usedBytes() {
    return all().stream().mapToLong(node -> node.shelf.usedBytes()).sum();
  }

  Collection<Long> copiesOfEachPack() {
    return all().stream()
        .flatMap(node -> node.shelf.ids().stream())
        .collect(Collectors.groupingBy(id -> id, Collectors.counting()))
        .values();
  }

  @Override
  public void close() {
    List.copyOf(nodes.keySet()).forEach(this::kill);
  }
}
