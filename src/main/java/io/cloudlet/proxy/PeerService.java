package io.cloudlet.proxy;

import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.Reuse;
import io.cloudlet.core.http.SliceManifest;
import io.cloudlet.proxy.fill.CacheFill;
import io.cloudlet.proxy.fill.SharedFetch;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.proxy.peer.PeerRequest;
import io.cloudlet.proxy.peer.PeerResponse;
import io.cloudlet.proxy.peer.PeerServer;
import io.cloudlet.store.IndexEntry;
import io.vertx.core.Future;
import java.util.Optional;

/**
 * Serves peers' requests from the store or from a shared fetch in progress, on one event loop. It
 * never starts a fetch for a peer.
 */
public final class PeerService implements PeerServer.Service {
  private final EventLoopContext context;

  public PeerService(EventLoopContext context) {
    this.context = context;
  }

  @Override
  public Future<PeerResponse> fetch(PeerRequest request) {
    CacheRequest cacheRequest =
        context.shared().requestWithoutClient(request.url(), request.url(), request.headers());
    // Shared fetches are checked before the store, so that one which ends in between is not missed.
    Optional<SharedFetch> inProgress =
        context.shared().collapser().of(cacheRequest.url()).stream()
            .filter(
                other ->
                    other.hasFillFor(cacheRequest)
                        || (request.mayWait()
                            && !other.isWaitingForPeer()
                            && other.isWorthWaitingFor(
                                cacheRequest, context.copies().someVariant(cacheRequest.url()))))
            .findFirst();
    IndexEntry entry = context.copies().find(cacheRequest);
    if (inProgress.isEmpty() || (entry != null && entry.expiresAt() > cacheRequest.arrivedAt())) {
      return fromStore(request, cacheRequest, PeerResponse.None.ASK_ANOTHER);
    }
    // If the fetch of a slice was given up, the next holder of the lease will fetch it.
    PeerResponse ifNotShared =
        SliceManifest.namesASlice(cacheRequest.url())
            ? PeerResponse.None.ASK_ANOTHER
            : PeerResponse.None.ASK_ORIGIN;
    return inProgress
        .get()
        .fill(context.loop())
        .compose(
            fill ->
                fill.isEmpty()
                    ? fromStore(request, cacheRequest, ifNotShared)
                    : fromFill(request, cacheRequest, inProgress.get(), fill.get()),
            failure -> fromStore(request, cacheRequest, PeerResponse.None.ASK_ANOTHER));
  }

  private Future<PeerResponse> fromFill(
      PeerRequest request, CacheRequest cacheRequest, SharedFetch sharedFetch, CacheFill fill) {
    Future<Optional<Response>> reader =
        sharedFetch.hasFillFor(cacheRequest)
            ? fill.attach(context.loop())
            : Future.succeededFuture(Optional.empty());
    return reader.compose(
        attached ->
            attached.isPresent()
                ? Future.succeededFuture(offer(request, cacheRequest, attached.get()))
                : fromStore(request, cacheRequest, PeerResponse.None.ASK_ANOTHER));
  }

  private Future<PeerResponse> fromStore(
      PeerRequest request, CacheRequest cacheRequest, PeerResponse otherwise) {
    return context
        .copies()
        .open(cacheRequest, context.copies().find(cacheRequest))
        .map(stored -> stored.isPresent() ? offer(request, cacheRequest, stored.get()) : otherwise);
  }

  private PeerResponse offer(PeerRequest request, CacheRequest cacheRequest, Response response) {
    if (cacheRequest.reuseOf(response.head()) == Reuse.NONE) {
      response.close();
      return PeerResponse.None.ASK_ORIGIN;
    }
    if (!request.takesOver()) {
      context.shared().policyDriver().requestedByPeer(cacheRequest.keyFor(response.head()));
    }
    ResponseHead head = cacheRequest.epoch().withVersionVector(response.head());
    if (request.needsBodyOf(head)) {
      return new PeerResponse.PeerCopy(response.withHead(head));
    }
    response.close();
    return new PeerResponse.SameBody(head);
  }

  @Override
  public Future<Void> invalidate(String url) {
    return context.invalidate(url);
  }

  @Override
  public boolean isListedInFull() {
    return context.shared().discovery().listsAllHeldHere();
  }
}
