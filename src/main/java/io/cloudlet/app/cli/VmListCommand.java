package io.cloudlet.app.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.cloudlet.app.api.vm.VmDocuments;
import io.cloudlet.app.cli.client.NumberFormats;
import io.cloudlet.vmstate.transfer.RetryingApiClient;
import java.net.URLEncoder;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import picocli.CommandLine.Command;

/** {@code cloudlet vm list}. */
@Command(
    name = "list",
    description = "List the site's states: all for the operator, and its own for a client.",
    footer = {"", VmCommand.TOKEN_NOTE})
final class VmListCommand extends VmCommand {
  @Override
  void run(RetryingApiClient api) {
    String target =
        "/v1/vm-states?limit=1000"
            + (owner == null ? "" : "&owner=" + URLEncoder.encode(owner, UTF_8));
    List<VmDocuments.VmStateItem> states = new ArrayList<>();
    for (String cursor = ""; cursor != null; ) {
      VmDocuments.VmStatePage page =
          api.get(
              target + "&cursor=" + URLEncoder.encode(cursor, UTF_8),
              VmDocuments.VmStatePage.class);
      states.addAll(page.states());
      cursor = page.next();
    }
    report(
        new VmDocuments.VmStatePage(states, null),
        states.isEmpty() ? "There are no states." : tableOf(states));
  }

  private static String tableOf(List<VmDocuments.VmStateItem> states) {
    String row =
        "%-"
            + states.stream().mapToInt(state -> state.name().length()).reduce(4, Math::max)
            + "s %11s %11s  %-16s  %-16s  %-12s  %s";
    return Stream.concat(
            Stream.of(
                row.formatted(
                    "name", "size", "stored", "modified (UTC)", "expires", "sha256", "owner")),
            states.stream()
                .map(
                    state ->
                        row.formatted(
                                state.name(),
                                NumberFormats.size(state.size()),
                                NumberFormats.size(state.storedBytes()),
                                minuteOf(state.modified()),
                                state.expires() == null ? "never" : minuteOf(state.expires()),
                                state.sha256().toString().substring(0, 12),
                                state.owner())
                            .stripTrailing()))
        .collect(Collectors.joining("\n"));
  }

  private static String minuteOf(String time) {
    return time.substring(0, 16).replace('T', ' ');
  }
}
