package io.cloudlet.vmstate.remote;

import io.cloudlet.vmstate.chunk.Assembly;
import io.cloudlet.vmstate.chunk.Hash;
import io.cloudlet.vmstate.chunk.Listing;
import io.cloudlet.vmstate.chunk.Malformed;
import io.cloudlet.vmstate.chunk.Pack;
import io.cloudlet.vmstate.chunk.Part;
import io.cloudlet.vmstate.chunk.Pipeline;
import io.cloudlet.vmstate.chunk.Table;
import io.cloudlet.vmstate.register.Content;
import java.util.BitSet;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Executor;
import java.util.function.UnaryOperator;

/**
 * Fetches one version of a state, part by part, and of each part only the chunks that are not at
 * hand.
 */
public final class Pull {
  private static final int PARTS_AT_ONCE = 3;

  /** Where the parts go. */
  public interface Target {
    /** Puts in the chunks that it has. Any thread may call it. */
    void supply(long offset, Listing listing, Assembly assembly);

    /** Takes each checked part, in order. */
    void accept(Part part);
  }

  private final Link link;
  private final String route;
  private final Content content;

  /** {@code route} is {@link StateName#target} of {@code /chunks}. */
  public Pull(Link link, String route, Content content) {
    this.link = link;
    this.route = route;
    this.content = content;
  }

  /** Fails with 412 if the state is replaced meanwhile. */
  public void into(Target target, Executor workers) {
    Map<String, String> same = Map.of("If-Match", content.etag());
    try (Pipeline<Part> parts = new Pipeline<>(workers)) {
      for (long next = 0; next < content.size(); ) {
        List<Listing> listings =
            Listing.parse(link.call("GET", route + "&offset=" + next, same, new byte[0]));
        Malformed.unless(!listings.isEmpty(), "the state ends early");
        for (Listing listing : listings) {
          long offset = next;
          next += listing.length();
          Malformed.unless(next <= content.size(), "the state goes on past its size");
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
  public static Pack pack(Link link, Hash id, Assembly.Supplier atHand) {
    String target = "/v1/vm-packs/" + id + "/chunks";
    List<Listing> listings = Listing.parse(link.call("GET", target, Map.of(), new byte[0]));
    Malformed.unless(
        listings.size() == 1 && listings.get(0).chunkKeys().length == listings.get(0).keys().length,
        "it is no pack");
    Part part =
        complete(listings.get(0), atHand, wanted -> link.call("POST", target, Map.of(), wanted));
    Table table = new Table(part.pieces());
    Malformed.unless(table.id().equals(id), "it is another pack");
    return Pack.of(table, part.data());
  }

  private static Part complete(
      Listing listing, Assembly.Supplier atHand, UnaryOperator<byte[]> fetch) {
    Assembly assembly = new Assembly(listing);
    atHand.supply(assembly);
    // A chunk at hand may have had only the same key, or one that came may be spoiled.
    for (BitSet wanted : List.of(assembly.lacking(), assembly.all())) {
      try {
        if (!wanted.isEmpty()) {
          assembly.put(wanted, fetch.apply(wanted.toByteArray()));
        }
      } catch (Malformed spoiled) {
        continue;
      }
      Part part = assembly.finish();
      if (Listing.checkOf(part.pieces()).equals(listing.check())) {
        return part;
      }
    }
    throw new Malformed("a part failed its check twice");
  }
}
