package io.cloudlet.delivery.exchange;

import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.Purged;
import io.cloudlet.freshness.ReplyHead;
import io.vertx.core.MultiMap;
import io.vertx.core.http.HttpMethod;
import java.util.function.LongConsumer;

/**
 * The reply for a client, and how it was come by.
 *
 * @param sliced whether the body has several sources, and so counts its own local bytes
 */
public record Answer(Reply reply, Outcome outcome, boolean sliced) {
  public Answer(Reply reply, Outcome outcome) {
    this(reply, outcome, false);
  }

  public Answer with(Reply other) {
    return new Answer(other, outcome, sliced);
  }

  /** A 416 of the cache's own still has the body that it declines to send. */
  public boolean hasBodyFor(HttpMethod method) {
    int status = reply.head().status();
    return status != 204
        && status != 304
        && !(status == 416 && reply.head().length() == 0)
        && !method.equals(HttpMethod.HEAD);
  }

  /** Counts the request, and returns what counts its body. */
  public LongConsumer countOn(Meter meter) {
    meter.addRequest(outcome.source());
    return outcome.source() == Source.LOCAL && !sliced
        ? meter::addLocalBytes
        : countedOnArrival -> {};
  }

  /**
   * Adds the fields that the client gets. Throws an {@link IllegalArgumentException} if one is not
   * valid.
   */
  public void describeIn(MultiMap headers, String node, long now) {
    ReplyHead head = reply.head();
    for (Fields.Field line : head.fields().lines()) {
      if (!line.isNote()) {
        headers.add(line.name(), line.value());
      }
    }
    long age = head.ageAt(now);
    if (outcome.source() != Source.ORIGIN) {
      headers.set("Age", Long.toString(age / 1000));
    }
    String upstream = head.fields().get(Outcome.FIELD);
    String own =
        outcome.cacheStatus(node, head.lifetime() / 1000 - age / 1000, Purged.isOnlyInDoubt(head));
    headers.set(
        Outcome.FIELD, upstream == null || upstream.isBlank() ? own : upstream + ", " + own);
    if (head.length() >= 0 && head.status() != 204 && head.status() != 304) {
      headers.set("Content-Length", Long.toString(head.length()));
    }
  }
}
