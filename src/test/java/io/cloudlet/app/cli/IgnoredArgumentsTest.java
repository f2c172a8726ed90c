package io.cloudlet.app.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Each of these is refused before any node is asked. */
class IgnoredArgumentsTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          purge /maps/*/a | only at the end
          purge http://*.example/a | only at the end
          purge --prefix /maps/*.png | only at the end
          purge * | is everything
          purge /a,/b | several URLs
          purge --tag release-* | whole tags
          prefetch /maps/* | cannot expand
          prefetch /a --cancel 1 | cannot go with --cancel
          prefetch --cancel 1 --pin 1h | cannot go with --cancel
          prefetch /a --catalogue /c --list | cannot go with --list
          prefetch --catalogue /c --list --copies 2 | cannot go with --list
          prefetch /a --platform linux/amd64 | needs --image
          prefetch --image App | an image such as
          prefetch --image app --platform arm64 | a platform such as
          prefetch --cancel 1 --image app | cannot go with --cancel
          token issue --key k --subject a --ttl 0 | expire at once
          token issue --key k --path /a --url http://h/b | no --path opens /b
          receipts verify --keys k r --json --format csv | cannot go with --format
          receipts verify --keys k r --from 2026-02-01 --until 2026-02-01 | must come after
          simulate --contact-window 5 | needs --contacts
          """)
  void anArgumentThatWouldHaveNoEffectIsRefused(
      String arguments, String cause, @TempDir Path folder) {
    StringWriter errors = new StringWriter();
    int status =
        Main.commandLine(Map.of("CLOUDLET_DATA_DIR", folder.toString()))
            .setErr(new PrintWriter(errors))
            .execute(arguments.split(" ", -1));
    assertThat(errors.toString()).contains(cause);
    assertThat(status).isEqualTo(2);
  }
}
