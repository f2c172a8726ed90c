package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.Socket;
import java.net.SocketException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** A node with few descriptors and a small heap, and clients that connect and never finish. */
class ConnectionLimitsIT {
  private static final int DESCRIPTORS = 1000;
  private static final String TOKEN = "Authorization: Bearer " + TestNode.TOKEN + "\r\n";

  @RegisterExtension static final Rig rig = Rig.perClass();
  static final TestNode node = rig.node("a");

  private final List<Socket> held = new ArrayList<>();

  @BeforeAll
  static void start() throws IOException {
    node.within(List.of("sh", "-c", "ulimit -n " + DESCRIPTORS + " && exec \"$@\"", "sh"))
        .variable("JAVA_OPTS", "-Xmx128m")
        .variable("CLOUDLET_CLUSTER_SECRET", Rig.SECRET)
        .flag("client-timeout", "3s")
        .flag("origin-timeout", "1s")
        .start();
    rig.origin().file("/warm", 1);
    eventually(() -> assertThat(node.get("/warm").status()).isEqualTo(200));
  }

  @AfterEach
  void leave() throws IOException {
    for (Socket socket : held) {
      socket.close();
    }
    assertServes();
  }

  private Socket open(String port, String text) throws IOException {
    Socket socket = node.connect(port);
    held.add(socket);
    try {
      socket.getOutputStream().write(text.getBytes(ISO_8859_1));
    } catch (SocketException closedByTheNode) {
      // That is one of the ways in which it may refuse.
    }
    return socket;
  }

  /** All that the node sends before it closes the connection. */
  private static String readToEnd(Socket socket) throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try {
      socket.getInputStream().transferTo(bytes);
    } catch (SocketException reset) {
      // It is closed.
    }
    return bytes.toString(ISO_8859_1);
  }

  private static void assertServes() {
    eventually(() -> assertThat(node.raw("GET /warm HTTP/1.0\r\n\r\n")).contains(" 200 "));
    assertThat(node.command().output()).doesNotContain("Too many open files");
  }

  private void assertAnswersProbes() throws IOException {
    assertThat(readToEnd(open("api-port", "GET /q/health/live HTTP/1.0\r\n\r\n")))
        .contains(" 200 ");
  }

  @ParameterizedTest
  @ValueSource(strings = {"api-port", "peer-port", "cluster-port", "port"})
  void moreIdleConnectionsThanDescriptorsStopNoOtherPort(String port) throws IOException {
    for (int i = 0; i < DESCRIPTORS + 100; i++) {
      open(port, "");
    }
    assertAnswersProbes();
    assertThat(node.descriptors()).isLessThan(DESCRIPTORS - 50);
    if (!port.equals("port")) {
      assertServes();
    }
  }

  @Test
  void theApiPortEndsWhateverStalls() throws Exception {
    String unfinished = " HTTP/1.1\r\nHost: x\r\nContent-Length: 9\r\n";
    Socket json = open("api-port", "POST /v1/purges" + unfinished + TOKEN + "\r\n{");
    open("api-port", "");
    open("api-port", "GET /q/health/live HTTP/1.1\r\nHost: x\r\n\r\n");
    open("api-port", "POST /v1/purges" + unfinished + "\r\n{");
    open("api-port", "POST /v1/batches" + unfinished + "\r\n{");
    open("api-port", "PUT /v1/vm-states/x" + unfinished + TOKEN + "\r\n{");
    open("api-port", "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\4\0\0\0\0\0");
    // A head has a deadline, however steadily it comes.
    for (Socket dripping :
        List.of(open("api-port", "GET / HTTP/1.1\r\nX: "), open("port", "GET / HTTP/1.1\r\nX: "))) {
      eventually(
          () ->
              assertThatThrownBy(() -> dripping.getOutputStream().write('x'))
                  .isInstanceOf(IOException.class));
    }
    assertThat(readToEnd(json)).startsWith("HTTP/1.1 408");
    for (Socket socket : held) {
      readToEnd(socket);
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"api-port", "port"})
  void unfinishedHeadsOfManyHeadersDoNotFillTheHeap(String port) throws IOException {
    for (int i = 0; i < 300; i++) {
      open(port, "GET /warm HTTP/1.1\r\n" + "a:b\r\n".repeat(6000));
    }
    assertAnswersProbes();
  }

  @ParameterizedTest
  @CsvSource({"POST /v1/batches,false", "PUT /v1/popularity,true"})
  void unfinishedBodiesPastTheirShareOfTheHeapGet503(String route, boolean withToken)
      throws IOException {
    String head =
        route + " HTTP/1.1\r\nHost: x\r\nContent-Length: 1000000\r\n" + (withToken ? TOKEN : "");
    for (int i = 0; i < 20; i++) {
      open("api-port", head + "\r\n" + " ".repeat(900_000));
    }
    Set<String> statusLines = new HashSet<>();
    eventually(
        () -> {
          for (Socket socket : held) {
            if (socket.getInputStream().available() > 0) {
              statusLines.add(new String(socket.getInputStream().readNBytes(12), ISO_8859_1));
            }
          }
          assertThat(statusLines).contains("HTTP/1.1 503");
        });
    assertAnswersProbes();
  }

  @Test
  void pipelinedRequestsAreAllAnswered() throws IOException {
    String get = "GET /warm HTTP/1.1\r\nHost: x\r\n\r\n";
    Socket socket = open("port", get.repeat(600));
    socket.shutdownOutput();
    assertThat(readToEnd(socket).split("HTTP/1.1 200 ", -1)).hasSize(601);
  }
}
