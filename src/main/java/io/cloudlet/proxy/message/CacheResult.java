package io.cloudlet.proxy.message;

import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.PurgeStatus;
import io.cloudlet.core.http.ResponseHead;
import io.vertx.core.MultiMap;
import io.vertx.core.http.HttpMethod;
import java.util.function.LongConsumer;

/**
 * The response for a client, and how the cache obtained it.
 *
 * @param sliced whether the body is read in slices, and so counts its own local bytes
 */
public record CacheResult(Response response, CacheStatus cacheStatus, boolean sliced) {
  public CacheResult(Response response, CacheStatus cacheStatus) {
    this(response, cacheStatus, false);
  }

  public CacheResult with(Response other) {
    return new CacheResult(other, cacheStatus, sliced);
  }

  /** Whether to send the body. A 416 that the cache generated still holds the body, unsent. */
  public boolean hasBodyFor(HttpMethod method) {
    int status = response.head().status();
    return status != 204
        && status != 304
        && !(status == 416 && response.head().length() == 0)
        && !method.equals(HttpMethod.HEAD);
  }

  /** Counts the request, and returns the counter for the body's bytes. */
  public LongConsumer countOn(TrafficMeter meter) {
    meter.addRequest(cacheStatus.source());
    return cacheStatus.source() == BodySource.LOCAL && !sliced
        ? meter::addLocalBytes
        : countedOnArrival -> {};
  }

  /**
   * Adds the headers that the client gets, without the internal ones. Throws an {@link
   * IllegalArgumentException} if one is not valid.
   */
  public void writeHeaders(MultiMap headers, String node, long now) {
    ResponseHead head = response.head();
    for (Headers.Header line : head.headers().lines()) {
      if (!line.isInternal()) {
        headers.add(line.name(), line.value());
      }
    }
    long age = head.ageAt(now);
    if (cacheStatus.source() != BodySource.ORIGIN) {
      headers.set("Age", Long.toString(age / 1000));
    }
    String upstream = head.headers().get(CacheStatus.HEADER);
    String own =
        cacheStatus.cacheStatus(
            node, head.lifetime() / 1000 - age / 1000, PurgeStatus.isOnlyInDoubt(head));
    headers.set(
        CacheStatus.HEADER, upstream == null || upstream.isBlank() ? own : upstream + ", " + own);
    if (head.length() >= 0 && head.status() != 204 && head.status() != 304) {
      headers.set("Content-Length", Long.toString(head.length()));
    }
  }
}
