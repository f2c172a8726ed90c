package io.cloudlet.delivery.exchange;

import io.cloudlet.freshness.ByteRanges;
import io.cloudlet.freshness.CacheControl;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.Outline;
import io.cloudlet.freshness.Purged;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.RequestCredentials;
import io.cloudlet.freshness.Reuse;
import io.cloudlet.freshness.Variants;
import io.cloudlet.marks.Epoch;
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
 * @param fields those that would go to the origin
 * @param arrivedAt the time at which freshness is judged, however long the request then waits
 * @param epoch the purges that bind it
 * @param slice set if only a slice is asked for
 * @param computation set if the object is the result of a request with a body
 */
public record Ask(
    String url,
    String fullUrl,
    Fields fields,
    Client client,
    long arrivedAt,
    Epoch epoch,
    @Nullable Slice slice,
    @Nullable Computation computation) {

  /** What the origin is sent for a result. */
  public record Computation(HttpMethod method, Buffer body) {}

  public Ask(
      String url, String fullUrl, Fields fields, Client client, long arrivedAt, Epoch epoch) {
    this(url, fullUrl, fields, client, arrivedAt, epoch, null, null);
  }

  public Ask forResult(String resultUrl, Computation asked) {
    return new Ask(
        resultUrl,
        fullUrl,
        fields.without(ByteRanges.FIELDS),
        client,
        arrivedAt,
        epoch,
        null,
        asked);
  }

  public Ask with(Fields others) {
    return new Ask(url, fullUrl, others, client, arrivedAt, epoch, slice, computation);
  }

  /** One slice of the object that {@code whole} asks for. */
  public record Slice(Ask whole, ReplyHead head, Outline outline, long index) {
    /** The head to store it under. */
    public ReplyHead ownHead(long now) {
      return whole.epoch.stamp(outline.headOf(head, index, now));
    }
  }

  /** The client was found fit for the outline, so only its word on storing and fetching is left. */
  public Ask forSlice(ReplyHead head, Outline outline, long index) {
    CacheControl asked = CacheControl.of(fields);
    String kept =
        (asked.noStore() ? "no-store," : "") + (asked.onlyIfCached() ? "only-if-cached" : "");
    return new Ask(
        outline.urlOf(url, index),
        fullUrl,
        kept.isEmpty() ? Fields.NONE : Fields.of("Cache-Control", kept),
        client,
        arrivedAt,
        epoch,
        new Slice(this, head, outline, index),
        null);
  }

  public Ask without(List<String> names) {
    return with(fields.without(names));
  }

  public Reuse reuseOf(ReplyHead reply) {
    return Reuse.of(fields, reply, arrivedAt);
  }

  /** Whether even a brand-new copy of this reply would have to be confirmed by the origin. */
  public boolean alwaysConfirms(ReplyHead reply) {
    return Reuse.of(fields, Purged.undone(reply), reply.bornAt()) != Reuse.SERVE;
  }

  public boolean selects(ObjectKey key) {
    return Variants.matches(key.variant(), fields);
  }

  public ObjectKey keyFor(ReplyHead reply) {
    return new ObjectKey(url, Variants.of(fields, reply));
  }

  /**
   * Whether no client is behind it. It lacks what a client would send, so a refusal tells little.
   */
  public boolean isOwn() {
    return client.equals(Client.NONE);
  }

  public boolean isAuthorized() {
    return fields.has("authorization");
  }

  public boolean hasCredentials() {
    return RequestCredentials.arePresent(fields);
  }

  public boolean isSigned() {
    return RequestCredentials.isSigned(fullUrl, fields);
  }

  /** Whether the origin knows the client by its connection, so that no response is shared. */
  public boolean hasConnectionLogin() {
    return client.channel().login() != null
        || RequestCredentials.logsInConnection(fields.get("authorization"));
  }

  /** Whether the origin may refuse this very request a little later: it has a query or a token. */
  public boolean mayExpire() {
    return fullUrl.indexOf('?') >= 0 || isAuthorized();
  }
}
