package io.cloudlet.api.streaming;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.cloudlet.config.Values;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.freshness.ByteRanges;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.HttpDates;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Span;
import io.cloudlet.node.VmStates;
import io.cloudlet.vmstate.Reading;
import io.cloudlet.vmstate.chunk.Hash;
import io.cloudlet.vmstate.chunk.Lister;
import io.cloudlet.vmstate.chunk.Listing;
import io.cloudlet.vmstate.chunk.Malformed;
import io.cloudlet.vmstate.chunk.Part;
import io.cloudlet.vmstate.chunk.Spot;
import io.cloudlet.vmstate.chunk.Table;
import io.cloudlet.vmstate.register.Content;
import io.cloudlet.vmstate.register.State;
import io.cloudlet.vmstate.remote.Link;
import io.cloudlet.vmstate.site.Activity;
import java.io.IOException;
import java.util.BitSet;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** The routes that read VM states. */
final class StateReads {
  private static final int LARGEST_PAGE = 1000;

  private final VmStates vm;

  StateReads(VmStates vm) {
    this.vm = vm;
  }

  void list(Request request) throws IOException {
    Call call = request.call();
    Optional<String> named = call.parameter("owner", text -> text);
    String owner =
        named.isEmpty() && request.caller().readsAll()
            ? null
            : request.caller().owner(named.orElse(""), false);
    int limit =
        call.parameter("limit", text -> (int) Request.numberIn(text, 1, LARGEST_PAGE)).orElse(100);
    List<State> states =
        vm.states().list(owner, call.parameter("cursor", StateReads::keyIn).orElse(""), limit + 1);
    call.json(
        200,
        new VmDocuments.Page(
            states.stream().limit(limit).map(VmDocuments.Item::of).toList(),
            states.size() > limit
                ? HexFormat.of().formatHex(states.get(limit - 1).name().key().getBytes(UTF_8))
                : null));
  }

  private static String keyIn(String cursor) {
    if (cursor.length() % 2 != 0 || !cursor.chars().allMatch(HexFormat::isHexDigit)) {
      throw Values.expected("the 'next' of an earlier page", cursor);
    }
    return new String(HexFormat.of().parseHex(cursor), UTF_8);
  }

  void bytes(Request request) throws IOException {
    Call call = request.call();
    try (Reading reading = open(request)) {
      Content content = reading.content();
      call.set("ETag", content.etag())
          .set("Last-Modified", HttpDates.format(content.modified()))
          .set("Accept-Ranges", "bytes");
      if (request.conditions().clientHas(content)) {
        call.empty(304);
        return;
      }
      Span range = rangeOf(call, content);
      Span span = requireNonNullElse(range, new Span(0, content.size()));
      call.begin(range == null ? 200 : 206, Link.BYTES, span.length());
      if (range != null) {
        call.set(
            "Content-Range", "bytes " + span.from() + "-" + (span.to() - 1) + "/" + content.size());
        vm.starts().note(reading, span);
      }
      if (call.method().equals("GET")) {
        send(reading, span, call);
      }
      call.end();
    }
  }

  private void send(Reading reading, Span span, Call call) throws IOException {
    try {
      vm.synthesis().write(reading.manifest(), span, call::write);
    } catch (Malformed damaged) {
      throw new Problem(500, "The stored state is damaged: " + damaged.getMessage() + ".");
    }
  }

  /** Null for the whole. Several ranges get one that spans them all. */
  private static @Nullable Span rangeOf(Call call, Content content) {
    ByteRanges ranges = ByteRanges.of(call.fields());
    if (ranges == null
        || !call.method().equals("GET")
        || !ByteRanges.applyTo(
            call.fields(),
            ReplyHead.of(200, Fields.of("ETag", content.etag()), content.size(), 0))) {
      return null;
    }
    List<Span> spans = ranges.in(content.size());
    if (spans.isEmpty()) {
      call.set("Content-Range", "bytes */" + content.size());
      throw new Problem(416, "The state has only " + content.size() + " bytes.");
    }
    return new Span(spans.get(0).from(), spans.get(spans.size() - 1).to());
  }

  private Reading open(Request request) {
    Reading reading =
        vm.states()
            .open(
                request.stateToRead(),
                request
                    .call()
                    .parameter("scope", text -> Values.oneOf(text, List.of("site")))
                    .isPresent());
    try {
      request.conditions().requireMatch(reading.content());
    } catch (Problem other) {
      reading.close();
      throw other;
    }
    return reading;
  }

  void record(Request request) throws IOException {
    try (Reading reading = open(request)) {
      request.call().json(200, reading.state());
    }
  }

  void listing(Request request) throws IOException {
    try (Reading reading = open(request);
        Activity.Claim turn = vm.synthesis().turn()) {
      request
          .call()
          .reply(
              200,
              Link.BYTES,
              Listing.encode(
                  new Lister(reading.manifest())
                      .from(request.number("offset", reading.content().size()))));
    }
  }

  void chunks(Request request) throws IOException {
    BitSet wanted = wantedBy(request);
    try (Reading reading = open(request);
        Activity.Claim turn = vm.synthesis().turn()) {
      long offset = request.number("offset", reading.content().size());
      long length =
          request.number("length", Math.min(Part.LONGEST, reading.content().size() - offset));
      request
          .call()
          .reply(200, Link.BYTES, new Lister(reading.manifest()).chunks(offset, length, wanted));
    }
  }

  private static BitSet wantedBy(Request request) throws IOException {
    byte[] bits = request.call().body().readNBytes(Part.MOST_PIECES / Byte.SIZE + 1);
    Malformed.unless(
        bits.length <= Part.MOST_PIECES / Byte.SIZE, "it asks for more chunks than a part has");
    return BitSet.valueOf(bits);
  }

  void packListing(Request request) throws IOException {
    request
        .call()
        .reply(200, Link.BYTES, Listing.encode(List.of(Listing.of(tableOf(request).chunks()))));
  }

  void packChunks(Request request) throws IOException {
    BitSet wanted = wantedBy(request);
    List<Spot> spots = tableOf(request).spots();
    try (Activity.Claim turn = vm.synthesis().turn()) {
      request.call().reply(200, Link.BYTES, Lister.squeezed(spots, wanted, vm.packs()));
    }
  }

  private Table tableOf(Request request) {
    request.caller().requireReadsAll();
    if (!request.id().matches("[0-9a-f]{64}")) {
      throw new Problem(400, "A pack's name has 64 hexadecimal digits.");
    }
    return vm.packs().tableOf(Hash.parse(request.id()));
  }
}
