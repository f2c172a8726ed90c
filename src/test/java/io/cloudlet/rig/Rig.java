package io.cloudlet.rig;

import static io.cloudlet.rig.Waiting.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.store.files.Folders;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.extension.AfterAllCallback;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/**
 * A scripted origin, real nodes and a real broker, all on loopback. As a static field it lasts for
 * a test class; as an instance field, for one test. A failed test prints the nodes' logs.
 */
public final class Rig implements AfterEachCallback, AfterAllCallback {
  public static final String SECRET = "0123456789abcdef".repeat(4);

  private final boolean perTest;
  private final Origin origin = new Origin();
  private final List<TestNode> nodes = new ArrayList<>();
  private final List<Broker> brokers = new ArrayList<>();
  private final Path folder;

  private Rig(boolean perTest) {
    this.perTest = perTest;
    try {
      folder = Files.createTempDirectory("cloudlet-rig-");
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public static Rig perTest() {
    return new Rig(true);
  }

  public static Rig perClass() {
    return new Rig(false);
  }

  public Origin origin() {
    return origin;
  }

  public Path folder() {
    return folder;
  }

  /** A node that is not yet started. */
  public TestNode node(String name) {
    TestNode node = new TestNode(name, folder, origin.url());
    nodes.add(node);
    return node;
  }

  /** A broker that is not yet started. */
  public Broker broker() {
    Broker broker = new Broker(folder.resolve("broker-" + brokers.size()));
    brokers.add(broker);
    return broker;
  }

  /** Starts the nodes together, and returns when each hears from all the others. */
  public void startSite(TestNode... members) throws IOException {
    String seeds =
        Stream.of(members)
            .map(node -> "127.0.0.1:" + node.port("cluster-port"))
            .collect(Collectors.joining(","));
    for (TestNode node : members) {
      node.variable("CLOUDLET_CLUSTER_SECRET", SECRET).flag("join", seeds).launch();
    }
    awaitSite(members);
  }

  public void awaitSite(TestNode... members) {
    for (TestNode node : members) {
      node.awaitReady();
      eventually(() -> assertThat(node.answeringPeers()).hasSize(members.length - 1));
    }
    for (TestNode node : members) {
      eventually(() -> assertThat(node.stats().get("settled").asBoolean()).isTrue());
    }
  }

  @Override
  public void afterEach(ExtensionContext test) throws IOException {
    List<TestNode> started = nodes.stream().filter(node -> node.command() != null).toList();
    try {
      if (test.getExecutionException().isPresent()) {
        started.forEach(
            node -> System.out.println("Log of " + node.name() + ":\n" + node.command().output()));
      } else {
        started.forEach(
            node ->
                assertThat(node.command().outputApartFromFreezes())
                    .as("log of " + node.name())
                    .doesNotContain("\tat "));
      }
    } finally {
      if (perTest) {
        afterAll(test);
      }
    }
  }

  @Override
  public void afterAll(ExtensionContext tests) throws IOException {
    nodes.forEach(TestNode::kill);
    for (Broker broker : brokers) {
      broker.close();
    }
    origin.close();
    Folders.delete(folder);
  }
}
