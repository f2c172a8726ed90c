package io.cloudlet.cli;

import io.cloudlet.catalogue.UrlList;
import io.cloudlet.config.Refusal;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The URLs of a command, typed or in a file. */
final class UrlFlags {
  // Well within what one request may carry.
  private static final int URLS_IN_A_BATCH = 5000;
  private static final int CHARS_IN_A_BATCH = 300_000;

  @Parameters(paramLabel = "URL", description = "A path such as /app.js?v=2, or a whole URL.")
  List<String> typed = new ArrayList<>();

  @Option(
      names = "--file",
      paramLabel = "FILE",
      description = "More URLs: one on each line, or a sitemap. - is standard input.")
  @Nullable String file;

  /** At least one, which may be empty. */
  List<List<String>> batches() {
    List<List<String>> batches = new ArrayList<>(List.of(new ArrayList<>()));
    int chars = 0;
    for (String url : Stream.concat(typed.stream(), listed().stream()).toList()) {
      if (chars > CHARS_IN_A_BATCH || batches.get(batches.size() - 1).size() == URLS_IN_A_BATCH) {
        batches.add(new ArrayList<>());
        chars = 0;
      }
      batches.get(batches.size() - 1).add(url);
      chars += url.length();
    }
    return batches;
  }

  private List<String> listed() {
    if (file == null) {
      return List.of();
    }
    try (InputStream in = file.equals("-") ? System.in : new FileInputStream(file)) {
      UrlList list = UrlList.read(in.readNBytes(UrlList.MOST_BYTES + 1));
      if (list.urls().isEmpty()) {
        throw new IllegalArgumentException(
            list.sitemaps().isEmpty()
                ? "it lists no URL"
                : "it is an index of sitemaps; give those");
      }
      return list.urls();
    } catch (IOException e) {
      throw new Refusal("--file: cannot read " + e.getMessage());
    } catch (IllegalArgumentException e) {
      throw new Refusal(file + ": " + e.getMessage());
    }
  }
}
