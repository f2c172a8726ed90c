package io.cloudlet.cluster.events;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.databind.JsonNode;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What every event looks like on the wire.
 *
 * @param id unique, so that an event delivered twice is applied once
 * @param site and {@code node} name the sender, if it is a node
 * @param sites those that it is for, on a topic that spans sites; without any, all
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

  /** A producer that uses an id again for other data must not lose that event. */
  String identity() {
    return id + "#" + Integer.toHexString(data.hashCode());
  }

  String sender() {
    return requireNonNullElse(node, "");
  }
}
