package io.cloudlet.proxy;

import static java.util.Objects.requireNonNull;

import io.cloudlet.core.http.ByteSpan;
import io.cloudlet.discovery.PeerCandidates;
import io.cloudlet.proxy.fill.BackgroundFillLimit;
import io.cloudlet.proxy.fill.CacheFill;
import io.cloudlet.proxy.fill.SharedFetch;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.OriginFailure;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.proxy.stream.Body;
import io.cloudlet.proxy.stream.CheckedBody;
import io.cloudlet.proxy.stream.RangedBody;
import io.cloudlet.replacement.Role;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Set;

/**
 * Cuts one reply of the origin into slices, so that a cold download is one request however large.
 *
 * <p>The sweep promises the next slices as flights, with their leases, so readers on any node wait
 * for it rather than ask the origin. It reads on only while a promised slice is wanted. It stops at
 * a slice that the site already has, or when it has stood idle; readers then go on by range. It
 * waits for a client of its own that only pauses, since the origin may not take that request again.
 */
final class SliceSplitter {
  // Further than any reader looks ahead, so that a lease is in place before it is needed.
  private static final int HORIZON = ReadAhead.MAX_SLICES + 4;
  private static final Duration IDLE = Duration.ofSeconds(10);
  private static final Duration RECHECK = Duration.ofMillis(200);

  private final EventLoopContext context;
  private final ProxyContext shared;
  private final CacheRequest.SliceRequest first;
  private final Body source;
  private final RangedBody cutter;
  private final BackgroundFillLimit.FillPermit permit;
  private final Deque<SharedFetch> promised = new ArrayDeque<>();
  private Runnable stopWatching = () -> {};
  private Runnable cancelRecheck = () -> {};
  private long next;
  private long end;
  private boolean cutting;
  private boolean pulling;
  private boolean moved = true;

  /** The source starts with the first slice, and ends before the slice {@code end}. */
  SliceSplitter(EventLoopContext context, CacheRequest.SliceRequest first, long end, Body source) {
    this.context = context;
    this.first = first;
    this.end = end;
    this.source = source;
    shared = context.shared();
    permit = shared.backgroundFills().permit();
    next = first.index();
    cutter =
        new RangedBody(
            context.loop(),
            new CheckedBody(
                source, first.manifest().spanOf(end - 1).to() - startOfSource(), OriginFailure::of),
            new ByteSpan(0, 0));
  }

  private long startOfSource() {
    return first.manifest().spanOf(first.index()).from();
  }

  /** Completes when the first slices have their leases. */
  Future<Void> begin() {
    stopWatching = context.loop().every(IDLE, this::stopIfIdle);
    Future<Void> leased = promiseBeyond(next);
    if (promised.isEmpty()) {
      advance();
    }
    return leased;
  }

  private Future<Void> promiseBeyond(long wanted) {
    List<Future<PeerCandidates>> claims = new ArrayList<>();
    while (next + promised.size() < Math.min(end, wanted + HORIZON)) {
      long slice = next + promised.size();
      CacheRequest request = first.whole().forSlice(first.head(), first.manifest(), slice);
      SharedFetch sharedFetch =
          context.copies().find(request) != null
              ? null
              : shared.collapser().promise(request, () -> context.loop().soon(() -> wanted(slice)));
      if (sharedFetch == null) {
        end = slice;
      } else {
        promised.add(sharedFetch);
        sharedFetch.claim();
        claims.add(
            context
                .loop()
                .await(shared.discovery().locate(request.url(), variant -> variant, Set.of()))
                .onSuccess(
                    candidates -> {
                      if (!candidates.fresh().isEmpty()) {
                        stopAt(slice);
                      }
                    }));
      }
    }
    return Future.join(claims).mapEmpty();
  }

  private void wanted(long slice) {
    promiseBeyond(slice);
    advance();
  }

  private void stopIfIdle() {
    if (!moved && !pulling && !waitsForItsClient()) {
      stopAt(next);
    }
    moved = false;
  }

  private boolean waitsForItsClient() {
    CacheRequest whole = first.whole();
    return whole.client().channel().isWaiting()
        && (whole.mayExpire() || !context.origin().isShortOfConnections());
  }

  private void stopAt(long slice) {
    end = Math.min(end, Math.max(next, slice));
    while (next + promised.size() > end) {
      promised.removeLast().end();
    }
    if (promised.isEmpty()) {
      advance();
    }
  }

  private void advance() {
    if (cutting) {
      return;
    }
    if (promised.isEmpty()) {
      end = next;
      stopWatching.run();
      cancelRecheck.run();
      permit.release();
      source.close();
    } else if (promised.stream().anyMatch(SharedFetch::isWanted)) {
      permit.release();
      cut(promised.remove(), next++);
    } else if (!permit.take()) {
      stopUnlessItsClientWaits();
    }
  }

  // With no permit to stand idle, the connection must go soon after its client does.
  private void stopUnlessItsClientWaits() {
    cancelRecheck.run();
    if (waitsForItsClient()) {
      cancelRecheck = context.loop().after(RECHECK, this::advance);
    } else {
      stopAt(next);
    }
  }

  private void cut(SharedFetch sharedFetch, long slice) {
    cutting = true;
    promiseBeyond(next);
    ByteSpan span = first.manifest().spanOf(slice);
    cutter.seek(new ByteSpan(span.from() - startOfSource(), span.to() - startOfSource()));
    CacheFill fill =
        context.fillOf(
            sharedFetch,
            new Response(
                requireNonNull(sharedFetch.request().slice()).ownHead(shared.clock().millis()),
                new SliceBody()),
            Role.PRIMARY);
    fill.startUnread();
    sharedFetch.share(fill);
  }

  /** One slice of the source. If it is closed before its end, the source is of no more use. */
  private final class SliceBody implements Body {
    private boolean whole;
    private boolean closed;

    @Override
    public Future<Buffer> next() {
      pulling = true;
      return cutter
          .next()
          .andThen(
              chunk -> {
                pulling = false;
                moved = true;
                whole = chunk.succeeded() && chunk.result().length() == 0;
              });
    }

    @Override
    public void close() {
      if (!closed) {
        closed = true;
        cutting = false;
        if (whole) {
          advance();
        } else {
          stopAt(next);
        }
      }
    }
  }
}
