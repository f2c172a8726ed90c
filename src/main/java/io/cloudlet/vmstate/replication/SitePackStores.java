package io.cloudlet.vmstate.replication;

import static java.util.Objects.requireNonNull;

import io.cloudlet.cluster.Member;
import io.cloudlet.cluster.RpcType;
import io.cloudlet.proxy.message.HeadCodec;
import io.cloudlet.vmstate.chunk.ChunkLocation;
import io.cloudlet.vmstate.chunk.MalformedDataException;
import io.cloudlet.vmstate.chunk.Pack;
import io.cloudlet.vmstate.chunk.PackTable;
import io.cloudlet.vmstate.chunk.Sha256;
import io.cloudlet.vmstate.packstore.CachedPacks;
import io.cloudlet.vmstate.packstore.PackLease;
import io.cloudlet.vmstate.packstore.PackStore;
import io.vertx.core.buffer.Buffer;
import jakarta.ws.rs.GET;
import jakarta.ws.rs.PUT;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiConsumer;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.function.LongConsumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Gives access to the pack stores of all the site's nodes, and serves this node's store to its
 * peers. Any thread that may block can call it.
 */
public final class SitePackStores {
  private static final Duration RPC_TIMEOUT = Duration.ofMinutes(2);
  private static final int KEYS_PER_CALL = 4096;
  private static final RpcType<byte[], PackStore.Stored> PUT =
      new RpcType<>("vm-put", byte[].class, PackStore.Stored.class, RPC_TIMEOUT);
  private static final RpcType<Sha256, byte[]> GET =
      new RpcType<>("vm-get", Sha256.class, byte[].class, RPC_TIMEOUT);
  private static final RpcType<Sha256, byte[]> COPY =
      new RpcType<>("vm-copy", Sha256.class, byte[].class, RPC_TIMEOUT);
  private static final RpcType<Sha256, byte[]> TABLE =
      new RpcType<>("vm-table", Sha256.class, byte[].class, RPC_TIMEOUT);
  private static final RpcType<Search, ChunkLocation[]> FIND =
      new RpcType<>("vm-find", Search.class, ChunkLocation[].class, RPC_TIMEOUT);
  private static final RpcType<PackList, Sha256[]> HAS_PACKS =
      new RpcType<>("vm-roll", PackList.class, Sha256[].class, RPC_TIMEOUT);

  record Search(@Nullable PackLease hold, List<Long> keys) {}

  record PackList(@Nullable PackLease hold, List<Sha256> packs) {}

  private final BlockingPeerRpc nodes;
  private final PackStore packStore;
  private volatile boolean closed;

  public SitePackStores(
      BlockingPeerRpc nodes,
      PackStore packStore,
      CachedPacks cachedPacks,
      LongConsumer sentToPeers) {
    this.nodes = nodes;
    this.packStore = packStore;
    nodes.serve(
        PUT,
        bytes -> {
          ByteBuffer in = ByteBuffer.wrap(bytes);
          PackLease lease = new PackLease(HeadCodec.takeText(in), HeadCodec.takeText(in));
          return putHere(
              lease,
              Pack.parse(Sha256.read(in), Arrays.copyOfRange(bytes, in.position(), bytes.length)));
        });
    Function<Sha256, byte[]> bytesOf =
        id ->
            packStore
                .get(id)
                .or(() -> cachedPacks.pack(id, false))
                .map(Pack::bytes)
                .orElse(new byte[0]);
    nodes.serve(COPY, bytesOf);
    nodes.serve(
        GET,
        id -> {
          byte[] bytes = bytesOf.apply(id);
          sentToPeers.accept(bytes.length);
          return bytes;
        });
    nodes.serve(TABLE, id -> packStore.tableOf(id).map(PackTable::bytes).orElse(new byte[0]));
    nodes.serve(
        FIND, search -> packStore.find(search.hold(), search.keys()).toArray(ChunkLocation[]::new));
    nodes.serve(
        HAS_PACKS,
        request ->
            closed
                ? new Sha256[0]
                : (request.hold() == null
                        ? request.packs().stream().filter(packStore::has)
                        : packStore.confirm(request.hold(), request.packs()).stream())
                    .toArray(Sha256[]::new));
  }

