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

/**
 * Uploads a file as a state, and sends only the chunks that the site lacks. Only one thread may run
 * it, and calls block.
 */
public final class StatePush {
  /** A request is sent once it has this many bytes, so a broken link repeats little. */
  private static final int FLUSH_BYTES = 1 << 20;

  private static final Duration MAX_COMMIT = Duration.ofMinutes(10);

  /** An upload, and how much of the state it has. */
  public record PushSession(String id, long offset) {}

  private record Planned(long offset, List<Chunk> pieces, PartListing listing) {}

  private final RetryingApiClient client;
  private final FileChannel file;
  private final String id;
  private final LongConsumer progress;
  private final List<Planned> unsent = new ArrayList<>();
  private final ByteArrayOutputStream pendingBody = new ByteArrayOutputStream();

  /** Opens the upload. {@code progress} is told each offset that the node acknowledges. */
  public StatePush(
      RetryingApiClient client,
      FileChannel file,
      String target,
      Map<String, String> conditions,
      LongConsumer progress) {
    this.client = client;
    this.file = file;
    this.progress = progress;
    id = client.parse(client.call("POST", target, conditions, new byte[0]), PushSession.class).id();
  }

  /**
   * Sends and commits the file, and returns the commit's response body. It fails with 410 if the
   * node has forgotten the upload.
   */
  public byte[] run() throws IOException {
    MessageDigest whole = Sha256.digest();
    PartSplitter splitter = new PartSplitter(Channels.newInputStream(file.position(0)));
    List<Planned> group = new ArrayList<>();
    long offset = 0;
    for (StatePart part = splitter.next(); part != null; part = splitter.next()) {
      part.addTo(whole);
      group.add(new Planned(offset, part.pieces(), PartListing.of(part.pieces(), part.proof(id))));
      offset += part.length();
      if (PartListing.isBatchFull(listingsOf(group))) {
        send(group);
        group.clear();
      }
    }
    send(group);
    return client.call(
        "POST", route("/commit?sha256=" + Sha256.of(whole)), Map.of(), new byte[0], MAX_COMMIT);
  }

  private static List<PartListing> listingsOf(List<Planned> parts) {
    return parts.stream().map(Planned::listing).toList();
  }

  private void send(List<Planned> group) throws IOException {
    // The node answers an offer from the keys alone, and checks the proofs when the parts arrive.
    BitSet lacking =
        BitSet.valueOf(
            client.call("POST", route("/offers"), Map.of(), PartListing.encode(listingsOf(group))));
    int first = 0;
    for (Planned part : group) {
      int count = part.listing().chunkKeys().length;
      pendingBody.writeBytes(encodePart(part, lacking.get(first, first + count)));
      unsent.add(part);
      first += count;
      if (pendingBody.size() >= FLUSH_BYTES) {
        flush();
      }
    }
    flush();
  }

  private void flush() throws IOException {
    try {
      post(pendingBody.toByteArray());
    } catch (Problem refused) {
      if (refused.status() != 409) {
        throw refused;
      }
      // A chunk at the site matched only by key, or its node has gone, so all chunks are sent.
      for (Planned part : unsent) {
        post(encodePart(part, new PartAssembler(part.listing()).all()));
      }
    }
    pendingBody.reset();
    unsent.clear();
  }

  private void post(byte[] body) {
    if (body.length > 0) {
      progress.accept(
          client
              .parse(client.call("POST", route("/parts"), Map.of(), body), PushSession.class)
              .offset());
    }
  }

  private byte[] encodePart(Planned planned, BitSet chunks) throws IOException {
    byte[] frames =
        chunks.isEmpty()
            ? new byte[0]
            : new StatePart(
                    planned.pieces(), FileParts.read(file, planned.offset(), planned.listing()))
                .compressChunks(chunks);
    return new PartUpload(planned.offset(), planned.listing(), chunks, frames).encode();
  }

  /** Cancels the upload, so that the site can free what was sent. */
  public void abandon() {
    client.call("DELETE", route(""), Map.of(), new byte[0]);
  }

  private String route(String rest) {
    return "/v1/vm-uploads/" + URLEncoder.encode(id, UTF_8) + rest;
  }
}
