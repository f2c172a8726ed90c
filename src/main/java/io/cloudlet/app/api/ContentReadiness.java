package io.cloudlet.app.api;

import io.cloudlet.app.node.Node;
import jakarta.inject.Singleton;
import org.eclipse.microprofile.health.HealthCheck;
import org.eclipse.microprofile.health.HealthCheckResponse;
import org.eclipse.microprofile.health.Readiness;

/**
 * The readiness check. A node is ready from when its content port serves until it begins to drain
 * or retire. Losing an origin, a peer or the broker does not change that.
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
