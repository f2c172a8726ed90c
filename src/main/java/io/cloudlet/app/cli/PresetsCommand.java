package io.cloudlet.app.cli;

import static java.util.Objects.requireNonNull;

import io.cloudlet.app.cli.client.TextTable;
import io.cloudlet.app.cli.presets.PresetSummary;
import io.cloudlet.config.Presets;
import io.cloudlet.config.SettingValue;
import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/** {@code cloudlet presets}. */
@Command(
    name = "presets",
    description = "List the ready-made routes, or print one.",
    footer = {"", "  cloudlet presets npm > npm.yaml"})
final class PresetsCommand implements Callable<Integer> {
  @Spec @Nullable CommandSpec spec;

  @Parameters(
      arity = "0..1",
      paramLabel = "NAME",
      description = "Print this preset, as a file for --config that you can change.")
  @Nullable String name;

  @Override
  public Integer call() {
    PrintWriter out = requireNonNull(spec).commandLine().getOut();
    out.print(name == null ? listing() : new SettingValue(name, "presets").as(Presets::textOf));
    out.flush();
    return 0;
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
