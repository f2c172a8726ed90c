package io.cloudlet.dissemination;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.cloudlet.cluster.events.Prefetch;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.message.RateLimitedLog;
import io.cloudlet.store.files.StateFile;
import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.stream.Stream;

/**
 * This node's prefetch jobs. An unfinished job is kept on disk, and starts again after a restart.
 * Any thread may call it.
 */
public final class PrefetchJobs {
  private static final int MAX_FINISHED = 256;
  private static final Duration MAX_WAIT_FOR_ROOM = Duration.ofMinutes(4);
  private static final RateLimitedLog LOG = new RateLimitedLog(PrefetchJobs.class);

  private final Path folder;
  private final long heap;
  private final Map<String, PrefetchJob> byId = new LinkedHashMap<>();
  // A job is here once for each step that it may run at a time, so the jobs take turns.
  private final BlockingQueue<PrefetchJob> turns = new LinkedBlockingQueue<>();

  public PrefetchJobs(Path dataFolder, long heap) {
    folder = dataFolder.resolve("prefetches");
    this.heap = heap;
    File[] files =
        requireNonNullElse(
            folder.toFile().listFiles((parent, name) -> name.endsWith(".json")), new File[0]);
    Stream.of(files)
        .sorted(Comparator.comparingLong(File::lastModified))
        .forEach(
            file ->
                new StateFile<>(file.toPath(), PrefetchJob.SavedJob.class)
                    .read()
                    .ifPresent(saved -> register(new PrefetchJob(saved))));
  }

  /** Blocks until the job is on disk. Throws a {@link Problem}. */
  public PrefetchJob.Status add(Prefetch request) {
    return add(new PrefetchJob.SavedJob(UUID.randomUUID().toString(), request, false)).status();
  }

  /**
   * Adds the job of an event that every node receives. While there is no room it blocks, and so
   * holds up the event's topic, for up to four minutes; then it drops the job.
   */
  public synchronized void addShared(String identity, Prefetch request) {
    long deadline = System.nanoTime() + MAX_WAIT_FOR_ROOM.toNanos();
    try {
      while (!hasRoom() && deadline - System.nanoTime() > 0) {
        wait(1000);
      }
      add(
          new PrefetchJob.SavedJob(
              UUID.nameUUIDFromBytes(identity.getBytes(UTF_8)).toString(), request, true));
    } catch (InterruptedException stopping) {
      Thread.currentThread().interrupt();
    } catch (Problem refusal) {
      LOG.warn("A provider's prefetch is dropped", refusal);
    }
  }

  private synchronized PrefetchJob add(PrefetchJob.SavedJob saved) {
    PrefetchJob known = byId.get(saved.id());
    if (known != null) {
      return known;
    }
    requireRoom();
    try {
      Files.createDirectories(folder);
      new StateFile<>(fileOf(saved.id()), PrefetchJob.SavedJob.class).write(saved);
    } catch (IOException | UncheckedIOException e) {
      throw new Problem(507, "The job cannot be written to the data folder.");
    }
    return register(new PrefetchJob(saved));
  }

  /** Throws a {@link Problem}. */
  synchronized void requireRoom() {
    if (!hasRoom()) {
      throw new Problem(503, "Too many URLs are waiting to be prefetched.");
    }
  }

  private boolean hasRoom() {
    return byId.values().stream().mapToLong(PrefetchJob::weight).sum() < heap;
  }

  private PrefetchJob register(PrefetchJob job) {
    byId.put(job.id, job);
    turns.addAll(List.of(job, job));
    return job;
  }

  private Path fileOf(String id) {
    return folder.resolve(id + ".json");
  }

  PrefetchJob awaitTurn() throws InterruptedException {
    return turns.take();
  }

  void giveTurn(PrefetchJob job) {
    turns.add(job);
  }

  synchronized void ended(PrefetchJob job) {
    try {
      Files.deleteIfExists(fileOf(job.id));
    } catch (IOException e) {
      LOG.warn("A finished prefetch will run again after a restart", e);
    }
    List<PrefetchJob> over = byId.values().stream().filter(PrefetchJob::isOver).toList();
    over.subList(0, Math.max(0, over.size() - MAX_FINISHED)).forEach(old -> byId.remove(old.id));
    notifyAll();
  }

  public synchronized Optional<PrefetchJob> find(String id) {
    return Optional.ofNullable(byId.get(id));
  }

  /** The status of each job, oldest first. */
  public synchronized List<PrefetchJob.Status> all() {
    return byId.values().stream().map(PrefetchJob::status).toList();
  }
}
