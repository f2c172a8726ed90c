package io.cloudlet.app.api.vm;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.cloudlet.app.node.VmStateModule;
import io.cloudlet.config.SettingParsers;
import io.cloudlet.core.http.ByteRanges;
import io.cloudlet.core.http.ByteSpan;
import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.HttpDates;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.vmstate.VmStateService.OpenState;
import io.cloudlet.vmstate.catalog.StateRecord;
import io.cloudlet.vmstate.catalog.StateVersion;
import io.cloudlet.vmstate.chunk.ChunkLocation;
import io.cloudlet.vmstate.chunk.MalformedDataException;
import io.cloudlet.vmstate.chunk.PackTable;
import io.cloudlet.vmstate.chunk.PartLister;
import io.cloudlet.vmstate.chunk.PartListing;
import io.cloudlet.vmstate.chunk.Sha256;
import io.cloudlet.vmstate.chunk.StatePart;
import io.cloudlet.vmstate.replication.ActiveWork;
import io.cloudlet.vmstate.transfer.RetryingApiClient;
import java.io.IOException;
import java.util.BitSet;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * The handlers that read VM states. They keep no state, and block on the threads of {@link
 * VmRoutes}. Those that build a response in memory first reserve a window, which bounds the heap.
 */
final class VmReadHandlers {
  private static final int MAX_PAGE = 1000;

  private final VmStateModule vm;

  VmReadHandlers(VmStateModule vm) {
    this.vm = vm;
  }

  void list(VmRequest request) throws IOException {
    BlockingExchange call = request.call();
    Optional<String> named = call.parameter("owner", text -> text);
    String owner =
        named.isEmpty() && request.caller().readsAll()
            ? null
            : request.caller().owner(named.orElse(""), false);
    int limit =
        call.parameter("limit", text -> (int) VmRequest.numberIn(text, 1, MAX_PAGE)).orElse(100);
    List<StateRecord> states =
        vm.states()
            .list(owner, call.parameter("cursor", VmReadHandlers::keyIn).orElse(""), limit + 1);
    call.json(
        200,
        new VmDocuments.VmStatePage(
            states.stream().limit(limit).map(VmDocuments.VmStateItem::of).toList(),
            states.size() > limit
                ? HexFormat.of().formatHex(states.get(limit - 1).name().key().getBytes(UTF_8))
                : null));
  }

  private static String keyIn(String cursor) {
    if (cursor.length() % 2 != 0 || !cursor.chars().allMatch(HexFormat::isHexDigit)) {
      throw SettingParsers.expected("the 'next' of an earlier page", cursor);
    }
    return new String(HexFormat.of().parseHex(cursor), UTF_8);
  }

  void bytes(VmRequest request) throws IOException {
    BlockingExchange call = request.call();
    try (OpenState state = open(request)) {
      StateVersion content = state.content();
      call.setHeader("ETag", content.etag())
          .setHeader("Last-Modified", HttpDates.format(content.modified()))
          .setHeader("Accept-Ranges", "bytes");
      if (request.conditions().clientHas(content)) {
        call.empty(304);
        return;
      }
      ByteSpan range = rangeOf(call, content);
      ByteSpan span = requireNonNullElse(range, new ByteSpan(0, content.size()));
      call.begin(range == null ? 200 : 206, RetryingApiClient.BYTES, span.length());
      if (range != null) {
        call.setHeader(
            "Content-Range", "bytes " + span.from() + "-" + (span.to() - 1) + "/" + content.size());
        vm.bootPrefetcher().recordRead(state, span);
      }
      if (call.method().equals("GET")) {
        send(state, span, call);
      }
      call.end();
    }
  }

  private void send(OpenState state, ByteSpan span, BlockingExchange call) throws IOException {
    try {
      vm.assembler().write(state.manifest(), span, call::write);
    } catch (MalformedDataException damaged) {
      throw new Problem(500, "The stored state is damaged: " + damaged.getMessage() + ".");
    }
  }

  /** Returns the range to send, or null for the whole state. Several ranges are merged into one. */
  private static @Nullable ByteSpan rangeOf(BlockingExchange call, StateVersion content) {
    ByteRanges ranges = ByteRanges.of(call.headers());
    if (ranges == null
        || !call.method().equals("GET")
        || !ByteRanges.applyTo(
            call.headers(),
            ResponseHead.of(200, Headers.of("ETag", content.etag()), content.size(), 0))) {
      return null;
    }
    List<ByteSpan> spans = ranges.in(content.size());
    if (spans.isEmpty()) {
      call.setHeader("Content-Range", "bytes */" + content.size());
      throw new Problem(416, "The state has only " + content.size() + " bytes.");
    }
    return new ByteSpan(spans.get(0).from(), spans.get(spans.size() - 1).to());
  }

  private OpenState open(VmRequest request) {
    OpenState state =
        vm.states()
            .open(
                request.stateToRead(),
                request
                    .call()
                    .parameter("scope", text -> SettingParsers.oneOf(text, List.of("site")))
                    .isPresent());
    try {
      request.conditions().requireMatch(state.content());
    } catch (Problem other) {
      state.close();
      throw other;
    }
    return state;
  }

  void record(VmRequest request) throws IOException {
    try (OpenState state = open(request)) {
      request.call().json(200, state.state());
    }
  }

  /** Lists the chunk hashes from an offset on, so that a client can tell which it lacks. */
  void listing(VmRequest request) throws IOException {
    try (OpenState state = open(request);
        ActiveWork.WorkClaim window = vm.assembler().reserveWindow()) {
      request
          .call()
          .binary(
              PartListing.encode(
                  new PartLister(state.manifest())
                      .from(request.number("offset", state.content().size()))));
    }
  }

  /** Sends those chunks of a part that the request's bitmap selects. */
  void chunks(VmRequest request) throws IOException {
    BitSet wanted = wantedBy(request);
    try (OpenState state = open(request);
        ActiveWork.WorkClaim window = vm.assembler().reserveWindow()) {
      long offset = request.number("offset", state.content().size());
      long length =
          request.number("length", Math.min(StatePart.MAX_LENGTH, state.content().size() - offset));
      request.call().binary(new PartLister(state.manifest()).chunks(offset, length, wanted));
    }
  }

  private static BitSet wantedBy(VmRequest request) throws IOException {
    byte[] bits = request.call().body().readNBytes(StatePart.MAX_PIECES / Byte.SIZE + 1);
    MalformedDataException.require(
        bits.length <= StatePart.MAX_PIECES / Byte.SIZE, "it asks for more chunks than a part has");
    return BitSet.valueOf(bits);
  }

  void packListing(VmRequest request) throws IOException {
    request.call().binary(PartListing.encode(List.of(PartListing.of(tableOf(request).chunks()))));
  }

  void packChunks(VmRequest request) throws IOException {
    BitSet wanted = wantedBy(request);
    List<ChunkLocation> locations = tableOf(request).locations();
    try (ActiveWork.WorkClaim window = vm.assembler().reserveWindow()) {
      request.call().binary(PartLister.compressChunks(locations, wanted, vm.packs()));
    }
  }

  private PackTable tableOf(VmRequest request) {
    request.caller().requireReadsAll();
    if (!request.id().matches("[0-9a-f]{64}")) {
      throw new Problem(400, "A pack's name has 64 hexadecimal digits.");
    }
    return vm.packs().tableOf(Sha256.parse(request.id()));
  }
}
