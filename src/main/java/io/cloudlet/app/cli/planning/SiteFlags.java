package io.cloudlet.app.cli.planning;

import io.cloudlet.config.Setting;
import io.cloudlet.config.SettingParsers;
import io.cloudlet.config.SettingValue;
import io.cloudlet.config.Settings;
import io.cloudlet.config.UsageException;
import io.cloudlet.core.cost.Prices;
import io.cloudlet.simulation.Scenario;
import io.cloudlet.simulation.Trace;
import java.io.EOFException;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.function.Function;
import java.util.zip.ZipException;
import picocli.CommandLine.Option;

/**
 * The flags that describe a simulated site. Each getter throws a {@link UsageException} that names
 * its flag.
 */
final class SiteFlags {
  static final int MAX_NODES = 1024;

  /** Reads one kind of file. */
  interface Format<T> {
    T read(InputStream file, int nodes) throws IOException;
  }

  @Option(
      names = "--nodes",
      paramLabel = "COUNT",
      description = "The site's nodes. Default: ${DEFAULT-VALUE}.")
  String nodes;

  @Option(
      names = "--capacity",
      paramLabel = "OBJECTS|SIZE",
      description =
          "Each node's space. A bare number counts objects and prices requests; with a unit, both are bytes. Default: ${DEFAULT-VALUE}.")
  String capacity;

  @Option(
      names = "--download-price",
      paramLabel = "PRICE",
      description = "What fetching from the origin costs. Default: ${DEFAULT-VALUE}.")
  String download = Setting.DOWNLOAD_PRICE.defaultValue();

  @Option(
      names = "--rebate-price",
      paramLabel = "PRICE",
      description = "What fetching from a peer costs. Default: ${DEFAULT-VALUE}.")
  String rebate = Setting.REBATE_PRICE.defaultValue();

  @Option(
      names = "--warmup",
      paramLabel = "SHARE",
      description =
          "The share of the requests that only fills the caches. Default: ${DEFAULT-VALUE}.")
  String warmup = "0.25";

  @Option(names = "--json", description = "Print JSON.")
  boolean json;

  SiteFlags(String nodes, String capacity) {
    this.nodes = nodes;
    this.capacity = capacity;
  }

  int nodes() {
    return whole("--nodes", nodes, 1, MAX_NODES);
  }

  static int wholeNumber(String text, int min, int max) {
    if (!text.matches("\\d{1,10}") || Long.parseLong(text) < min || Long.parseLong(text) > max) {
      throw SettingParsers.expected("a whole number from " + min + " to " + max, text);
    }
    return Integer.parseInt(text);
  }

  static int whole(String flag, String given, int min, int max) {
    return new SettingValue(given, flag).as(text -> wholeNumber(text, min, max));
  }

  static double upTo(String flag, String given, double max) {
    return new SettingValue(given, flag).as(text -> numberUpTo(text, max));
  }

  static double numberUpTo(String text, double max) {
    if (SettingParsers.amount(text) > max) {
      throw SettingParsers.expected("a number from 0 to " + max, text);
    }
    return SettingParsers.amount(text);
  }

  /** Checks the flags now, so that a mistake shows before a long file is read. */
  Function<Trace, Scenario> scenario(boolean tagged, int selfish) {
    SettingValue space = new SettingValue(capacity.strip(), "--capacity");
    boolean inBytes = !space.text().matches("[\\d.]+");
    long amount =
        space.as(
            text -> inBytes ? SettingParsers.size(text) : wholeNumber(text, 1, Integer.MAX_VALUE));
    if (amount == 0) {
      throw space.usageError("a node needs some space");
    }
    Prices prices =
        Settings.prices(
            new SettingValue(download, "--download-price"),
            new SettingValue(rebate, "--rebate-price"),
            inBytes ? Prices.Unit.BYTE : Prices.Unit.OBJECT);
    double uncounted = upTo("--warmup", warmup, 0.99);
    return trace -> {
      if (inBytes && !trace.hasSizes()) {
        throw space.usageError("the trace gives no bytes; give a bare number of objects");
      }
      return new Scenario(trace, amount, prices, uncounted, tagged, selfish);
    };
  }

  /** Reads a file in the given format. The name {@code -} means standard input. */
  <T> T read(String name, Format<T> format) {
    int count = nodes();
    try (InputStream file = name.equals("-") ? System.in : open(Path.of(name))) {
      return format.read(file, count);
    } catch (FileSystemException e) {
      throw new UsageException("cannot read " + name + ": " + UsageException.reasonOf(e));
    } catch (EOFException | ZipException e) {
      throw new UsageException(name + ": the gzip file is cut short or damaged");
    } catch (IOException | IllegalArgumentException e) {
      throw new UsageException(name + ": " + e.getMessage());
    }
  }

  // On a pipe, only a FileInputStream supports available(), which buffering and gzip call.
  private static InputStream open(Path file) throws IOException {
    return Files.readAttributes(file, BasicFileAttributes.class).isOther()
        ? new FileInputStream(file.toFile())
        : Files.newInputStream(file);
  }
}
