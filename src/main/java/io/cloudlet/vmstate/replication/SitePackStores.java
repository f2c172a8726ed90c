package io.cloudlet.vmstate.site;

import static java.util.Objects.requireNonNull;

import io.cloudlet.cluster.CallType;
import io.cloudlet.cluster.Member;
import io.cloudlet.delivery.exchange.HeadCodec;
import io.cloudlet.vmstate.chunk.Hash;
import io.cloudlet.vmstate.chunk.Malformed;
import io.cloudlet.vmstate.chunk.Pack;
import io.cloudlet.vmstate.chunk.Spot;
import io.cloudlet.vmstate.chunk.Table;
import io.cloudlet.vmstate.shelf.Extras;
import io.cloudlet.vmstate.shelf.Hold;
import io.cloudlet.vmstate.shelf.Shelf;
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
public final class Shelves {
  private static final Duration LIMIT = Duration.ofMinutes(2);
  private static final int KEYS_PER_CALL = 4096;
  private static final CallType<byte[], Shelf.Stored> PUT =
      new CallType<>("vm-put", byte[].class, Shelf.Stored.class, LIMIT);
  private static final CallType<Hash, byte[]> GET =
      new CallType<>("vm-get", Hash.class, byte[].class, LIMIT);
  private static final CallType<Hash, byte[]> COPY =
      new CallType<>("vm-copy", Hash.class, byte[].class, LIMIT);
  private static final CallType<Hash, byte[]> TABLE =
      new CallType<>("vm-table", Hash.class, byte[].class, LIMIT);
  private static final CallType<Search, Spot[]> FIND =
      new CallType<>("vm-find", Search.class, Spot[].class, LIMIT);
  private static final CallType<Roll, Hash[]> ROLL =
      new CallType<>("vm-roll", Roll.class, Hash[].class, LIMIT);

  record Search(@Nullable Hold hold, List<Long> keys) {}

  record Roll(@Nullable Hold hold, List<Hash> packs) {}

  private final Crew crew;
  private final Shelf shelf;
  private volatile boolean closed;

  public Shelves(Crew crew, Shelf shelf, Extras extras, LongConsumer sentToPeers) {
    this.crew = crew;
    this.shelf = shelf;
    crew.serve(
        PUT,
        bytes -> {
          ByteBuffer in = ByteBuffer.wrap(bytes);
          Hold hold = new Hold(HeadCodec.takeText(in), HeadCodec.takeText(in));
          return putHere(
              hold,
              Pack.parse(Hash.read(in), Arrays.copyOfRange(bytes, in.position(), bytes.length)));
        });
    Function<Hash, byte[]> bytesOf =
        id -> shelf.get(id).or(() -> extras.pack(id, false)).map(Pack::bytes).orElse(new byte[0]);
    crew.serve(COPY, bytesOf);
    crew.serve(
        GET,
        id -> {
          byte[] bytes = bytesOf.apply(id);
          sentToPeers.accept(bytes.length);
          return bytes;
        });
    crew.serve(TABLE, id -> shelf.tableOf(id).map(Table::bytes).orElse(new byte[0]));
    crew.serve(FIND, search -> shelf.find(search.hold(), search.keys()).toArray(Spot[]::new));
    crew.serve(
        ROLL,
        roll ->
            closed
                ? new Hash[0]
                : (roll.hold() == null
                        ? roll.packs().stream().filter(shelf::has)
                        : shelf.confirm(roll.hold(), roll.packs()).stream())
                    .toArray(Hash[]::new));
  }

  /** From now on this node's packs can be read, but count as no copies, and it takes no more. */
  public void close() {
    closed = true;
  }

  private Shelf.Stored putHere(Hold hold, Pack pack) {
    return closed ? Shelf.Stored.NO_ROOM : shelf.put(hold, pack);
  }

  /** Empty if the node does not answer. */
  Optional<Shelf.Stored> put(Member member, Hold hold, Pack pack) {
    if (member.equals(crew.self())) {
      return Optional.of(putHere(hold, pack));
    }
    Buffer head = Buffer.buffer();
    HeadCodec.putText(head, hold.id());
    HeadCodec.putText(head, hold.node());
    ByteBuffer out =
        ByteBuffer.allocate(head.length() + Hash.BYTES + pack.bytes().length).put(head.getBytes());
    return crew.ask(member, PUT, pack.id().writeTo(out).put(pack.bytes()).array());
  }

  /** For upkeep, which earns the peer no rebate. */
  public Optional<Pack> packOfAPeer(Hash id) {
    return ofAPeer(COPY, id, Pack::parse, (peer, pack) -> {});
  }

  /** For a client. {@code taken} hears which peer served it. */
  Optional<Pack> packOfAPeer(Hash id, BiConsumer<Member, Pack> taken) {
    return ofAPeer(GET, id, Pack::parse, taken);
  }

  Optional<Table> tableOfAPeer(Hash id) {
    return ofAPeer(TABLE, id, Table::parse, (peer, table) -> {});
  }

  private <T> Optional<T> ofAPeer(
      CallType<Hash, byte[]> type,
      Hash id,
      BiFunction<Hash, byte[], T> parser,
      BiConsumer<Member, T> taken) {
    for (Member peer : crew.nearest(id.toString())) {
      try {
        Optional<T> found =
            crew.ask(peer, type, id)
                .filter(bytes -> bytes.length > 0)
                .map(bytes -> parser.apply(id, bytes));
        if (found.isPresent()) {
          taken.accept(peer, found.get());
          return found;
        }
      } catch (Malformed spoiledOnTheWay) {
        // The next peer may have it too.
      }
    }
    return Optional.empty();
  }

  /** The site's chunks that have these keys; this node's own if it has them. */
  public Collection<Spot> find(@Nullable Hold hold, List<Long> keys) {
    Map<Long, Spot> found = new HashMap<>();
    List<Member> members = crew.answering();
    for (List<Member> asked : List.of(members.subList(0, 1), members.subList(1, members.size()))) {
      List<Long> wanted = keys.stream().filter(key -> !found.containsKey(key)).distinct().toList();
      for (int at = 0; at < wanted.size(); at += KEYS_PER_CALL) {
        crew
            .ask(
                asked,
                FIND,
                new Search(hold, wanted.subList(at, Math.min(wanted.size(), at + KEYS_PER_CALL))))
            .values()
            .stream()
            .flatMap(Stream::of)
            .forEach(spot -> found.putIfAbsent(spot.chunk().key(), spot));
      }
    }
    return found.values();
  }

  /** Who among these keeps each pack, best ranked first. With a hold, see {@link Shelf#confirm}. */
  public Map<Hash, List<Member>> holders(
      List<Member> among, @Nullable Hold hold, List<Hash> packs) {
    Map<Hash, List<Member>> holders = new LinkedHashMap<>();
    packs.forEach(pack -> holders.put(pack, new ArrayList<>()));
    crew.ask(among, ROLL, new Roll(hold, packs))
        .forEach(
            (member, held) ->
                Stream.of(held).forEach(pack -> requireNonNull(holders.get(pack)).add(member)));
    holders.forEach((pack, members) -> members.sort(Member.rankFor(pack.toString())));
    return holders;
  }
}