  /**
   * Prepares this node to leave. Its packs can still be read, but they no longer count as copies,
   * and it accepts no new ones.
   */
  public void close() {
    closed = true;
  }

  private PackStore.Stored putHere(PackLease lease, Pack pack) {
    return closed ? PackStore.Stored.NO_ROOM : packStore.put(lease, pack);
  }

  /** Stores a pack on one node, and returns empty if that node does not answer. */
  Optional<PackStore.Stored> put(Member member, PackLease lease, Pack pack) {
    if (member.equals(nodes.self())) {
      return Optional.of(putHere(lease, pack));
    }
    Buffer head = Buffer.buffer();
    HeadCodec.putText(head, lease.id());
    HeadCodec.putText(head, lease.node());
    ByteBuffer out =
        ByteBuffer.allocate(head.length() + Sha256.BYTES + pack.bytes().length)
            .put(head.getBytes());
    return nodes.call(member, PUT, pack.id().writeTo(out).put(pack.bytes()).array());
  }

  /** Fetches a pack from a peer for internal use, which earns the peer no rebate. */
  public Optional<Pack> packFromPeer(Sha256 id) {
    return fromPeer(COPY, id, Pack::parse, (peer, pack) -> {});
  }

  /** Fetches a pack from a peer for a client, and tells {@code onServed} which peer served it. */
  Optional<Pack> packFromPeer(Sha256 id, BiConsumer<Member, Pack> onServed) {
    return fromPeer(GET, id, Pack::parse, onServed);
  }

  Optional<PackTable> tableFromPeer(Sha256 id) {
    return fromPeer(TABLE, id, PackTable::parse, (peer, table) -> {});
  }

  private <T> Optional<T> fromPeer(
      RpcType<Sha256, byte[]> type,
      Sha256 id,
      BiFunction<Sha256, byte[], T> parser,
      BiConsumer<Member, T> onServed) {
    for (Member peer : nodes.nearest(id.toString())) {
      try {
        Optional<T> found =
            nodes
                .call(peer, type, id)
                .filter(bytes -> bytes.length > 0)
                .map(bytes -> parser.apply(id, bytes));
        if (found.isPresent()) {
          onServed.accept(peer, found.get());
          return found;
        }
      } catch (MalformedDataException corrupted) {
        // The next peer may have it too.
      }
    }
    return Optional.empty();
  }

  /** Finds the site's chunks that have these keys, and prefers those on this node. */
  public Collection<ChunkLocation> find(@Nullable PackLease lease, List<Long> keys) {
    Map<Long, ChunkLocation> found = new HashMap<>();
    List<Member> members = nodes.answering();
    for (List<Member> asked : List.of(members.subList(0, 1), members.subList(1, members.size()))) {
      List<Long> wanted = keys.stream().filter(key -> !found.containsKey(key)).distinct().toList();
      for (int at = 0; at < wanted.size(); at += KEYS_PER_CALL) {
        nodes
            .call(
                asked,
                FIND,
                new Search(lease, wanted.subList(at, Math.min(wanted.size(), at + KEYS_PER_CALL))))
            .values()
            .stream()
            .flatMap(Stream::of)
            .forEach(location -> found.putIfAbsent(location.chunk().key(), location));
      }
    }
    return found.values();
  }

  /**
   * Returns the nodes among these that store each pack, best ranked first. If a lease is given,
   * each node also syncs and leases its copies, as in {@link PackStore#confirm}.
   */
  public Map<Sha256, List<Member>> holders(
      List<Member> among, @Nullable PackLease lease, List<Sha256> packs) {
    Map<Sha256, List<Member>> holders = new LinkedHashMap<>();
    packs.forEach(pack -> holders.put(pack, new ArrayList<>()));
    nodes
        .call(among, HAS_PACKS, new PackList(lease, packs))
        .forEach(
            (member, held) ->
                Stream.of(held).forEach(pack -> requireNonNull(holders.get(pack)).add(member)));
    holders.forEach((pack, members) -> members.sort(Member.rankFor(pack.toString())));
    return holders;
  }
}
