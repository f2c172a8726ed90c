package io.cloudlet.app.cli;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.cloudlet.app.cli.client.TextTable;
import io.cloudlet.app.cli.presets.MachineSettings;
import io.cloudlet.app.cli.presets.MirrorDetector;
import io.cloudlet.app.cli.presets.PresetSummary;
import io.cloudlet.config.Presets;
import io.cloudlet.config.SettingValue;
import io.cloudlet.config.UsageException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/** {@code cloudlet presets}. */
@Command(
    name = "presets",
    description =
        "List the ready-made routes, print one, or print routes for this machine's mirrors.",
    footer = {"", "  cloudlet presets npm > npm.yaml", "  cloudlet presets --detect > site.yaml"})
final class PresetsCommand implements Callable<Integer> {
  private final Map<String, String> environment;

  @Spec @Nullable CommandSpec spec;

  @Parameters(
      arity = "0..1",
      paramLabel = "NAME",
      description = "Print this preset, as a file for --config that you can change.")
  @Nullable String name;

  @Option(
      names = "--detect",
      description =
          "Print routes for the mirrors that apt, dnf, apk, containerd, pip, npm and Maven use here, without their credentials.")
  boolean detect;

  @Option(
      names = "--root",
      paramLabel = "DIR",
      description = "With --detect: look for every file, those in HOME too, below this folder.")
  @Nullable String root;

  @Option(
      names = "--url",
      paramLabel = "URL,...",
      description = "With --detect: further addresses of this cache, which are not mirrors.")
  List<String> urls = new ArrayList<>();

  PresetsCommand(Map<String, String> environment) {
    this.environment = environment;
  }

  @Override
  public Integer call() {
    CommandLine command = requireNonNull(spec).commandLine();
    if (detect && name != null) {
      throw new UsageException("'" + name + "': a preset's name cannot go with --detect");
    }
    for (String flag : List.of("--root", "--url", "--config")) {
      if (!detect && command.getParseResult().hasMatchedOption(flag)) {
        throw new UsageException(flag + ": needs --detect");
      }
    }
    if (detect) {
      command.getOut().print(detected(command));
    } else if (name != null) {
      command.getOut().print(new SettingValue(name, "presets").as(Presets::textOf));
    } else {
      command.getOut().print(listing());
    }
    command.getOut().flush();
    return 0;
  }

  private String detected(CommandLine command) {
    OwnAddresses own =
        new OwnAddresses(urls, SettingFlags.sources(command.getCommandSpec(), environment));
    MachineSettings machine =
        new MachineSettings(
            new SettingValue(requireNonNullElse(root, "/"), "--root").as(PresetsCommand::folderOf),
            environment);
    String routes = MirrorDetector.routesOf(machine, own);
    for (String warning : machine.warnings()) {
      command.getErr().println("Warning: " + warning.replaceAll("\\p{Cc}", "?"));
    }
    command.getErr().flush();
    return routes;
  }

  private static Path folderOf(String text) {
    if (text.isEmpty() || !Files.isDirectory(Path.of(text))) {
      throw new IllegalArgumentException("'" + text + "' is not a folder");
    }
    try {
      return Path.of(text).toRealPath();
    } catch (IOException e) {
      throw new IllegalArgumentException(text + ": " + UsageException.reasonOf(e), e);
    }
  }

  private static String listing() {
    List<List<String>> rows = new ArrayList<>();
    rows.add(List.of("PRESET", "AT", "UPSTREAM", "FOR"));
    for (String name : Presets.NAMES) {
      PresetSummary preset = PresetSummary.of(name);
      rows.add(
          List.of(
              name,
              preset.place(),
              preset.needsUrl() ? "needs a URL" : "built in",
              preset.description()));
    }
    return new TextTable(rows).aligned(4)
        + "\n\nUse one with 'cloudlet serve --preset NAME', or --preset NAME=URL for your upstream.\n";
  }
}
