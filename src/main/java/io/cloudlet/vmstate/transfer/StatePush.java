package io.cloudlet.vmstate.transfer;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.cloudlet.proxy.message.Problem;
import io.cloudlet.vmstate.chunk.Chunk;
import io.cloudlet.vmstate.chunk.PartAssembler;
import io.cloudlet.vmstate.chunk.PartListing;
import io.cloudlet.vmstate.chunk.PartSplitter;
import io.cloudlet.vmstate.chunk.PartUpload;
import io.cloudlet.vmstate.chunk.Sha256;
import io.cloudlet.vmstate.chunk.StatePart;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.URLEncoder;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.security.MessageDigest;
import java.time.Duration;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.Map;
import java.util.function.LongConsumer;

/** Sends a file as a state, and of each part only the chunks that the site lacks. */
public final class StatePush {
  /** A request is sent once it has this much; a broken link costs no more than one. */
  private static final int ENOUGH = 1 << 20;

  private static final Duration MAX_COMMIT = Duration.ofMinutes(10);

  /** An upload, and how much of the state it has. */
  public record PushSession(String id, long offset) {}

  private record Planned(long offset, List<Chunk> pieces, PartListing listing) {}

  private final RetryingApiClient link;
  private final FileChannel file;
  private final String id;
  private final LongConsumer progress;
  private final List<Planned> unsent = new ArrayList<>();
  private final ByteArrayOutputStream parcels = new ByteArrayOutputStream();

  /** Opens the upload. {@code progress} hears of the offset. */
  public StatePush(
      RetryingApiClient link,
      FileChannel file,
      String target,
      Map<String, String> conditions,
      LongConsumer progress) {
    this.link = link;
    this.file = file;
    this.progress = progress;
    id = link.parse(link.call("POST", target, conditions, new byte[0]), PushSession.class).id();
  }

  /** Returns the receipt. It fails with 410 if the node has forgotten the upload. */
  public byte[] run() throws IOException {
    MessageDigest whole = Sha256.digest();
    PartSplitter splitter = new PartSplitter(Channels.newInputStream(file.position(0)));
    List<Planned> group = new ArrayList<>();
    long offset = 0;
    for (StatePart part = splitter.next(); part != null; part = splitter.next()) {
      part.addTo(whole);
      group.add(new Planned(offset, part.pieces(), PartListing.of(part.pieces(), part.proof(id))));
      offset += part.length();
      if (PartListing.areEnough(listingsOf(group))) {
        send(group);
        group.clear();
      }
    }
    send(group);
    return link.call(
        "POST", route("/commit?sha256=" + Sha256.of(whole)), Map.of(), new byte[0], MAX_COMMIT);
  }

  private static List<PartListing> listingsOf(List<Planned> parts) {
    return parts.stream().map(Planned::listing).toList();
  }

  private void send(List<Planned> group) throws IOException {
    // The proofs are for later: an offer is answered from the keys alone.
    BitSet lacking =
        BitSet.valueOf(
            link.call("POST", route("/offers"), Map.of(), PartListing.encode(listingsOf(group))));
    int first = 0;
    for (Planned part : group) {
      int count = part.listing().chunkKeys().length;
      parcels.writeBytes(parcelOf(part, lacking.get(first, first + count)));
      unsent.add(part);
      first += count;
      if (parcels.size() >= ENOUGH) {
        flush();
      }
    }
    flush();
  }

  private void flush() throws IOException {
    try {
      post(parcels.toByteArray());
    } catch (Problem refused) {
      if (refused.status() != 409) {
        throw refused;
      }
      // The site's chunk had only the same key, or its node has gone.
      for (Planned part : unsent) {
        post(parcelOf(part, new PartAssembler(part.listing()).all()));
      }
    }
    parcels.reset();
    unsent.clear();
  }

  private void post(byte[] body) {
    if (body.length > 0) {
      progress.accept(
          link.parse(link.call("POST", route("/parts"), Map.of(), body), PushSession.class)
              .offset());
    }
  }

  private byte[] parcelOf(Planned planned, BitSet chunks) throws IOException {
    byte[] frames =
        chunks.isEmpty()
            ? new byte[0]
            : new StatePart(
                    planned.pieces(), FileParts.read(file, planned.offset(), planned.listing()))
                .squeezed(chunks);
    return new PartUpload(planned.offset(), planned.listing(), chunks, frames).encode();
  }

  /** Frees what was sent. */
  public void abandon() {
    link.call("DELETE", route(""), Map.of(), new byte[0]);
  }

  private String route(String rest) {
    return "/v1/vm-uploads/" + URLEncoder.encode(id, UTF_8) + rest;
  }
}
