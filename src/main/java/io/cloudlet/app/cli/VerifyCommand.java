package io.cloudlet.app.cli;

import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.core.JacksonException;
import com.fasterxml.jackson.core.StreamWriteFeature;
import com.fasterxml.jackson.databind.JsonNode;
import io.cloudlet.app.cli.client.NumberFormats;
import io.cloudlet.app.cli.client.TextTable;
import io.cloudlet.config.SettingParsers;
import io.cloudlet.config.SettingValue;
import io.cloudlet.config.UsageException;
import io.cloudlet.incentives.receipts.Enrolment;
import io.cloudlet.incentives.receipts.RebateStatement;
import io.cloudlet.incentives.receipts.Receipt;
import io.cloudlet.incentives.receipts.ReceiptFiles;
import io.cloudlet.incentives.receipts.ReceiptVerifier;
import io.cloudlet.store.files.JsonFormat;
import java.io.IOException;
import java.io.InputStream;
import java.io.PrintWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.LocalDate;
import java.time.format.DateTimeParseException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.function.ObjIntConsumer;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/** {@code cloudlet receipts verify}. */
@Command(
    name = "verify",
    description =
        "Check receipts against the nodes' enrolled keys, and print what each node has earned. No node is needed.",
    footer = {
      "",
      "The exit status is 1 if a receipt is rejected.",
      "Nodes that collude, by signing for transfers that never took place, are not detected."
    })
final class VerifyCommand implements Callable<Integer> {
  @Spec @Nullable CommandSpec spec;

  @Option(
      names = "--keys",
      paramLabel = "FILE",
      required = true,
      description = "The enrolled public keys, as lines or a JWKS. May be repeated.")
  List<String> keys = new ArrayList<>();

  @Option(names = "--format", paramLabel = "table|json|csv", description = "Default: table.")
  String format = "table";

  @Option(names = "--json", description = "The same as --format json.")
  boolean json;

  @Option(
      names = "--from",
      paramLabel = "DATE",
      description = "Count only receipts issued on this day or later, in UTC.")
  String from = "0000-01-01";

  @Option(
      names = "--until",
      paramLabel = "DATE",
      description = "Count only receipts issued before this day.")
  String until = "9999-12-31";

  @Parameters(
      paramLabel = "FILE",
      arity = "1..*",
      description = "Receipts: lines, pages of the API, or Kafka events. - is standard input.")
  List<String> files = new ArrayList<>();

  @Override
  public Integer call() throws JacksonException {
    if (json && !List.of("table", "json").contains(format)) {
      throw new UsageException("--json: cannot go with --format " + format);
    }
    String chosen =
        new SettingValue(json ? "json" : format, "--format")
            .as(text -> SettingParsers.oneOf(text, List.of("table", "json", "csv")));
    String first = new SettingValue(from, "--from").as(VerifyCommand::dayOf);
    String end = new SettingValue(until, "--until").as(VerifyCommand::dayOf);
    if (first.compareTo(end) >= 0) {
      throw new UsageException(
          "--until: the day is left out, so it must come after that of --from");
    }
    ReceiptVerifier verifier =
        new ReceiptVerifier(
            enrolled(), time -> time.compareTo(first) >= 0 && time.compareTo(end) < 0);
    for (String file : files) {
      read(
          file,
          (document, line) -> {
            try {
              verifier.check(ReceiptFiles.as(document, Receipt.class), file + " line " + line);
            } catch (IllegalArgumentException wrong) {
              verifier.malformed(file + " line " + line, String.valueOf(wrong.getMessage()));
            }
          });
    }
    RebateStatement statement = verifier.statement();
    CommandLine command = requireNonNull(spec).commandLine();
    switch (chosen) {
      case "json" ->
          print(
              command.getOut(),
              JsonFormat.JSON
                  .writerWithDefaultPrettyPrinter()
                  .with(StreamWriteFeature.WRITE_BIGDECIMAL_AS_PLAIN)
                  .writeValueAsString(statement));
      case "csv" -> {
        print(command.getOut(), tableOf(statement).csv(3));
        print(command.getErr(), notesOn(statement));
      }
      default ->
          print(command.getOut(), tableOf(statement).aligned(3) + "\n\n" + notesOn(statement));
    }
    return statement.rejected() == 0 ? 0 : 1;
  }

  private static String dayOf(String text) {
    try {
      return LocalDate.parse(text).toString();
    } catch (DateTimeParseException wrong) {
      throw SettingParsers.expected("a day such as 2026-12-01", text);
    }
  }

  private List<Enrolment> enrolled() {
    List<Enrolment> enrolled = new ArrayList<>();
    for (String file : keys) {
      read(
          file,
          (document, line) ->
              enrolled.add(
                  new SettingValue("", file + " line " + line)
                      .as(any -> ReceiptFiles.as(document, Enrolment.class))));
    }
    if (enrolled.isEmpty()) {
      throw new UsageException("--keys: there is no key in " + String.join(", ", keys));
    }
    return enrolled;
  }

  private static void read(String file, ObjIntConsumer<JsonNode> each) {
    try (InputStream in = file.equals("-") ? System.in : Files.newInputStream(Path.of(file))) {
      ReceiptFiles.forEach(in, each);
    } catch (IOException e) {
      throw new UsageException("cannot read " + file + ": " + UsageException.reasonOf(e));
    } catch (IllegalArgumentException broken) {
      throw new UsageException(file + ": " + broken.getMessage());
    }
  }

  private static TextTable tableOf(RebateStatement statement) {
    List<List<String>> rows =
        new ArrayList<>(
            List.of(
                List.of(
                    "site",
                    "node",
                    "enrolled",
                    "receipts",
                    "objects_served",
                    "bytes_served",
                    "rebate",
                    "bytes_taken")));
    statement
        .nodes()
        .forEach(
            row ->
                rows.add(
                    List.of(
                        row.site(),
                        row.node(),
                        row.enrolled() ? "yes" : "no",
                        "" + row.receipts(),
                        "" + row.objectsServed(),
                        "" + row.bytesServed(),
                        NumberFormats.amount(row.rebate()),
                        "" + row.bytesTaken())));
    return new TextTable(rows);
  }

  private static String notesOn(RebateStatement statement) {
    List<String> lines = new ArrayList<>();
    statement
        .rejections()
        .forEach(
            each ->
                lines.add(
                    ("rejected as " + each.reason() + ": " + each.receipt()).strip()
                        + " at "
                        + each.place()
                        + ": "
                        + each.detail()));
    lines.add(
        statement.accepted()
            + " accepted, "
            + statement.rejected()
            + " rejected"
            + (statement.outsidePeriod() == 0
                ? ""
                : ", " + statement.outsidePeriod() + " outside the period")
            + (statement.missing() == 0
                ? ""
                : ", " + statement.missing() + " missing from the sequence")
            + ". Nodes that collude are not detected.");
    return String.join("\n", lines);
  }

  private static void print(PrintWriter out, String text) {
    out.println(text.replaceAll("[\\p{Cc}&&[^\\r\\n]]", "?"));
    out.flush();
  }
}
