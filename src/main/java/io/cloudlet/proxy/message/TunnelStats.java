package io.cloudlet.proxy.message;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.LongAdder;
import java.util.stream.Stream;

/**
 * Counts the traffic that passes uncached, by host. Any thread may call it.
 *
 * <p>Clients choose the hosts, so the table is bounded. When it is full, the host with the fewest
 * bytes and no open tunnel is added to {@link #OTHERS}, which keeps the heavy hosts in view.
 */
public final class TunnelStats {
  public static final String OTHERS = "(others)";
  static final int MAX_HOSTS = 100;

  /** One host's totals. Bytes are received from the host, and sent to it. */
  public record TunnelHost(String host, long connections, long bytesReceived, long bytesSent) {
    long bytes() {
      return bytesReceived + bytesSent;
    }
  }

  /** Follows the table's rows. It is called under the table's lock. */
  public interface Watcher {
    void added(Row row);

    void removed(Row row);
  }

  /** The counters of one host. */
  public static final class Row {
    private final String host;
    private final LongAdder connections = new LongAdder();
    private final LongAdder received = new LongAdder();
    private final LongAdder sent = new LongAdder();
    private int open;

    private Row(String host) {
      this.host = host;
    }

    public void addReceived(long bytes) {
      received.add(bytes);
    }

    public void addSent(long bytes) {
      sent.add(bytes);
    }

    public TunnelHost totals() {
      return new TunnelHost(host, connections.sum(), received.sum(), sent.sum());
    }
  }

  private final Map<String, Row> byHost = new HashMap<>();
  private final Row others = new Row(OTHERS);
  private final List<Watcher> watchers = new ArrayList<>();
  private final LongAdder failures = new LongAdder();

  /** Counts a tunnel or a plain request that has reached its host. Call {@link #closed} later. */
  public synchronized Row opened(String host) {
    Row row = rowOf(host);
    row.connections.increment();
    row.open++;
    return row;
  }

  public synchronized void closed(Row row) {
    row.open--;
  }

  private Row rowOf(String host) {
    Row known = byHost.get(host);
    if (known != null) {
      return known;
    }
    if (byHost.size() == MAX_HOSTS) {
      byHost.values().stream()
          .filter(row -> row.open == 0)
          .min(Comparator.comparingLong(row -> row.totals().bytes()))
          .ifPresent(this::addToOthers);
    }
    if (byHost.size() == MAX_HOSTS) {
      return others;
    }
    Row row = new Row(host);
    byHost.put(host, row);
    watchers.forEach(watcher -> watcher.added(row));
    return row;
  }

  private void addToOthers(Row row) {
    byHost.remove(row.host);
    watchers.forEach(watcher -> watcher.removed(row));
    others.connections.add(row.connections.sum());
    others.addReceived(row.received.sum());
    others.addSent(row.sent.sum());
  }

  /** Counts a tunnel or a plain request that was refused, or did not reach its host. */
  public void failed() {
    failures.increment();
  }

  public long failures() {
    return failures.sum();
  }

  public synchronized int open() {
    return rows().mapToInt(row -> row.open).sum();
  }

  /** Returns the hosts, the one with the most bytes first. */
  public synchronized List<TunnelHost> hosts() {
    return rows()
        .map(Row::totals)
        .filter(totals -> totals.connections() > 0)
        .sorted(
            Comparator.comparingLong(TunnelHost::bytes).reversed().thenComparing(TunnelHost::host))
        .toList();
  }

  /** Tells the watcher of the present rows, and of every later change. */
  public synchronized void watch(Watcher watcher) {
    watchers.add(watcher);
    rows().forEach(watcher::added);
  }

  private Stream<Row> rows() {
    return Stream.concat(byHost.values().stream(), Stream.of(others));
  }
}
