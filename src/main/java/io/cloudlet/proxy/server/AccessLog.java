package io.cloudlet.proxy.server;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.cloudlet.proxy.message.RateLimitedLog;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;

/**
 * Writes the access log on a thread of its own. Any thread may add a line, and never waits for the
 * disk: if the writer cannot keep up, lines are dropped.
 */
public final class AccessLog implements AutoCloseable {
  private static final RateLimitedLog LOG = new RateLimitedLog(AccessLog.class);
  private static final int MAX_WAITING_CHARS = 8 * 1024 * 1024;
  private static final Duration PERIOD = Duration.ofMillis(100);
  private static final Duration TIME_TO_FINISH = Duration.ofSeconds(2);

  private final Path path;
  private final Runnable lineLost;
  private final Thread writer = new Thread(this::run, "cloudlet-access-log");
  private final CountDownLatch closed = new CountDownLatch(1);
  private List<String> waiting = new ArrayList<>();
  private int waitingChars;

  private AccessLog(Path path, Runnable lineLost) {
    this.path = path;
    this.lineLost = lineLost;
  }

  /**
   * Starts the writer thread. The path {@code -} means standard output. {@code lineLost} runs once
   * for each line that is dropped or cannot be written.
   */
  public static AccessLog start(Path path, Runnable lineLost) {
    AccessLog log = new AccessLog(path, lineLost);
    log.writer.setDaemon(true);
    log.writer.start();
    return log;
  }

  /**
   * Appends to the file, and creates it if it is missing. The file is opened for each write, so log
   * rotation needs no signal.
   */
  public static void append(Path path, String text) throws IOException {
    if (path.toString().equals("-")) {
      System.out.print(text);
      return;
    }
    try (OutputStream file = new FileOutputStream(path.toFile(), true)) {
      file.write(text.getBytes(US_ASCII));
    }
  }

  void add(AccessLine line) {
    if (!offer(line.text())) {
      lineLost.run();
    }
  }

  private synchronized boolean offer(String text) {
    if (waitingChars + text.length() > MAX_WAITING_CHARS) {
      return false;
    }
    waitingChars += text.length();
    return waiting.add(text);
  }

  private synchronized List<String> take() {
    List<String> taken = waiting;
    waiting = new ArrayList<>();
    waitingChars = 0;
    return taken;
  }

  private void run() {
    try {
      for (boolean last = false; !last; write(take())) {
        last = closed.await(PERIOD.toMillis(), TimeUnit.MILLISECONDS);
      }
    } catch (InterruptedException stopped) {
      Thread.currentThread().interrupt();
    }
  }

  private void write(List<String> lines) {
    try {
      if (!lines.isEmpty()) {
        append(path, String.join("", lines));
      }
    } catch (IOException e) {
      lines.forEach(line -> lineLost.run());
      LOG.warn("Cannot write the access log", e);
    }
  }

  @Override
  public void close() {
    closed.countDown();
    try {
      writer.join(TIME_TO_FINISH.toMillis());
    } catch (InterruptedException stopped) {
      Thread.currentThread().interrupt();
    }
  }
}
