package io.cloudlet.vmstate.maintenance;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.cloudlet.rig.Bytes;
import io.cloudlet.rig.Images;
import io.cloudlet.store.files.Folders;
import io.cloudlet.vmstate.catalog.StateName;
import io.cloudlet.vmstate.catalog.StateVersion;
import io.cloudlet.vmstate.chunk.Manifest;
import io.cloudlet.vmstate.chunk.PackSource;
import io.cloudlet.vmstate.chunk.Sha256;
import io.cloudlet.vmstate.replication.ActiveWork;
import io.cloudlet.vmstate.upload.StateUpload;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A node crashes at each step of an upload, a repair and a clean-up. */
class DurabilityTest {
  private static final StateName NAME = TestSite.NAME;
  private static final StateName OTHER = new StateName("", "other");
  private static final byte[] OLD = Bytes.random(1, 300_000);
  private static final byte[] NEW = Images.later(OLD, 2, 3);
  private static final byte[] SPARSE = Images.mostlyRewritten(OLD, 3);

  @TempDir Path folder;

  // The returning node first sweeps with no one to ask, as after a loss of power to all.
  private static void bringBack(TestSite site, String victim) throws IOException {
    site.all().forEach(node -> sweepIfPossible(node));
    site.startAll();
    site.cutOff(victim);
    sweepIfPossible(site.node(victim));
    site.cutOff(null);
    site.settle();
    assertThat(site.copiesOfEachPack()).allMatch(copies -> copies == 2);
  }

  // A manifest that is out of reach stops a sweep, but only after a wait.
  private static void sweepIfPossible(TestSite.Node node) {
    node.collector.catchUpAndDropLeases();
    PackSource reachable =
        id ->
            node.packStore
                .get(id)
                .or(() -> node.context.packStores().packFromPeer(id))
                .orElseThrow();
    if (catchThrowable(
            () ->
                node.context
                    .catalog()
                    .local()
                    .live()
                    .forEach(
                        state ->
                            new Manifest(state.content().manifest(), reachable)
                                .forEach(extent -> {})))
        == null) {
      node.collector.collect();
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"a", "b"})
  void anUploadLeavesOneWholeVersionAndTheNewOneIfItWasAcknowledged(String victim)
      throws Throwable {
    Set<Boolean> outcomes = new HashSet<>();
    boolean crashed = true;
    for (int step = 0; crashed; step++) {
      try (TestSite site = new TestSite(folder.resolve("" + step))) {
        site.node("b").put(NAME, OLD);
        AtomicBoolean acknowledged = new AtomicBoolean();
        crashed =
            site.crashing(
                victim,
                step,
                () -> {
                  site.node("a").put(NAME, NEW);
                  acknowledged.set(true);
                });
        assertThat(site.node("c").read(NAME))
            .as("step " + step)
            .isIn(acknowledged.get() ? List.of(NEW) : List.of(OLD, NEW));
        bringBack(site, victim);
        byte[] stored = site.node(victim).read(NAME);
        assertThat(stored)
            .as("step " + step)
            .isIn(acknowledged.get() ? List.of(NEW) : List.of(OLD, NEW));
        outcomes.add(Arrays.equals(stored, NEW));
        site.node("c").delete(NAME);
        site.settle();
        assertThat(site.usedBytes()).isZero();
      }
    }
    assertThat(outcomes).isEqualTo(victim.equals("a") ? Set.of(true, false) : Set.of(true));
  }

