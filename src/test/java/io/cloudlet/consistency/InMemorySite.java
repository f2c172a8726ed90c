package io.cloudlet.consistency;

import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.cloudlet.cluster.Member;
import io.cloudlet.cluster.PeerRpc;
import io.cloudlet.core.http.PurgeStatus;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.purge.PurgeLog;
import io.cloudlet.core.purge.PurgeMode;
import io.cloudlet.core.purge.PurgeScope;
import io.cloudlet.core.purge.StoredPurges;
import io.cloudlet.rig.Heads;
import io.cloudlet.rig.PurgeLogs;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.ConnectException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;

/** Purge replicators that call each other in memory. Everything runs on the test's thread. */
final class InMemorySite {
  private static final ObjectMapper JSON = new ObjectMapper();
  private static final long AMPLE_BYTES = 1L << 30;

  /** What a node would do with one of its copies. */
  enum CopyState {
    SERVED,
    PURGED,
    /** It is revalidated until the node has caught up. */
    UNCONFIRMED,
    /** It is revalidated once, since purges were lost. */
    REVALIDATED
  }

  private final Path root;
  private final List<Node> nodes = new ArrayList<>();
  private long now = Heads.NOW;
  private int lastId;

  /** How long each message is on its way. */
  Duration latency = Duration.ZERO;

  InMemorySite(Path root) {
    this.root = root;
  }

  /** Starts a node on an empty folder, and lets all that run meet it. */
  Node join(String name) {
    Node node = new Node(name);
    nodes.add(node);
    node.wipe();
    node.start();
    updateViews();
    nodes.stream().filter(other -> other.running).forEach(Node::runForASecond);
    return node;
  }

  /** Gives each running node a view of the others that run. */
  void updateViews() {
    List<Node> running = nodes.stream().filter(node -> node.running).toList();
    for (Node node : running) {
      node.replicator.viewChanged(
          running.stream().filter(other -> other != node).map(other -> other.member).toList());
    }
  }

  private CompletionStage<byte[]> carry(Node from, Member to, String rpc, byte[] message) {
    from.called.add(to.name());
    Node target =
        nodes.stream()
            .filter(node -> node.running && node.port == to.peerPort())
            .findFirst()
            .orElse(null);
    if (target == null) {
      return CompletableFuture.failedFuture(new ConnectException("refused"));
    }
    if (target.linkFailure != null || from.linkFailure != null) {
      return CompletableFuture.failedFuture(
          target.linkFailure != null ? target.linkFailure : from.linkFailure);
    }
    boolean old = from.firstRelease || target.firstRelease;
    return target
        .rpc
        .receive(rpc, delivered(message, old))
        .thenApply(answer -> delivered(answer, old));
  }

  private byte[] delivered(byte[] message, boolean inTheFirstForm) {
    now += latency.toMillis();
    try {
      return inTheFirstForm
          ? JSON.writeValueAsBytes(
              ((ObjectNode) JSON.readTree(message)).retain("from", "sure", "news"))
          : message;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** One node, through all its restarts. */
  final class Node {
    private final String name;
    private final List<StoredPurges.JournalLine> journal = new ArrayList<>();
    private final Map<String, ResponseHead> copies = new HashMap<>();
    private PeerRpc rpc;
    private boolean running;
    private boolean lostRecords;

    final List<String> called = new ArrayList<>();
    Path folder;
    Member member;
    PurgeLog log;
    PurgeReplicator replicator;
    int port = ++lastId;
    long logBytes = AMPLE_BYTES;
    Duration clockOffset = Duration.ZERO;
    boolean hasBroker;
    boolean brokerCaughtUp;

    /** If set, it sends and understands only the fields of release 0.1.0. */
    boolean firstRelease;

    /** If set, each call to or from the node fails so. */
    Exception linkFailure;

    private Node(String name) {
      this.name = name;
    }

    /** Starts as {@code ConsistencyModule} does. The node has no view and has called no one. */
    void start() {
      startWithoutPeerPort();
      openPeerPort();
    }

    void openPeerPort() {
      rpc.connect((peer, type, message, limit) -> carry(this, peer, type, message));
    }

    void startWithoutPeerPort() {
      boolean restarts = !journal.isEmpty() || lostRecords;
      InstantSource clock = () -> Instant.ofEpochMilli(now).plus(clockOffset);
      PurgeArchive archive = new PurgeArchive(folder.resolve("archive"), AMPLE_BYTES);
      member = new Member(++lastId, name, "", port);
      log = PurgeLogs.open(journal, lostRecords, logBytes, clock, archive::add);
      rpc = new PeerRpc();
      replicator =
          new PurgeReplicator(
              new PurgeReplicator.PurgeState(
                  log, archive, new MemberFile(folder, true, false), lostRecords),
              member,
              rpc,
              () -> brokerCaughtUp,
              Runnable::run,
              clock);
      if (restarts) {
        replicator.restarted(hasBroker);
      }
      lostRecords = false;
      running = true;
    }

    void stop() {
      running = false;
    }

    void wipe() {
      journal.clear();
      copies.clear();
      try {
        folder = Files.createTempDirectory(root, name);
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }

    /** Cuts the journal back to its snapshot, in a way that the next start notices. */
    void loseRecords() {
      journal.removeIf(line -> line.applied() != null);
      lostRecords = true;
    }

    void runForASecond() {
      for (long i = Duration.ofSeconds(1).dividedBy(PurgeReplicator.TICK); i > 0; i--) {
        replicator.tick();
      }
    }

    /** Applies a purge here and tells no one. */
    void issue(String url) {
      log.issue("", PurgeMode.HARD, new PurgeScope(List.of(url), List.of(), List.of()));
    }

    PurgeReplicator.ReachedNodes purge(String url) {
      issue(url);
      return replicator.replicate().getNow(null);
    }

    void store(String... urls) {
      for (String url : urls) {
        copies.put(url, log.epoch().stamp(Heads.response(200, "Cache-Control: max-age=86400")));
      }
    }

    /** Carries the records out on the copies, and retires those that are past the retention. */
    void sweep(Duration retention) {
      now += 1;
      copies.replaceAll((url, head) -> afterPurges(url));
      log.retire(log.epoch().number(), retention);
    }

    private ResponseHead afterPurges(String url) {
      ResponseHead head = copies.get(url);
      return head == null ? null : log.epoch().applyPurges(url, head, now);
    }

    CopyState stateOf(String url) {
      if (!copies.containsKey(url)) {
        throw new IllegalArgumentException(name + " never stored " + url);
      }
      ResponseHead head = afterPurges(url);
      if (head == null) {
        return CopyState.PURGED;
      }
      if (PurgeStatus.in(head) == PurgeStatus.MISSED) {
        return CopyState.REVALIDATED;
      }
      return log.epoch().predatesCatchUp(url, head) ? CopyState.UNCONFIRMED : CopyState.SERVED;
    }
  }
}
