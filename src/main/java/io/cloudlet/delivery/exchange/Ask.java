package io.cloudlet.delivery.exchange;

import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Reuse;
import io.cloudlet.freshness.Variants;
import io.cloudlet.store.ObjectKey;

/**
 * What a client asks for.
 *
 * @param url at the origin
 * @param fields those that would go to the origin
 * @param arrivedAt the time at which freshness is judged, however long the request then waits
 */
public record Ask(String url, Fields fields, long arrivedAt) {
  public Reuse reuseOf(ReplyHead reply) {
    return Reuse.of(fields, reply, arrivedAt);
  }

  /** Whether even a brand-new copy of this reply would have to be confirmed by the origin. */
  public boolean alwaysConfirms(ReplyHead reply) {
    return Reuse.of(fields, reply, reply.bornAt()) != Reuse.SERVE;
  }

  public boolean selects(ObjectKey key) {
    return Variants.matches(key.variant(), fields);
  }

  public ObjectKey keyFor(ReplyHead reply) {
    return new ObjectKey(url, Variants.of(fields, reply));
  }

  public boolean isAuthorized() {
    return fields.has("authorization");
  }
}
