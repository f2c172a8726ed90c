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
 * Fetches one version of a state, part by part, and of each part only the chunks that are not at
 * hand.
 */
public final class StatePull {
  private static final int PARTS_AT_ONCE = 3;

  /** Where the parts go. */
  public interface Target {
    /** Puts in the chunks that it has. Any thread may call it. */
    void supply(long offset, PartListing listing, PartAssembler assembly);

    /** Takes each checked part, in order. */
    void accept(StatePart part);
  }

  private final RetryingApiClient link;
  private final String route;
  private final StateVersion content;

  /** {@code route} is {@link StateName#target} of {@code /chunks}. */
  public StatePull(RetryingApiClient link, String route, StateVersion content) {
    this.link = link;
    this.route = route;
    this.content = content;
  }

  /** Fails with 412 if the state is replaced meanwhile. */
  public void into(Target target, Executor workers) {
    Map<String, String> same = Map.of("If-Match", content.etag());
    try (OrderedTasks<StatePart> parts = new OrderedTasks<>(workers)) {
      for (long next = 0; next < content.size(); ) {
        List<PartListing> listings =
            PartListing.parse(link.call("GET", route + "&offset=" + next, same, new byte[0]));
        MalformedDataException.unless(!listings.isEmpty(), "the state ends early");
        for (PartListing listing : listings) {
          long offset = next;
          next += listing.length();
          MalformedDataException.unless(next <= content.size(), "the state goes on past its size");
          parts.drainTo(PARTS_AT_ONCE - 1, target::accept);
          parts.add(
              () ->
                  complete(
                      listing,
                      assembly -> target.supply(offset, listing, assembly),
                      wanted ->
                          link.call(
                              "POST",
                              route + "&offset=" + offset + "&length=" + listing.length(),
                              same,
                              wanted)));
        }
      }
      parts.drainTo(0, target::accept);
    }
  }

  /** One pack of the other site. */
  public static Pack pack(RetryingApiClient link, Sha256 id, PartAssembler.ChunkSupplier atHand) {
    String target = "/v1/vm-packs/" + id + "/chunks";
    List<PartListing> listings = PartListing.parse(link.call("GET", target, Map.of(), new byte[0]));
    MalformedDataException.unless(
        listings.size() == 1 && listings.get(0).chunkKeys().length == listings.get(0).keys().length,
        "it is no pack");
    StatePart part =
        complete(listings.get(0), atHand, wanted -> link.call("POST", target, Map.of(), wanted));
    PackTable table = new PackTable(part.pieces());
    MalformedDataException.unless(table.id().equals(id), "it is another pack");
    return Pack.of(table, part.data());
  }

  private static StatePart complete(
      PartListing listing, PartAssembler.ChunkSupplier atHand, UnaryOperator<byte[]> fetch) {
    PartAssembler assembly = new PartAssembler(listing);
    atHand.supply(assembly);
    // A chunk at hand may have had only the same key, or one that came may be spoiled.
    for (BitSet wanted : List.of(assembly.lacking(), assembly.all())) {
      try {
        if (!wanted.isEmpty()) {
          assembly.put(wanted, fetch.apply(wanted.toByteArray()));
        }
      } catch (MalformedDataException spoiled) {
        continue;
      }
      StatePart part = assembly.finish();
      if (PartListing.checkOf(part.pieces()).equals(listing.check())) {
        return part;
      }
    }
    throw new MalformedDataException("a part failed its check twice");
  }
}
