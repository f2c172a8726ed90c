package io.cloudlet.cluster.events;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.databind.JsonNode;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The JSON form of every event on the wire.
 *
 * @param id unique, so that an event delivered twice is applied once
 * @param site the sender's site; like {@code node}, it may be absent if the sender is not a node
 * @param sites the sites that it is for, on a topic that spans sites; absent or empty means all
 */
@JsonInclude(JsonInclude.Include.NON_NULL)
record EventEnvelope(
    String type,
    int version,
    String id,
    @Nullable String site,
    @Nullable String node,
    @Nullable List<String> sites,
    JsonNode data) {
  EventEnvelope {
    requireNonNull(type, "type");
    requireNonNull(id, "id");
    requireNonNull(data, "data");
  }

  boolean isFor(Topic topic, String ownSite, String ownNode) {
    return topic.spansSites()
        ? sites == null || sites.isEmpty() || sites.contains(ownSite)
        : requireNonNull(site, "site").equals(ownSite)
            && !requireNonNull(node, "node").equals(ownNode);
  }

  /**
   * Returns the key by which repeats are detected. It includes a hash of the data, so that an event
   * is not lost if its producer reuses an id.
   */
  String identity() {
    return id + "#" + Integer.toHexString(data.hashCode());
  }

  String sender() {
    return requireNonNullElse(node, "");
  }
}
