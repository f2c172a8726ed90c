package io.cloudlet.vmstate.transfer;

import io.cloudlet.vmstate.catalog.StateVersion;
import io.cloudlet.vmstate.chunk.MalformedDataException;
import io.cloudlet.vmstate.chunk.OrderedTasks;
import io.cloudlet.vmstate.chunk.Pack;
import io.cloudlet.vmstate.chunk.PackTable;
import io.cloudlet.vmstate.chunk.PartAssembler;
import io.cloudlet.vmstate.chunk.PartListing;
import io.cloudlet.vmstate.chunk.Sha256;
import io.cloudlet.vmstate.chunk.StatePart;
import java.util.BitSet;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Executor;
import java.util.function.UnaryOperator;

/**
 * Fetches one version of a state part by part, and transfers only the chunks that the target lacks.
 * Calls block.
 */
public final class StatePull {
  private static final int PARTS_AT_ONCE = 3;

  /** Where the parts go. */
  public interface Target {
    /** Supplies the chunks that the target already has. Several threads may call it at once. */
    void supply(long offset, PartListing listing, PartAssembler assembler);

    /** Takes each checked part, in order. */
    void accept(StatePart part);
  }

  private final RetryingApiClient client;
  private final String route;
  private final StateVersion content;

  /** Creates a pull whose {@code route} is the {@link StateName#target} of {@code /chunks}. */
  public StatePull(RetryingApiClient client, String route, StateVersion content) {
    this.client = client;
    this.route = route;
    this.content = content;
  }

  /**
   * Pulls the whole state into the target. It fails with 412 if the state is replaced meanwhile.
   */
  public void into(Target target, Executor workers) {
    Map<String, String> ifMatch = Map.of("If-Match", content.etag());
    try (OrderedTasks<StatePart> parts = new OrderedTasks<>(workers)) {
      for (long next = 0; next < content.size(); ) {
        List<PartListing> listings =
            PartListing.parse(client.call("GET", route + "&offset=" + next, ifMatch, new byte[0]));
        MalformedDataException.require(!listings.isEmpty(), "the state ends early");
        for (PartListing listing : listings) {
          long offset = next;
          next += listing.length();
          MalformedDataException.require(next <= content.size(), "the state goes on past its size");
          parts.drainTo(PARTS_AT_ONCE - 1, target::accept);
          parts.add(
              () ->
                  complete(
                      listing,
                      assembler -> target.supply(offset, listing, assembler),
                      wanted ->
                          client.call(
                              "POST",
                              route + "&offset=" + offset + "&length=" + listing.length(),
                              ifMatch,
                              wanted)));
        }
      }
      parts.drainTo(0, target::accept);
    }
  }

  /** Fetches one pack from another site, and transfers only the chunks that {@code local} lacks. */
  public static Pack pack(RetryingApiClient client, Sha256 id, PartAssembler.ChunkSupplier local) {
    String target = "/v1/vm-packs/" + id + "/chunks";
    List<PartListing> listings =
        PartListing.parse(client.call("GET", target, Map.of(), new byte[0]));
    MalformedDataException.require(
        listings.size() == 1 && listings.get(0).chunkKeys().length == listings.get(0).keys().length,
        "it is no pack");
    StatePart part =
        complete(listings.get(0), local, wanted -> client.call("POST", target, Map.of(), wanted));
    PackTable table = new PackTable(part.pieces());
    MalformedDataException.require(table.id().equals(id), "it is another pack");
    return Pack.of(table, part.data());
  }

  private static StatePart complete(
      PartListing listing, PartAssembler.ChunkSupplier local, UnaryOperator<byte[]> fetch) {
    PartAssembler assembler = new PartAssembler(listing);
    local.supply(assembler);
    // If the check fails, all chunks are fetched. A local chunk may have matched only by key, or a
    // fetched one may be corrupted.
    for (BitSet wanted : List.of(assembler.lacking(), assembler.all())) {
      try {
        if (!wanted.isEmpty()) {
          assembler.put(wanted, fetch.apply(wanted.toByteArray()));
        }
      } catch (MalformedDataException corrupted) {
        continue;
      }
      StatePart part = assembler.finish();
      if (PartListing.checkOf(part.pieces()).equals(listing.check())) {
        return part;
      }
    }
    throw new MalformedDataException("a part failed its check twice");
  }
}
