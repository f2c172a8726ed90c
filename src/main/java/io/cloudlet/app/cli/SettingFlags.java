package io.cloudlet.app.cli;

import io.cloudlet.config.Setting;
import io.cloudlet.config.SettingSources;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import picocli.CommandLine;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/** Generates command-line flags from {@link Setting}s, so that each is described in one place. */
final class SettingFlags {
  private static final String CONFIG = "--config";

  private SettingFlags() {}

  static CommandLine command(Object command, List<Setting> settings) {
    CommandSpec spec = CommandSpec.forAnnotatedObject(command);
    settings.forEach(setting -> spec.addOption(flagOf(setting)));
    spec.addOption(flag(CONFIG, "FILE", "A YAML file of settings, named like the flags."));
    spec.usageMessage().sortOptions(false).abbreviateSynopsis(true);
    return new CommandLine(spec);
  }

  // Presets add up, so their flag may be repeated.
  private static OptionSpec flagOf(Setting setting) {
    OptionSpec once = flag(setting.flag(), setting.valueLabel(), setting.help());
    return setting == Setting.PRESET
        ? once.toBuilder().type(String[].class).auxiliaryTypes(String.class).build()
        : once;
  }

  private static OptionSpec flag(String name, String valueLabel, String help) {
    return OptionSpec.builder(name)
        .type(String.class)
        .paramLabel(valueLabel)
        .description(help)
        .build();
  }

  static SettingSources sources(CommandSpec spec, Map<String, String> environment) {
    Map<Setting, String> flags = new EnumMap<>(Setting.class);
    for (Setting setting : Setting.values()) {
      typed(spec, setting.flag()).ifPresent(text -> flags.put(setting, text));
    }
    return new SettingSources(flags, environment, typed(spec, CONFIG).orElse(null));
  }

  private static Optional<String> typed(CommandSpec spec, String flag) {
    return Optional.ofNullable(spec.findOption(flag))
        .map(OptionSpec::originalStringValues)
        .filter(values -> !values.isEmpty())
        .map(values -> String.join(",", values));
  }
}
