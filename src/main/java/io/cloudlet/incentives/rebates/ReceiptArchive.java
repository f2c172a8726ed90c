package io.cloudlet.incentives.rebates;

import io.cloudlet.incentives.receipts.Receipt;
import io.cloudlet.store.files.StateFile;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** The newest receipts, a hundred to a file. Every call blocks. */
final class ReceiptArchive {
  private static final int PER_FILE = 100;

  private final Path folder;
  private final int maxFiles;
  private final NavigableSet<Long> files = new TreeSet<>();
  private long last;

  ReceiptArchive(Path folder, int maxReceipts) throws IOException {
    this.folder = Files.createDirectories(folder);
    maxFiles = maxReceipts / PER_FILE + 1;
    try (Stream<Path> found = Files.list(folder)) {
      found
          .map(file -> file.getFileName().toString())
          .filter(name -> name.matches("\\d{1,15}\\.json"))
          .forEach(name -> files.add(Long.parseLong(name.replace(".json", ""))));
    }
    if (!files.isEmpty()) {
      // If the newest file cannot be read, any of its numbers may be in use.
      last =
          read(files.last()).stream()
              .mapToLong(Receipt::sequence)
              .max()
              .orElse((files.last() + 1) * PER_FILE);
    }
  }

  private Path pathOf(long number) {
    return folder.resolve(number + ".json");
  }

  private List<Receipt> read(long number) {
    return new StateFile<>(pathOf(number), Receipt[].class).read().map(List::of).orElse(List.of());
  }

  synchronized long last() {
    return last;
  }

  /** Stores the receipts, except those whose numbers it already has. */
  synchronized void add(List<Receipt> receipts) throws IOException {
    Map<Long, List<Receipt>> byFile =
        receipts.stream()
            .filter(receipt -> receipt.sequence() > last)
            .collect(
                Collectors.groupingBy(
                    receipt -> (receipt.sequence() - 1) / PER_FILE,
                    TreeMap::new,
                    Collectors.toList()));
    byFile.forEach(
        (number, more) -> {
          new StateFile<>(pathOf(number), Receipt[].class)
              .write(
                  Stream.concat(read(number).stream(), more.stream())
                      .distinct()
                      .toArray(Receipt[]::new));
          files.add(number);
          last = more.get(more.size() - 1).sequence();
        });
    while (files.size() > maxFiles) {
      Files.deleteIfExists(pathOf(files.first()));
      files.remove(files.first());
    }
  }

  synchronized List<Receipt> after(long sequence, int limit) {
    List<Receipt> found = new ArrayList<>();
    for (Iterator<Long> next = files.tailSet(sequence / PER_FILE).iterator();
        sequence < last && next.hasNext() && found.size() < limit; ) {
      read(next.next()).stream()
          .filter(receipt -> receipt.sequence() > sequence)
          .forEach(found::add);
    }
    return found.stream().limit(limit).toList();
  }
}
