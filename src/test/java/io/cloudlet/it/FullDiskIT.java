package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.rig.Bytes;
import io.cloudlet.rig.Mounts;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A node on a disk that is smaller than {@code --disk}, and that something else fills. */
class FullDiskIT {
  @RegisterExtension final Rig rig = Rig.perTest();
  final TestNode a = rig.node("a");

  private static void fill(Path file) {
    try (OutputStream out =
        Files.newOutputStream(file, StandardOpenOption.CREATE, StandardOpenOption.APPEND)) {
      for (int page = 0; page < 100_000; page++) {
        out.write(new byte[4096]);
      }
    } catch (IOException full) {
      return;
    }
    throw new IllegalStateException("the disk did not fill");
  }

  private void assertCaches(String target) {
    byte[] body = rig.origin().file(target, 500_000);
    eventually(() -> a.get(target).assertServes(body, "local"));
  }

  @Test
  void copiesMakeWayAndPurgesAndVmStatesAreWritten() throws Exception {
    a.within(Mounts.tmpfsOn(Map.of(a.dataDir(), "size=32m"))).start();
    Path other = Path.of("/proc/" + a.command().process().pid() + "/root" + a.dataDir(), "other");
    assertThat(a.command().output()).contains("room for only 30 MiB of the 10240 MiB");
    for (int i = 0; i < 50; i++) {
      byte[] body = rig.origin().file("/" + i, 900_000);
      a.get("/" + i).assertServes(body, "origin");
    }
    assertCaches("/hot");
    a.putState("first", Bytes.random(1, 8 * Bytes.MIB));

    fill(other);
    byte[] second = Bytes.random(2, 4 * Bytes.MIB);
    a.putState("second", second);
    assertCaches("/after");

    eventually(
        () -> {
          fill(other);
          assertThat(a.objects("/")).isEmpty();
        });
    fill(other);
    a.purge("{'urls': ['/" + "long".repeat(1500) + "']}");
    assertThat(a.state("DELETE", "first", new byte[0]).status()).isEqualTo(204);
    Bytes.assertSame(a.state("second").bytes(), second);

    Files.delete(other);
    assertCaches("/again");
  }
}
