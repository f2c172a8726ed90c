package io.cloudlet.cluster.events;

import java.util.concurrent.CompletionStage;

/** Carries encoded events to the site's other nodes. */
public interface EventTransport {
  /** Never blocks. Fails if the event could not be queued or sent. */
  CompletionStage<Void> send(Topic topic, String json);
}
