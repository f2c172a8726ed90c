package io.cloudlet.rebates;

import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.delivery.exchange.Traffic;
import io.cloudlet.pricing.Prices;
import io.cloudlet.receipts.NodeKey;
import io.cloudlet.receipts.Receipt;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class BookkeeperTest {
  private static final Duration MINUTE = Duration.ofMinutes(1);

  @TempDir Path folder;
  private long now = 1_800_000_000_000L;
  private Traffic traffic;

  private Bookkeeper restart(double rebate) throws IOException {
    traffic = new Traffic(new Prices(1, rebate, Prices.Unit.BYTE), List.of(), url -> null);
    return new Bookkeeper(folder, "ship", "a", traffic, () -> Instant.ofEpochMilli(now));
  }

  private void take(long bytes) {
    traffic.general().takenFrom("b").transfer().accept(bytes);
  }

  private static List<Long> bytesIn(Bookkeeper keeper) {
    return keeper.receiptsAfter(0, 1000).stream().map(Receipt::bytes).toList();
  }

  @Test
  void batchesByPeriodAndLosesOnlyWhatWasNotSavedAndKeepsOldPrices() throws IOException {
    Bookkeeper keeper = restart(0.1);
    for (long bytes : List.of(1L, 20L, 300L)) {
      take(bytes);
      keeper.save(MINUTE);
    }
    assertThat(bytesIn(keeper)).containsExactly(1L);
    take(4000);
    keeper = restart(0.5);
    now += MINUTE.toMillis();
    take(50_000);
    keeper.save(MINUTE);
    assertThat(keeper.receiptsAfter(1, 10))
        .extracting(receipt -> receipt.bytes() + " at " + receipt.price())
        .containsExactly("320 at 0.1", "50000 at 0.5");
  }

  @ParameterizedTest
  @ValueSource(strings = {"ledger.json.new", "receipts/0.json.new"})
  void aFailureAtEitherWriteCountsNothingTwice(String blocked) throws IOException {
    for (boolean crashes : List.of(false, true)) {
      Bookkeeper keeper = restart(0.1);
      int before = bytesIn(keeper).size();
      Files.createDirectory(folder.resolve(blocked));
      take(7);
      keeper.save(Duration.ZERO);
      assertThat(keeper.warnings()).hasSize(1);
      Files.delete(folder.resolve(blocked));
      keeper = crashes ? restart(0.1) : keeper;
      keeper.save(Duration.ZERO);
      keeper.save(Duration.ZERO);
      assertThat(keeper.warnings()).isEmpty();
      assertThat(bytesIn(keeper))
          .hasSize(before + (crashes && blocked.startsWith("ledger") ? 0 : 1))
          .containsOnly(7L);
    }
  }

  @Test
  void aDamagedLedgerUsesNoNumberAgain() throws IOException {
    Bookkeeper keeper = restart(0.1);
    take(1);
    keeper.save(Duration.ZERO);
    Files.writeString(folder.resolve("ledger.json"), "{");
    keeper = restart(0.1);
    take(2);
    keeper.save(Duration.ZERO);
    assertThat(keeper.receiptsAfter(0, 10)).extracting(Receipt::sequence).containsExactly(1L, 2L);
  }

  @Test
  void theArchivePagesAcrossFilesAndDropsTheOldest() throws IOException {
    String key = NodeKey.generate().publicKey();
    new Archive(folder, 100)
        .add(
            LongStream.rangeClosed(1, 250)
                .mapToObj(
                    number ->
                        new Receipt(
                            1,
                            "s",
                            "a",
                            key,
                            number,
                            "b",
                            "",
                            Book.timeOf(now),
                            Book.timeOf(now),
                            1,
                            1,
                            "byte",
                            "1",
                            ""))
                .toList());
    Archive archive = new Archive(folder, 100);
    assertThat(archive.last()).isEqualTo(250);
    assertThat(archive.after(0, 1)).extracting(Receipt::sequence).containsExactly(101L);
    assertThat(archive.after(199, 2)).extracting(Receipt::sequence).containsExactly(200L, 201L);
  }
}
