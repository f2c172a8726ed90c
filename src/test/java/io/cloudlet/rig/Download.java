package io.cloudlet.rig;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

/** A client's request, whose body the test reads at its own pace. */
public final class Download {
  private static final HttpClient HTTP =
      HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();

  private final CompletableFuture<HttpResponse<InputStream>> response;
  private final ByteArrayOutputStream read = new ByteArrayOutputStream();

  /** Sends the request and returns at once. */
  public Download(
      String method, String url, HttpRequest.BodyPublisher body, String... headerLines) {
    this(HTTP, method, url, body, headerLines);
  }

  public Download(
      HttpClient client,
      String method,
      String url,
      HttpRequest.BodyPublisher body,
      String... headerLines) {
    HttpRequest.Builder request =
        HttpRequest.newBuilder(URI.create(url)).method(method, body).timeout(Waiting.LIMIT);
    for (String line : headerLines) {
      String[] parts = line.split(": ", 2);
      request.header(parts[0], parts[1]);
    }
    response = client.sendAsync(request.build(), HttpResponse.BodyHandlers.ofInputStream());
  }

  public HttpClient.Version version() {
    return response.join().version();
  }

  public int status() {
    return response.join().statusCode();
  }

  /** Zero if the head has not come by then. */
  public int statusWithin(Duration wait) {
    return response
        .thenApply(HttpResponse::statusCode)
        .completeOnTimeout(0, wait.toMillis(), TimeUnit.MILLISECONDS)
        .join();
  }

  /** Null if absent. */
  public String header(String name) {
    List<String> lines = response.join().headers().allValues(name);
    return lines.isEmpty() ? null : String.join(", ", lines);
  }

  /** The {@code detail} of the last member of {@code Cache-Status}. */
  public String source() {
    String status = header("Cache-Status");
    return status.substring(status.lastIndexOf("detail=") + "detail=".length());
  }

  /** Reads this many more bytes. */
  public Download read(int count) throws IOException {
    byte[] bytes = stream().readNBytes(count);
    assertThat(bytes.length).as("bytes read").isEqualTo(count);
    read.write(bytes);
    return this;
  }

  /** Reads to the end. */
  public Download finish() throws IOException {
    stream().transferTo(read);
    return this;
  }

  public byte[] bytes() throws IOException {
    return finish().read.toByteArray();
  }

  public String text() throws IOException {
    return new String(bytes(), UTF_8);
  }

  public InputStream stream() {
    return response.join().body();
  }

  public void leave() throws IOException {
    stream().close();
  }

  /** Reads to the end, and checks the status, the bytes and where they came from. */
  public void assertServes(byte[] expected, String... anyOfSources) throws IOException {
    assertThat(status()).isEqualTo(200);
    Bytes.assertSame(bytes(), expected);
    assertThat(source()).as(header("Cache-Status")).isIn((Object[]) anyOfSources);
  }

  /** Reads to the end, and checks that it is just this part of the body. */
  public void assertPart(byte[] whole, int first, int last) throws IOException {
    assertThat(status()).isEqualTo(206);
    assertThat(header("Content-Range"))
        .isEqualTo("bytes " + first + "-" + last + "/" + whole.length);
    assertThat(header("Content-Length")).isEqualTo(Integer.toString(last + 1 - first));
    Bytes.assertSame(bytes(), Arrays.copyOfRange(whole, first, last + 1));
  }
}
