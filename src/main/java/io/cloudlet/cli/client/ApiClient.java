package io.cloudlet.cli.client;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.cloudlet.api.Stats;
import io.cloudlet.config.Refusal;
import io.cloudlet.config.Sources;
import java.io.IOException;
import java.net.ConnectException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;

/** One node's API. Each failure is a {@link Refusal} that says what to try. */
public final class ApiClient {
  private static final Duration TIMEOUT = Duration.ofSeconds(10);
  private static final ObjectMapper JSON =
      new ObjectMapper().disable(DeserializationFeature.FAIL_ON_UNKNOWN_PROPERTIES);

  private final HttpClient http =
      HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).connectTimeout(TIMEOUT).build();
  private final URI api;
  private final String token;

  public ApiClient(URI api, String token) {
    this.api = api;
    this.token = token;
  }

  public boolean isReady() throws InterruptedException {
    try {
      return get("/q/health/ready").statusCode() == 200;
    } catch (Refusal notYet) {
      return false;
    }
  }

  /** As the node sent it, so that fields of a newer release are kept. */
  public JsonNode statsDocument() throws InterruptedException {
    HttpResponse<String> response = get("/v1/stats");
    if (response.statusCode() == 401) {
      throw Refusal.failure(
          api
              + " refused the token (401); set "
              + Sources.ADMIN_TOKEN_VARIABLE
              + ", or give that node's --data-dir");
    }
    try {
      JsonNode stats = JSON.readTree(response.body());
      if (response.statusCode() == 200 && stats.has("members") && stats.has("store")) {
        return stats;
      }
    } catch (IOException notJson) {
      // Refused below.
    }
    throw Refusal.failure(
        api
            + " is not a node's API port: it answered "
            + response.statusCode()
            + " and no statistics");
  }

  public Stats stats() throws InterruptedException {
    return JSON.convertValue(statsDocument(), Stats.class);
  }

  private HttpResponse<String> get(String path) throws InterruptedException {
    try {
      HttpRequest request =
          HttpRequest.newBuilder(URI.create(api + path))
              .header("Authorization", "Bearer " + token)
              .build();
      return http.sendAsync(request, HttpResponse.BodyHandlers.ofString())
          .get(TIMEOUT.toSeconds(), TimeUnit.SECONDS);
    } catch (TimeoutException e) {
      throw Refusal.failure(api + " did not answer within " + TIMEOUT.toSeconds() + " s");
    } catch (ExecutionException | IllegalArgumentException e) {
      throw Refusal.failure(
          e.getCause() instanceof ConnectException
              ? "cannot connect to " + api + "; is the node running? --api picks another"
              : "cannot ask " + api + ": " + requireNonNullElse(e.getCause(), e).getMessage());
    }
  }
}
