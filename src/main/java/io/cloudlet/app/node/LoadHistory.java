package io.cloudlet.app.node;

import io.cloudlet.core.cost.Tally;
import io.cloudlet.proxy.message.TrafficStats;
import java.lang.management.ManagementFactory;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.function.DoubleSupplier;
import org.eclipse.microprofile.openapi.annotations.media.Schema;

/**
 * Samples this node's traffic and load, and keeps the last five minutes of traffic. Any thread may
 * call it.
 */
public final class LoadHistory {
  /** How often to call {@link #sample}. */
  public static final Duration PERIOD = Duration.ofSeconds(2);

  private static final int MAX_SAMPLES = 150;

  /** The traffic of one period. */
  @Schema(name = "Beat")
  public record LoadSample(Tally requests, Tally bytes) {}

  private final TrafficStats traffic;
  private final DoubleSupplier shareOfTransfers;
  private final Deque<LoadSample> samples = new ArrayDeque<>();
  private LoadSample total = new LoadSample(Tally.ZERO, Tally.ZERO);
  private long lastNanos = System.nanoTime();
  private long lastCpuNanos = cpuNanos();
  private double shareOfCpu;

  LoadHistory(TrafficStats traffic, DoubleSupplier shareOfTransfers) {
    this.traffic = traffic;
    this.shareOfTransfers = shareOfTransfers;
  }

  private static long cpuNanos() {
    return ManagementFactory.getOperatingSystemMXBean()
            instanceof com.sun.management.OperatingSystemMXBean system
        ? system.getProcessCpuTime()
        : 0;
  }

  synchronized void sample() {
    LoadSample now = new LoadSample(traffic.requests(), traffic.bytes());
    if (samples.size() == MAX_SAMPLES) {
      samples.remove();
    }
    samples.add(
        new LoadSample(now.requests().minus(total.requests()), now.bytes().minus(total.bytes())));
    total = now;
    long nanos = System.nanoTime();
    long cpu = cpuNanos();
    shareOfCpu =
        (double) (cpu - lastCpuNanos)
            / Math.max(1, nanos - lastNanos)
            / Runtime.getRuntime().availableProcessors();
    lastNanos = nanos;
    lastCpuNanos = cpu;
  }

  /** Returns the samples, oldest first. */
  public synchronized List<LoadSample> history() {
    return List.copyOf(samples);
  }

  /**
   * Returns the utilization, from 0 to 1, of the processors or of the transfer permits, whichever
   * is higher.
   */
  public synchronized double load() {
    return Math.round(100 * Math.min(1, Math.max(shareOfCpu, shareOfTransfers.getAsDouble())))
        / 100.0;
  }

  synchronized double requestsPerSecond() {
    return samples.isEmpty()
        ? 0
        : samples.getLast().requests().total() / (double) PERIOD.toSeconds();
  }
}
