package io.cloudlet.events;

import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.databind.JsonNode;

/**
 * What every event looks like on the wire.
 *
 * @param id unique, so that an event delivered twice is applied once
 */
record Envelope(String type, int version, String id, String site, String node, JsonNode data) {
  Envelope {
    requireNonNull(type, "type");
    requireNonNull(id, "id");
    requireNonNull(site, "site");
    requireNonNull(node, "node");
    requireNonNull(data, "data");
  }
}
