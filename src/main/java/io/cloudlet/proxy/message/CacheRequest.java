package io.cloudlet.proxy.message;

import io.cloudlet.core.http.ByteRanges;
import io.cloudlet.core.http.CacheControl;
import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.PurgeStatus;
import io.cloudlet.core.http.RequestCredentials;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.Reuse;
import io.cloudlet.core.http.SliceManifest;
import io.cloudlet.core.http.Variants;
import io.cloudlet.core.purge.PurgeEpoch;
import io.cloudlet.store.ObjectKey;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What a client asks for.
 *
 * @param url names the route and the object; the cache's key
 * @param fullUrl also has the query parameters that the route ignores
 * @param headers those that would go to the origin
 * @param arrivedAt the time at which freshness is judged, however long the request then waits
 * @param epoch the purges that bind it
 * @param slice set if only a slice is asked for
 * @param computation set if the object is the result of a request with a body
 */
public record CacheRequest(
    String url,
    String fullUrl,
    Headers headers,
    Client client,
    long arrivedAt,
    PurgeEpoch epoch,
    @Nullable SliceRequest slice,
    @Nullable Computation computation) {

  /** What the origin is sent for a result. */
  public record Computation(HttpMethod method, Buffer body) {}

  public CacheRequest(
      String url,
      String fullUrl,
      Headers headers,
      Client client,
      long arrivedAt,
      PurgeEpoch epoch) {
    this(url, fullUrl, headers, client, arrivedAt, epoch, null, null);
  }

  public CacheRequest forResult(String resultUrl, Computation asked) {
    return new CacheRequest(
        resultUrl,
        fullUrl,
        headers.without(ByteRanges.FIELDS),
        client,
        arrivedAt,
        epoch,
        null,
        asked);
  }

  public CacheRequest with(Headers others) {
    return new CacheRequest(url, fullUrl, others, client, arrivedAt, epoch, slice, computation);
  }

  /** One slice of the object that {@code whole} asks for. */
  public record SliceRequest(
      CacheRequest whole, ResponseHead head, SliceManifest manifest, long index) {
    /** The head to store it under. */
    public ResponseHead ownHead(long now) {
      return whole.epoch.stamp(manifest.headOf(head, index, now));
    }
  }

  /** The client was found fit for the outline, so only its word on storing and fetching is left. */
  public CacheRequest forSlice(ResponseHead head, SliceManifest manifest, long index) {
    CacheControl asked = CacheControl.of(headers);
    String kept =
        (asked.noStore() ? "no-store," : "") + (asked.onlyIfCached() ? "only-if-cached" : "");
    return new CacheRequest(
        manifest.urlOf(url, index),
        fullUrl,
        kept.isEmpty() ? Headers.NONE : Headers.of("Cache-Control", kept),
        client,
        arrivedAt,
        epoch,
        new SliceRequest(this, head, manifest, index),
        null);
  }

  public CacheRequest without(List<String> names) {
    return with(headers.without(names));
  }

  public Reuse reuseOf(ResponseHead response) {
    return Reuse.of(headers, response, arrivedAt);
  }

  /** Whether even a brand-new copy of this reply would have to be confirmed by the origin. */
  public boolean alwaysConfirms(ResponseHead response) {
    return Reuse.of(headers, PurgeStatus.undone(response), response.bornAt()) != Reuse.SERVE;
  }

  public boolean selects(ObjectKey key) {
    return Variants.matches(key.variant(), headers);
  }

  public ObjectKey keyFor(ResponseHead response) {
    return new ObjectKey(url, Variants.of(headers, response));
  }

  /**
   * Whether no client is behind it. It lacks what a client would send, so a refusal tells little.
   */
  public boolean isOwn() {
    return client.equals(Client.NONE);
  }

  public boolean isAuthorized() {
    return headers.has("authorization");
  }

  public boolean hasCredentials() {
    return RequestCredentials.arePresent(headers);
  }

  public boolean isSigned() {
    return RequestCredentials.isSigned(fullUrl, headers);
  }

  /** Whether the origin knows the client by its connection, so that no response is shared. */
  public boolean hasConnectionLogin() {
    return client.channel().login() != null
        || RequestCredentials.logsInConnection(headers.get("authorization"));
  }

  /** Whether the origin may refuse this very request a little later: it has a query or a token. */
  public boolean mayExpire() {
    return fullUrl.indexOf('?') >= 0 || isAuthorized();
  }
}
