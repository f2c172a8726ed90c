package io.cloudlet.app.cli;

import static java.util.Objects.requireNonNull;

import org.jspecify.annotations.Nullable;
import picocli.AutoComplete;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Spec;

/** {@code cloudlet completion}. */
@Command(
    name = "completion",
    description = "Print the completion script for bash and zsh.",
    footer = {"", "  source <(cloudlet completion)"})
final class CompletionCommand implements Runnable {
  @Spec @Nullable CommandSpec spec;

  @Override
  public void run() {
    CommandLine root = requireNonNull(spec).root().commandLine();
    root.getOut().println(AutoComplete.bash("cloudlet", root));
  }
}
