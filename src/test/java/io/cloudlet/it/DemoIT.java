package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.rig.Command;
import io.cloudlet.rig.Download;
import java.net.http.HttpRequest;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** {@code cloudlet demo}. */
class DemoIT {
  @TempDir Path folder;

  @Test
  void showsTheSharesOffersLinesThatWorkAndLeavesNothingBehind() throws Exception {
    List<ProcessHandle> nodes;
    try (Command demo =
        Command.run(
            folder,
            Map.of("JAVA_OPTS", "-Djava.io.tmpdir=" + folder),
            "demo",
            "--requests",
            "300")) {
      eventually(() -> assertThat(demo.output()).contains("Ctrl-C"));
      assertThat(demo.output())
          .containsPattern("local +[1-9]")
          .containsPattern("peer +[1-9]")
          .containsPattern("origin +[1-9]")
          .contains("with no cache");
      List<String> sources = new ArrayList<>();
      for (Matcher line = Pattern.compile("curl .* (\\S+/pages/new)").matcher(demo.output());
          line.find(); ) {
        sources.add(
            new Download("GET", line.group(1), HttpRequest.BodyPublishers.noBody())
                .finish()
                .source());
      }
      assertThat(sources).containsExactly("origin", "local", "peer");
      nodes = demo.process().children().toList();
      assertThat(nodes).hasSize(3);
      // Not INT, which a build that runs in the background ignores. The JVM treats the two alike.
      demo.signal("TERM");
      assertThat(demo.exitStatus()).isIn(0, 143);
    }
    assertThat(nodes).noneMatch(ProcessHandle::isAlive);
    assertThat(folder).isDirectoryNotContaining("glob:**/cloudlet-demo-*");
  }
}
