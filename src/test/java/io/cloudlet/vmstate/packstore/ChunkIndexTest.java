package io.cloudlet.vmstate.packstore;

import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.vmstate.chunk.Chunk;
import io.cloudlet.vmstate.chunk.PackTable;
import io.cloudlet.vmstate.chunk.Sha256;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ChunkIndexTest {
  private static PackTable table(long seed) {
    SplittableRandom random = new SplittableRandom(seed);
    return new PackTable(
        Stream.generate(() -> new Chunk(new Sha256(random.nextLong(), 0, 0, 0), 4096))
            .limit(160)
            .toList());
  }

  private static long hits(ChunkIndex index, PackTable table) {
    return table.chunks().stream()
        .filter(chunk -> index.packsFor(chunk.key()).contains(table.id()))
        .count();
  }

  @Test
  void knowsEveryChunkWhileItHasRoomHoweverManyPacksComeAndGo() {
    ChunkIndex index = new ChunkIndex(64 * 1024);
    index.add(table(-1));
    for (int seed = 0; seed < 5000; seed++) {
      PackTable passing = table(seed % 50);
      index.add(passing);
      assertThat(hits(index, passing)).isEqualTo(160);
      index.remove(passing.id());
      assertThat(hits(index, passing)).isZero();
    }
    assertThat(hits(index, table(-1))).isEqualTo(160);
  }

  @Test
  void stillLeadsToEveryPackWithTenTimesTooManyChunks() {
    ChunkIndex index = new ChunkIndex(64 * 1024);
    List<PackTable> tables = LongStream.range(0, 384).mapToObj(ChunkIndexTest::table).toList();
    tables.forEach(index::add);
    assertThat(tables).allSatisfy(table -> assertThat(hits(index, table)).isBetween(1L, 40L));
  }
}
