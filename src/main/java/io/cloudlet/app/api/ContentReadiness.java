package io.cloudlet.app.api;

import io.cloudlet.app.node.Node;
import jakarta.inject.Singleton;
import org.eclipse.microprofile.health.HealthCheck;
import org.eclipse.microprofile.health.HealthCheckResponse;
import org.eclipse.microprofile.health.Readiness;

/**
 * Ready from when the content port serves until the node begins to leave. A lost origin, peer or
 * broker does not change that.
 */
@Singleton
@Readiness
public class ContentReadiness implements HealthCheck {
  private final Node node;

  ContentReadiness(Node node) {
    this.node = node;
  }

  @Override
  public HealthCheckResponse call() {
    return HealthCheckResponse.named("content port").status(node.isReady()).build();
  }
}
