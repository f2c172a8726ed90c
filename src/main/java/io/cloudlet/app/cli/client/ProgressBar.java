package io.cloudlet.app.cli.client;

import java.io.PrintWriter;
import java.time.Duration;
import java.util.Locale;
import java.util.function.DoubleConsumer;

/**
 * A progress bar on standard error. It appears only on a terminal, once a run has taken a second.
 */
public final class ProgressBar implements AutoCloseable {
  private static final int WIDTH = 30;
  private static final long DELAY_NANOS = Duration.ofSeconds(1).toNanos();

  private final PrintWriter err;
  private final long start = System.nanoTime();
  private final boolean onATerminal = Boolean.getBoolean("cloudlet.terminal");
  private String shown = "";

  public ProgressBar(PrintWriter err) {
    this.err = err;
  }

  public DoubleConsumer of(String task) {
    return done -> {
      int filled = (int) (done * WIDTH);
      if (onATerminal && System.nanoTime() - start > DELAY_NANOS) {
        show(
            String.format(
                Locale.ROOT,
                "[%s%s] %3d%% %s",
                "#".repeat(filled),
                "-".repeat(WIDTH - filled),
                (int) (100 * done),
                task));
      }
    };
  }

  private void show(String text) {
    if (!text.equals(shown)) {
      err.print("\r" + text + " ".repeat(Math.max(0, shown.length() - text.length())) + "\r");
      err.flush();
      shown = text;
    }
  }

  @Override
  public void close() {
    show("");
  }
}
