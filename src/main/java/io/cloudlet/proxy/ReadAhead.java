package io.cloudlet.proxy;

import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.CacheResult;
import io.cloudlet.store.ObjectKey;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.function.LongFunction;

/**
 * One reader's slices that are opened before it needs them. It looks as far ahead as the reader got
 * in the last two seconds, so a fast one fills a long link, and a slow or brief one wastes little.
 */
final class ReadAhead {
  static final int MAX_SLICES = 8;
  private static final long WINDOW_MILLIS = 2000;

  /** A slice that is being opened. */
  record Opening(Future<CacheResult> answer, Promise<Void> unwanted) {
    void cancel() {
      unwanted.tryComplete();
      answer.onSuccess(late -> late.response().close());
    }
  }

  private final EventLoopContext context;
  private final LongFunction<CacheRequest> askFor;
  private final NavigableMap<Long, Opening> opened = new TreeMap<>();
  private final Deque<Long> finishedAt = new ArrayDeque<>();

  ReadAhead(EventLoopContext context, LongFunction<CacheRequest> askFor) {
    this.context = context;
    this.askFor = askFor;
  }

  /** Hands a slice over to the reader, and gives up any before it. */
  Opening take(long slice) {
    Opening ready = opened.remove(slice);
    cancel(opened.headMap(slice));
    if (ready == null) {
      return open(askFor.apply(slice));
    }
    context.shared().readAhead().release();
    return ready;
  }

  void sliceFinished() {
    finishedAt.add(context.shared().clock().millis());
  }

  /** Opens what this node lacks of the slices after the current one, up to the last one wanted. */
  void extend(long current, long last) {
    long since = context.shared().clock().millis() - WINDOW_MILLIS;
    while (finishedAt.size() > MAX_SLICES
        || (!finishedAt.isEmpty() && finishedAt.element() < since)) {
      finishedAt.remove();
    }
    for (long slice = current + 1;
        slice <= Math.min(last, current + Math.max(1, finishedAt.size()));
        slice++) {
      CacheRequest request = askFor.apply(slice);
      if (!opened.containsKey(slice)
          && context.copies().find(request) == null
          && context.shared().readAhead().tryAcquire()) {
        opened.put(slice, open(request));
      }
    }
  }

  private Opening open(CacheRequest request) {
    // Counted first, so that the policy knows of the demand when the slice is offered to it.
    context.shared().policyDriver().requestedByClient(new ObjectKey(request.url(), ""));
    Promise<Void> unwanted = Promise.promise();
    return new Opening(CacheLookup.find(context, request, unwanted.future()), unwanted);
  }

  void cancelAll() {
    cancel(opened);
  }

  private void cancel(Map<Long, Opening> openings) {
    List<Opening> cancelled = List.copyOf(openings.values());
    openings.clear();
    context.shared().readAhead().release(cancelled.size());
    cancelled.forEach(Opening::cancel);
  }
}