  @ParameterizedTest
  @ValueSource(strings = {"b", "c"})
  void aRepairLosesNothing(String victim) throws Throwable {
    boolean crashed = true;
    for (int step = 0; crashed; step++) {
      try (TestSite site = new TestSite(folder.resolve("" + step))) {
        site.node("a").put(NAME, OLD);
        site.settle();
        site.kill("a");
        site.all().forEach(TestSite.Node::repair);
        site.startAll();
        site.node("a").packStore.ids().stream().limit(2).forEach(site.node("a").packStore::remove);
        crashed =
            site.crashing(
                victim,
                step,
                () ->
                    site.all()
                        .forEach(
                            node -> {
                              node.collector.catchUpAndDropLeases();
                              node.repair();
                            }));
        assertThat(site.node("a").read(NAME)).isEqualTo(OLD);
        bringBack(site, victim);
        assertThat(site.node(victim).read(NAME)).isEqualTo(OLD);
      }
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"a", "b", "c"})
  void aCleanUpKeepsWhatIsSharedAndFreesTheRest(String victim) throws Throwable {
    boolean crashed = true;
    for (int step = 0; crashed; step += 3) {
      try (TestSite site = new TestSite(folder.resolve("" + step))) {
        site.node("a").put(OTHER, OLD);
        site.node("a").put(NAME, SPARSE);
        site.node("b").delete(OTHER);
        crashed = site.crashing(victim, step, () -> site.all().forEach(TestSite.Node::sweep));
        assertThat(site.all().get(0).read(NAME)).isEqualTo(SPARSE);
        bringBack(site, victim);
        assertThat(site.node(victim).read(NAME)).isEqualTo(SPARSE);
        assertThat(site.node(victim).read(OTHER)).isNull();
        assertThat(site.usedBytes()).isLessThan(2L * (SPARSE.length + 30_000));
      }
    }
  }

  @Test
  void anUploadKeepsTheChunksOfAStateThatIsDeletedUnderIt() throws IOException {
    try (TestSite site = new TestSite(folder)) {
      site.node("a").put(OTHER, OLD);
      site.settle();
      try (StateUpload upload = site.node("c").begin(NAME)) {
        TestSite.send(upload, NEW);
        site.node("b").delete(OTHER);
        site.settle();
        assertThat(upload.commit(null).state().content().storedBytes()).isLessThan(NEW.length / 3);
      }
      site.settle();
      assertThat(site.node("b").read(NAME)).isEqualTo(NEW);
    }
  }

  @Test
  void aNodeThatLostAHoldKeepsItsPacksUntilItHasHeardAPeer() throws IOException {
    try (TestSite site = new TestSite(folder);
        StateUpload upload = site.node("a").begin(NAME)) {
      TestSite.send(upload, OLD);
      upload.commit(null);
      List<Sha256> packs = site.node("a").packStore.ids();
      site.kill("a");
      // The node's list is from before the write, as after a restore.
      Folders.delete(folder.resolve("a/vm/holds"));
      for (String list : List.of("states", "states.copy")) {
        Files.writeString(folder.resolve("a/vm").resolve(list), "cloudlet-journal 1\n");
      }
      site.startAll();
      site.cutOff("a");
      site.node("a").sweep();
      site.cutOff(null);
      site.node("a").sweep();
      assertThat(site.node("a").packStore.ids()).isNotEmpty().hasSameElementsAs(packs);
    }
  }

  @Test
  void aStateWithoutOneOfItsPacksIsNamed() throws IOException {
    try (TestSite site = new TestSite(folder)) {
      site.node("a").put(NAME, OLD);
      site.settle();
      MissingPackCheck check =
          new MissingPackCheck(site.node("c").context, site.node("c").packStore);
      check.queueAll();
      check.work();
      assertThat(check.incomplete()).isEmpty();

      Sha256 largest =
          site.all().stream()
              .flatMap(
                  node ->
                      node.packStore.ids().stream()
                          .filter(id -> node.packStore.lengthOf(id) > 100_000))
              .findFirst()
              .orElseThrow();
      site.all().forEach(node -> node.packStore.remove(largest));
      check.queueAll();
      check.work();
      assertThat(check.incomplete()).containsExactly(NAME);
    }
  }

  @Test
  void aReaderKeepsItsVersionOnEveryNode() throws IOException {
    try (TestSite site = new TestSite(folder)) {
      site.node("a").put(NAME, OLD);
      StateVersion content = site.node("c").context.catalog().local().get(NAME).content();
      try (ActiveWork.WorkClaim reading =
          site.node("c").context.activity().read(content.manifest())) {
        site.node("a").delete(NAME);
        site.settle();
        assertThat(site.node("c").read(content)).isEqualTo(OLD);
      }
      site.settle();
      assertThat(site.usedBytes()).isZero();
    }
  }
}
