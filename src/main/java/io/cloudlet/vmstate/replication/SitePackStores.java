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

/** Every node's shelf, as one. Calls block. */
public final class SitePackStores {
  private static final Duration LIMIT = Duration.ofMinutes(2);
  private static final int KEYS_PER_CALL = 4096;
  private static final RpcType<byte[], PackStore.Stored> PUT =
      new RpcType<>("vm-put", byte[].class, PackStore.Stored.class, LIMIT);
  private static final RpcType<Sha256, byte[]> GET =
      new RpcType<>("vm-get", Sha256.class, byte[].class, LIMIT);
  private static final RpcType<Sha256, byte[]> COPY =
      new RpcType<>("vm-copy", Sha256.class, byte[].class, LIMIT);
  private static final RpcType<Sha256, byte[]> TABLE =
      new RpcType<>("vm-table", Sha256.class, byte[].class, LIMIT);
  private static final RpcType<Search, ChunkLocation[]> FIND =
      new RpcType<>("vm-find", Search.class, ChunkLocation[].class, LIMIT);
  private static final RpcType<PackList, Sha256[]> ROLL =
      new RpcType<>("vm-roll", PackList.class, Sha256[].class, LIMIT);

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
          PackLease hold = new PackLease(HeadCodec.takeText(in), HeadCodec.takeText(in));
          return putHere(
              hold,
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
        ROLL,
        roll ->
            closed
                ? new Sha256[0]
                : (roll.hold() == null
                        ? roll.packs().stream().filter(packStore::has)
                        : packStore.confirm(roll.hold(), roll.packs()).stream())
                    .toArray(Sha256[]::new));
  }

  /** From now on this node's packs can be read, but count as no copies, and it takes no more. */
  public void close() {
    closed = true;
  }

  private PackStore.Stored putHere(PackLease hold, Pack pack) {
    return closed ? PackStore.Stored.NO_ROOM : packStore.put(hold, pack);
  }

  /** Empty if the node does not answer. */
  Optional<PackStore.Stored> put(Member member, PackLease hold, Pack pack) {
    if (member.equals(nodes.self())) {
      return Optional.of(putHere(hold, pack));
    }
    Buffer head = Buffer.buffer();
    HeadCodec.putText(head, hold.id());
    HeadCodec.putText(head, hold.node());
    ByteBuffer out =
        ByteBuffer.allocate(head.length() + Sha256.BYTES + pack.bytes().length)
            .put(head.getBytes());
    return nodes.ask(member, PUT, pack.id().writeTo(out).put(pack.bytes()).array());
  }

  /** For upkeep, which earns the peer no rebate. */
  public Optional<Pack> packOfAPeer(Sha256 id) {
    return ofAPeer(COPY, id, Pack::parse, (peer, pack) -> {});
  }

  /** For a client. {@code taken} hears which peer served it. */
  Optional<Pack> packOfAPeer(Sha256 id, BiConsumer<Member, Pack> taken) {
    return ofAPeer(GET, id, Pack::parse, taken);
  }

  Optional<PackTable> tableOfAPeer(Sha256 id) {
    return ofAPeer(TABLE, id, PackTable::parse, (peer, table) -> {});
  }

  private <T> Optional<T> ofAPeer(
      RpcType<Sha256, byte[]> type,
      Sha256 id,
      BiFunction<Sha256, byte[], T> parser,
      BiConsumer<Member, T> taken) {
    for (Member peer : nodes.nearest(id.toString())) {
      try {
        Optional<T> found =
            nodes
                .ask(peer, type, id)
                .filter(bytes -> bytes.length > 0)
                .map(bytes -> parser.apply(id, bytes));
        if (found.isPresent()) {
          taken.accept(peer, found.get());
          return found;
        }
      } catch (MalformedDataException spoiledOnTheWay) {
        // The next peer may have it too.
      }
    }
    return Optional.empty();
  }

  /** The site's chunks that have these keys; this node's own if it has them. */
  public Collection<ChunkLocation> find(@Nullable PackLease hold, List<Long> keys) {
    Map<Long, ChunkLocation> found = new HashMap<>();
    List<Member> members = nodes.answering();
    for (List<Member> asked : List.of(members.subList(0, 1), members.subList(1, members.size()))) {
      List<Long> wanted = keys.stream().filter(key -> !found.containsKey(key)).distinct().toList();
      for (int at = 0; at < wanted.size(); at += KEYS_PER_CALL) {
        nodes
            .ask(
                asked,
                FIND,
                new Search(hold, wanted.subList(at, Math.min(wanted.size(), at + KEYS_PER_CALL))))
            .values()
            .stream()
            .flatMap(Stream::of)
            .forEach(location -> found.putIfAbsent(location.chunk().key(), location));
      }
    }
    return found.values();
  }

  /**
   * Who among these keeps each pack, best ranked first. With a hold, see {@link PackStore#confirm}.
   */
  public Map<Sha256, List<Member>> holders(
      List<Member> among, @Nullable PackLease hold, List<Sha256> packs) {
    Map<Sha256, List<Member>> holders = new LinkedHashMap<>();
    packs.forEach(pack -> holders.put(pack, new ArrayList<>()));
    nodes
        .ask(among, ROLL, new PackList(hold, packs))
        .forEach(
            (member, held) ->
                Stream.of(held).forEach(pack -> requireNonNull(holders.get(pack)).add(member)));
    holders.forEach((pack, members) -> members.sort(Member.rankFor(pack.toString())));
    return holders;
  }
}
