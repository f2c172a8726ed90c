package io.cloudlet.app.cli;

import io.cloudlet.config.UsageException;
import io.cloudlet.dissemination.catalogue.UrlList;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The URLs of a command, typed or in a file. */
final class UrlFlags {
  // These limits are well within what one API request may carry.
  private static final int MAX_BATCH_URLS = 5000;
  private static final int MAX_BATCH_CHARS = 300_000;
  private static final Pattern FURTHER_URL = Pattern.compile("(?i)([^?]*[,;]|.*\\s)(/|https?://)");

  @Parameters(paramLabel = "URL", description = "A path such as /app.js?v=2, or a whole URL.")
  List<String> typed = new ArrayList<>();

  @Option(
      names = "--file",
      paramLabel = "FILE",
      description =
          "More URLs: one on each line, a CSV or TSV table, or a sitemap. - is standard input.")
  @Nullable String file;

  /**
   * Returns the URLs from the arguments and the file. Call it once, since the file may be standard
   * input.
   */
  List<String> all() {
    for (String url : typed) {
      if (FURTHER_URL.matcher(url.strip()).lookingAt()) {
        throw new UsageException(
            "'" + url + "' looks like several URLs; give each as an argument of its own");
      }
    }
    return Stream.concat(
            typed.stream().map(url -> url.replace('\u00A0', ' ').strip()), listed().stream())
        .toList();
  }

  /** Splits the URLs into batches. There is always at least one, which may be empty. */
  static List<List<String>> batches(List<String> urls) {
    List<List<String>> batches = new ArrayList<>(List.of(new ArrayList<>()));
    int chars = 0;
    for (String url : urls) {
      if (chars > MAX_BATCH_CHARS || batches.get(batches.size() - 1).size() == MAX_BATCH_URLS) {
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
    try (InputStream in = file.equals("-") ? System.in : Files.newInputStream(Path.of(file))) {
      UrlList list = UrlList.read(in.readNBytes(UrlList.MAX_BYTES + 1));
      if (!list.sitemaps().isEmpty()) {
        throw new IllegalArgumentException("it is an index of sitemaps or playlists; give those");
      }
      if (list.urls().isEmpty()) {
        throw new IllegalArgumentException("it lists no URL");
      }
      return list.urls();
    } catch (IOException e) {
      throw new UsageException("--file: cannot read " + file + ": " + UsageException.reasonOf(e));
    } catch (IllegalArgumentException e) {
      throw new UsageException(file + ": " + e.getMessage());
    }
  }
}
