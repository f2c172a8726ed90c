package io.cloudlet.app.cli;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.cloudlet.app.cli.client.ApiClient;
import io.cloudlet.config.AdminToken;
import io.cloudlet.config.Setting;
import io.cloudlet.config.SettingParsers;
import io.cloudlet.config.SettingSources;
import io.cloudlet.config.SettingValue;
import io.cloudlet.config.UsageException;
import io.cloudlet.vmstate.transfer.RetryingApiClient;
import java.io.PrintWriter;
import java.net.InetAddress;
import java.net.URI;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/** The flags of a command that talks to a running node. */
final class NodeFlags {
  static final String TOKEN_NOTE =
      "The token is CLOUDLET_ADMIN_TOKEN, or else the one in the node's data folder.";

  @Spec(Spec.Target.MIXEE)
  @Nullable CommandSpec spec;

  @Option(
      names = "--api",
      paramLabel = "URL",
      description =
          "The node's API port. Default: CLOUDLET_API, or else that of a node on this machine, http://127.0.0.1:8081.")
  @Nullable String api;

  @Option(names = "--json", description = "Print the API's document.")
  boolean json;

  ApiClient connect(Map<String, String> environment) {
    SettingSources sources = SettingFlags.sources(requireNonNull(spec), environment);
    // With no token the call is still made, so that a node that is down is reported as that.
    return new ApiClient(address(sources), requireNonNullElse(AdminToken.find(sources), "none"));
  }

  /** Returns the address and token for routes that also accept a client's token. */
  RetryingApiClient.Address addressForAClient(Map<String, String> environment) {
    SettingSources sources = SettingFlags.sources(requireNonNull(spec), environment);
    String token = sources.variable("CLOUDLET_TOKEN");
    if (token != null && !token.matches("[ -~]+")) {
      throw new UsageException("CLOUDLET_TOKEN: a token is printable ASCII");
    }
    return new RetryingApiClient.Address(
        address(sources),
        token != null ? token : requireNonNullElse(AdminToken.find(sources), "none"),
        null);
  }

  URI address(SettingSources sources) {
    String variable = sources.variable("CLOUDLET_API");
    if (api != null || variable != null) {
      SettingValue given =
          api != null
              ? new SettingValue(api, "--api")
              : new SettingValue(requireNonNull(variable), "CLOUDLET_API");
      return given.as(
          text -> SettingParsers.baseUrl(text.contains("://") ? text : "http://" + text));
    }
    InetAddress bind = sources.get(Setting.BIND).as(SettingParsers::address);
    InetAddress host = bind.isAnyLocalAddress() ? InetAddress.getLoopbackAddress() : bind;
    return URI.create(
        "http://"
            + SettingParsers.authority(
                host.getHostAddress(), sources.get(Setting.API_PORT).as(SettingParsers::port)));
  }

  /** Prints a line with its control characters replaced, since the text may quote a provider. */
  void print(String text) {
    print(requireNonNull(spec).commandLine().getOut(), text);
  }

  /** Prints to standard error, so that the output that a script reads stays the same. */
  void note(String text) {
    print(err(), text);
  }

  /** Rejects the first of these flags that was typed, since {@code chosen} would ignore it. */
  void rejectFlagsWith(String chosen, String... flags) {
    for (String flag : flags) {
      if (requireNonNull(spec).commandLine().getParseResult().hasMatchedOption(flag)) {
        throw new UsageException(flag + ": cannot go with " + chosen);
      }
    }
  }

  private static void print(PrintWriter out, String text) {
    out.println(text.replaceAll("[\\p{Cc}&&[^\\r\\n]]", "?"));
    out.flush();
  }

  PrintWriter err() {
    return requireNonNull(spec).commandLine().getErr();
  }
}
