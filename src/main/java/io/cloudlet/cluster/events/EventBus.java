package io.cloudlet.cluster.events;

import static io.cloudlet.store.files.JsonFormat.JSON;
import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.core.JacksonException;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.BiConsumer;
import java.util.function.ObjLongConsumer;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * Publishes this node's events, and dispatches incoming events to their handlers. Any thread may
 * call it.
 *
 * <p>An event may arrive twice, or by both transports, so recent ids are remembered and repeats are
 * ignored. Events of an unknown type or version are ignored too. Each type has one handler, which
 * runs on the thread that received the event.
 */
public final class EventBus {
  /** What a publisher may put in one event, so that it stays under Kafka's default limit. */
  public static final int MAX_DATA_CHARS = 256 * 1024;

  private static final Logger LOG = Logger.getLogger(EventBus.class);
  private static final int MAX_EVENT = 1024 * 1024;
  private static final int REMEMBERED_IDS = 16_384;

  /** What became of an event. */
  public enum EventOutcome {
    SENT,
    /** The transport was unavailable or full, or so was the queue of received events. */
    DROPPED,
    APPLIED,
    /** This node's own, another site's, a repeat, or of a type or version that is not known. */
    IGNORED,
    MALFORMED
  }

  /** An event that is yet to be sent, with the identity under which its handlers will see it. */
  public record Outgoing(String identity, Topic topic, String json) {}

  /** The event's identity or its sender's name, and the timestamp of its Kafka record. */
  private record Arrival(String from, long sentAt) {}

  private record Subscription<T>(EventType<T> type, BiConsumer<Arrival, T> handler) {
    void apply(EventEnvelope event, long sentAt) throws JacksonException {
      T parsed = JSON.treeToValue(event.data(), type.data());
      if (parsed == null) {
        throw new IllegalArgumentException("the event has no data");
      }
      handler.accept(
          new Arrival(type.topic().spansSites() ? event.identity() : event.sender(), sentAt),
          parsed);
    }
  }

  private final String site;
  private final String node;
  private final EventTransport transport;
  private final Map<String, Subscription<?>> subscriptions = new ConcurrentHashMap<>();
  private final Map<String, Boolean> seenIds =
      Caffeine.newBuilder().maximumSize(REMEMBERED_IDS).<String, Boolean>build().asMap();
  private final Map<EventOutcome, LongAdder> counts = new ConcurrentHashMap<>();
  private final Map<String, Long> charsByType = new ConcurrentHashMap<>();
  private final AtomicBoolean failing = new AtomicBoolean();

  public EventBus(String site, String node, EventTransport transport) {
    this.site = site;
    this.node = node;
    this.transport = transport;
  }

  /**
   * The handler runs off the event loop. It gets the sender's name, or on a topic that spans sites
   * the event's identity.
   */
  public <T> void subscribe(EventType<T> type, BiConsumer<String, T> handler) {
    register(type, (arrival, data) -> handler.accept(arrival.from(), data));
  }

  /**
   * The handler gets the time of the broker's record, or {@link Long#MAX_VALUE} if there is none.
   */
  public <T> void subscribeWithTime(EventType<T> type, ObjLongConsumer<T> handler) {
    register(type, (arrival, data) -> handler.accept(data, arrival.sentAt()));
  }

  private <T> void register(EventType<T> type, BiConsumer<Arrival, T> handler) {
    subscriptions.put(type.name() + " " + type.version(), new Subscription<>(type, handler));
  }

  /** Never blocks: an event that cannot be sent is counted and dropped. */
  public <T> void publish(EventType<T> type, T data) {
    var unused = deliver(type, data);
  }

  /** As {@link #publish}, and completes when the transport has it. */
  public <T> CompletionStage<Void> deliver(EventType<T> type, T data) {
    Outgoing event = prepare(type, data, null);
    charsByType.merge(type.name(), (long) event.json().length(), Long::sum);
    return send(event);
  }

  public long charsPublished(EventType<?> type) {
    return charsByType.getOrDefault(type.name(), 0L);
  }

  /**
   * Encodes an event without sending it. {@code sites} names the sites that it is for; null means
   * all.
   */
  public <T> Outgoing prepare(EventType<T> type, T data, @Nullable List<String> sites) {
    EventEnvelope event =
        new EventEnvelope(
            type.name(),
            type.version(),
            UUID.randomUUID().toString(),
            site,
            node,
            sites,
            JSON.valueToTree(data));
    return new Outgoing(event.identity(), type.topic(), JSON.valueToTree(event).toString());
  }

  CompletionStage<Void> send(Outgoing event) {
    return transport
        .send(event.topic(), event.json())
        .whenComplete(
            (sent, failure) -> {
              record(failure == null ? EventOutcome.SENT : EventOutcome.DROPPED);
              if (!event.topic().staysInSite()) {
                return;
              }
              if (failure == null && failing.getAndSet(false)) {
                LOG.info("Events are being sent again");
              } else if (failure != null && !failing.getAndSet(true)) {
                LOG.warnf("Events are not being sent; serving goes on: %s", failure.getMessage());
              }
            });
  }

  /** Takes one event from a transport. Never throws, whatever the text is. */
  public void receive(@Nullable String json) {
    receive(json, Long.MAX_VALUE);
  }

  void receive(@Nullable String json, long sentAt) {
    try {
      EventEnvelope event =
          json == null || json.length() > MAX_EVENT
              ? null
              : JSON.readValue(
                  json.startsWith("\uFEFF") ? json.substring(1) : json, EventEnvelope.class);
      record(event == null ? EventOutcome.MALFORMED : apply(event, sentAt));
    } catch (JacksonException | RuntimeException e) {
      record(EventOutcome.MALFORMED);
      // The first few show a producer its mistake; after that the log grows ever more slowly.
      long count = count(EventOutcome.MALFORMED);
      if (Long.bitCount(count) == 1) {
        LOG.warnf("Malformed event number %d: %s", count, reasonOf(e));
      }
    }
  }

  private static String reasonOf(Exception failure) {
    Throwable cause = requireNonNullElse(failure.getCause(), failure);
    String reason =
        cause instanceof NullPointerException
            ? cause.getMessage() + " is missing"
            : cause instanceof JacksonException json
                ? json.getOriginalMessage()
                : String.valueOf(cause.getMessage());
    return reason.substring(0, Math.min(reason.length(), 300)).replaceAll("\\p{Cc}", "?");
  }

  private EventOutcome apply(EventEnvelope event, long sentAt) throws JacksonException {
    Subscription<?> subscription = subscriptions.get(event.type() + " " + event.version());
    if (subscription == null || !event.isFor(subscription.type().topic(), site, node)) {
      return EventOutcome.IGNORED;
    }
    if (event.id().length() > 128 || event.sender().length() > 128) {
      return EventOutcome.MALFORMED;
    }
    if (seenIds.putIfAbsent(
            subscription.type().topic().spansSites() ? event.identity() : event.id(), true)
        != null) {
      return EventOutcome.IGNORED;
    }
    subscription.apply(event, sentAt);
    return EventOutcome.APPLIED;
  }

  /** Counts a received event for which there was no room. */
  void countDropped() {
    record(EventOutcome.DROPPED);
  }

  private void record(EventOutcome outcome) {
    counts.computeIfAbsent(outcome, any -> new LongAdder()).increment();
  }

  public long count(EventOutcome outcome) {
    LongAdder count = counts.get(outcome);
    return count == null ? 0 : count.sum();
  }

  /** Whether the last event for the site's own nodes could not be sent. */
  public boolean isFailing() {
    return failing.get();
  }
}
