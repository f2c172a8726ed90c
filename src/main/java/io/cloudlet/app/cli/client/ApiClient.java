package io.cloudlet.app.cli.client;

import static io.cloudlet.store.files.JsonFormat.JSON;
import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.databind.JsonNode;
import io.cloudlet.app.api.Stats;
import io.cloudlet.config.SettingSources;
import io.cloudlet.config.UsageException;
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
import org.jspecify.annotations.Nullable;

/**
 * A blocking client for one node's API. Each failure is a {@link UsageException} that says what to
 * try.
 */
public final class ApiClient {
  private static final Duration TIMEOUT = Duration.ofSeconds(10);

  // A purge may wait for unresponsive nodes, and listing a catalogue waits for the origin.
  private static final Duration CALL_TIMEOUT = Duration.ofMinutes(11);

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
    } catch (UsageException notYet) {
      return false;
    }
  }

  /**
   * Returns the statistics as the node sent them, so that the fields of a newer release are kept.
   */
  public JsonNode statsDocument() throws InterruptedException {
    HttpResponse<String> response = get("/v1/stats");

    try {
      JsonNode stats = JSON.readTree(response.body());
      if (response.statusCode() == 200 && stats.has("members") && stats.has("store")) {
        return stats;
      }
    } catch (IOException notJson) {
      // This is reported below.
    }
    throw UsageException.failure(
        api
            + " is not a node's API port: it answered "
            + response.statusCode()
            + " and no statistics");
  }

  public Stats stats() throws InterruptedException {
    return as(statsDocument(), Stats.class);
  }

  public static <T> T as(JsonNode document, Class<T> type) {
    return JSON.convertValue(document, type);
  }

  /** Calls the API and returns its JSON. An error response becomes a {@link UsageException}. */
  public JsonNode call(String method, String path, @Nullable Object body)
      throws InterruptedException {
    HttpResponse<String> response =
        send(method, path, body == null ? "" : JSON.valueToTree(body).toString(), CALL_TIMEOUT);
    int status = response.statusCode();
    try {
      JsonNode document = JSON.readTree(response.body());
      // Cache-Status shows that this is a content port, whose JSON may be the origin's.
      if (document.isObject() && response.headers().firstValue("Cache-Status").isEmpty()) {
        if (status < 300) {
          return document;
        }
        String detail = document.path("detail").asText("it answered " + status);
        throw status == 400 ? new UsageException(detail) : UsageException.failure(detail);
      }
    } catch (IOException notJson) {
      // This is reported below.
    }
    throw UsageException.failure(api + " is not a node's API port: it answered " + status);
  }

  private HttpResponse<String> get(String path) throws InterruptedException {
    return send("GET", path, "", TIMEOUT);
  }

  private HttpResponse<String> send(String method, String path, String json, Duration limit)
      throws InterruptedException {
    try {
      HttpRequest request =
          HttpRequest.newBuilder(URI.create(api + path))
              .header("Authorization", "Bearer " + token)
              .method(
                  method,
                  json.isEmpty()
                      ? HttpRequest.BodyPublishers.noBody()
                      : HttpRequest.BodyPublishers.ofString(json))
              .build();
      HttpResponse<String> response =
          http.sendAsync(request, HttpResponse.BodyHandlers.ofString())
              .get(limit.toSeconds(), TimeUnit.SECONDS);
      if (response.statusCode() == 401) {
        throw UsageException.failure(
            api
                + " refused the token (401); set "
                + SettingSources.ADMIN_TOKEN_VARIABLE
                + ", or give that node's --data-dir");
      }
      return response;
    } catch (TimeoutException e) {
      throw UsageException.failure(api + " did not answer within " + limit.toSeconds() + " s");
    } catch (ExecutionException | IllegalArgumentException e) {
      throw UsageException.failure(
          e.getCause() instanceof ConnectException
              ? "cannot connect to " + api + "; is the node running? --api picks another"
              : "cannot ask " + api + ": " + requireNonNullElse(e.getCause(), e).getMessage());
    }
  }
}
