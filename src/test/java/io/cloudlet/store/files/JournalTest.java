package io.cloudlet.store.files;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class JournalTest {
  @TempDir Path folder;

  private Journal.JournalContent<String> afterChanging(UnaryOperator<String> change)
      throws IOException {
    Path path = folder.resolve("journal");
    try (Journal<String> journal = new Journal<>(path, String.class)) {
      journal.append("replaced");
      journal.rewrite(List.of("one"));
      journal.append("two\nlines");
      journal.synced().join();
      Files.writeString(path, change.apply(Files.readString(path)));
      return journal.read();
    }
  }

  @Test
  void aTornEndIsNoDamageButAnAlteredLineIs() throws IOException {
    assertThat(afterChanging(text -> text + "1234abcd \"thr"))
        .isEqualTo(new Journal.JournalContent<>(List.of("one", "two\nlines"), false));
    assertThat(afterChanging(text -> text.replace("one", "eno")))
        .isEqualTo(new Journal.JournalContent<>(List.of("two\nlines"), true));
    assertThat(folder.resolve("journal.damaged")).exists();
  }

  @Test
  void aFailedWriteIsReportedUntilARewriteSucceeds() throws IOException {
    try (Journal<String> journal = new Journal<>(folder.resolve("late/journal"), String.class)) {
      journal.rewrite(List.of());
      assertThatThrownBy(journal.synced()::join).hasCauseInstanceOf(IOException.class);
      Files.createDirectory(folder.resolve("late"));
      journal.append("lost");
      assertThatThrownBy(journal.synced()::join).hasCauseInstanceOf(IOException.class);
      journal.rewrite(List.of("kept"));
      journal.synced().join();
      assertThat(journal.read().records()).containsExactly("kept");
    }
  }
}
