package io.cloudlet.vmstate.maintenance;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.cloudlet.rig.Bytes;
import io.cloudlet.vmstate.chunk.Sha256;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class PackEvacuationTest {
  private static final byte[] STATE = Bytes.random(1, 300_000);

  @TempDir Path folder;

  private static void retireA(TestSite site) {
    TestSite.Node leaving = site.node("a");
    PackEvacuation.run(
        leaving.context, leaving.packStore, List.of(site.node("b").member, site.node("c").member));
  }

  private void damage(String node, Sha256 pack) throws IOException {
    Files.write(folder.resolve(node + "/vm/packs/" + pack + ".pack"), new byte[100]);
  }

  @Test
  void aDamagedPackIsCopiedFromThePeerThatHasIt() throws IOException {
    try (TestSite site = new TestSite(folder)) {
      site.node("a").put(TestSite.NAME, STATE);
      damage("a", site.node("a").packStore.ids().get(0));

      retireA(site);

      site.kill("a");
      assertThat(site.copiesOfEachPack()).containsOnly(2L);
      assertThat(site.node("c").read(TestSite.NAME)).isEqualTo(STATE);
    }
  }

  @Test
  void aPackWithoutASoundCopyIsNamedAndTheOthersAreCopied() throws IOException {
    try (TestSite site = new TestSite(folder)) {
      site.node("a").put(TestSite.NAME, STATE);
      List<Sha256> packs = site.node("a").packStore.ids();
      Sha256 lost = packs.get(0);
      for (TestSite.Node node : site.all()) {
        if (node.packStore.has(lost)) {
          damage(node.member.name(), lost);
        }
      }

      assertThatThrownBy(() -> retireA(site)).hasMessageContainingAll("damaged", lost.toString());

      for (String heir : List.of("b", "c")) {
        assertThat(site.node(heir).packStore.ids()).containsAll(packs.subList(1, packs.size()));
      }
    }
  }
}
