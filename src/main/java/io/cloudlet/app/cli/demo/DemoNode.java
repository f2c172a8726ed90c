package io.cloudlet.app.cli.demo;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.proxy.message.CacheStatus;
import io.cloudlet.vmstate.transfer.HttpCall;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.net.URI;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;

/** One {@code cloudlet serve} process of the demo. */
public record DemoNode(String name, int port, int apiPort, int peerPort, int clusterPort) {
  /** A node that is given this process id stops with that process, even if that is killed. */
  public static final String PARENT_PROPERTY = "cloudlet.parent";

  static final String HOST = "127.0.0.1";

  String url() {
    return "http://" + HOST + ":" + port;
  }

  URI api() {
    return URI.create("http://" + HOST + ":" + apiPort);
  }

  /** Fetches a page of the sample origin, checks its bytes, and returns its Cache-Status. */
  String fetchPage(String path) throws IOException {
    HttpCall call = new HttpCall("GET", url() + path).send(new byte[0]);
    if (!Arrays.equals(call.body(), SampleOrigin.pageAt(path))) {
      throw new IOException(
          "node " + name + " answered " + call.status() + " with the wrong bytes for " + path);
    }
    return requireNonNullElse(call.header(CacheStatus.HEADER), "");
  }

  Path logIn(Path folder) {
    return folder.resolve(name + ".log");
  }

  Process start(Path folder, List<String> sharedFlags, Map<String, String> secrets)
      throws IOException {
    List<String> command =
        new ArrayList<>(
            List.of(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                // Three JVMs share the machine, for a short load: quick starts matter more than
                // peak speed.
                "-Xmx256m",
                "-XX:+UseSerialGC",
                "-XX:TieredStopAtLevel=1",
                "-D" + PARENT_PROPERTY + "=" + ProcessHandle.current().pid(),
                "-jar",
                System.getProperty("java.class.path"),
                "serve",
                "--node=" + name,
                "--data-dir=" + folder.resolve(name),
                "--port=" + port,
                "--api-port=" + apiPort,
                "--peer-port=" + peerPort,
                "--cluster-port=" + clusterPort));
    command.addAll(
        1,
        ManagementFactory.getRuntimeMXBean().getInputArguments().stream()
            .filter(option -> option.matches("-XX:SharedArchiveFile=.*|-Xlog:cds.*"))
            .toList());
    command.addAll(sharedFlags);
    ProcessBuilder process =
        new ProcessBuilder(command)
            .redirectErrorStream(true)
            .redirectOutput(logIn(folder).toFile());
    process.environment().keySet().removeIf(variable -> variable.startsWith("CLOUDLET_"));
    process.environment().putAll(secrets);
    return process.start();
  }
}
