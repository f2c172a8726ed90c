package io.cloudlet.dissemination;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.cloudlet.delivery.exchange.Complaints;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.durable.StateFile;
import io.cloudlet.events.Prefetch;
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

/** This node's prefetches. One that is not over is on disk, and starts again after a restart. */
public final class Jobs {
  private static final int MOST_FINISHED = 256;
  private static final Duration LONGEST_WAIT_FOR_ROOM = Duration.ofMinutes(4);
  private static final Complaints COMPLAINTS = new Complaints(Jobs.class);

  private final Path folder;
  private final long heap;
  private final Map<String, Job> byId = new LinkedHashMap<>();
  // A job is here once for each step that it may run at a time, so the jobs take turns.
  private final BlockingQueue<Job> turns = new LinkedBlockingQueue<>();

  public Jobs(Path dataFolder, long heap) {
    folder = dataFolder.resolve("prefetches");
    this.heap = heap;
    File[] files =
        requireNonNullElse(
            folder.toFile().listFiles((parent, name) -> name.endsWith(".json")), new File[0]);
    Stream.of(files)
        .sorted(Comparator.comparingLong(File::lastModified))
        .forEach(
            file ->
                new StateFile<>(file.toPath(), Job.Saved.class)
                    .read()
                    .ifPresent(saved -> list(new Job(saved))));
  }

  /** Blocks until the job is on disk. Throws a {@link Problem}. */
  public Job.Status add(Prefetch request) {
    return add(new Job.Saved(UUID.randomUUID().toString(), request, false)).status();
  }

  /** For an event that every node hears. It holds its topic up while there is no room. */
  public synchronized void addShared(String identity, Prefetch request) {
    long deadline = System.nanoTime() + LONGEST_WAIT_FOR_ROOM.toNanos();
    try {
      while (!hasRoom() && deadline - System.nanoTime() > 0) {
        wait(1000);
      }
      add(
          new Job.Saved(
              UUID.nameUUIDFromBytes(identity.getBytes(UTF_8)).toString(), request, true));
    } catch (InterruptedException stopping) {
      Thread.currentThread().interrupt();
    } catch (Problem refusal) {
      COMPLAINTS.warn("A provider's prefetch is dropped", refusal);
    }
  }

  private synchronized Job add(Job.Saved saved) {
    Job known = byId.get(saved.id());
    if (known != null) {
      return known;
    }
    requireRoom();
    try {
      Files.createDirectories(folder);
      new StateFile<>(fileOf(saved.id()), Job.Saved.class).write(saved);
    } catch (IOException | UncheckedIOException e) {
      throw new Problem(507, "The job cannot be written to the data folder.");
    }
    return list(new Job(saved));
  }

  /** Throws a {@link Problem}. */
  synchronized void requireRoom() {
    if (!hasRoom()) {
      throw new Problem(503, "Too many URLs are waiting to be prefetched.");
    }
  }

  private boolean hasRoom() {
    return byId.values().stream().mapToLong(Job::weight).sum() < heap;
  }

  private Job list(Job job) {
    byId.put(job.id, job);
    turns.addAll(List.of(job, job));
    return job;
  }

  private Path fileOf(String id) {
    return folder.resolve(id + ".json");
  }

  Job awaitTurn() throws InterruptedException {
    return turns.take();
  }

  void giveTurn(Job job) {
    turns.add(job);
  }

  synchronized void ended(Job job) {
    try {
      Files.deleteIfExists(fileOf(job.id));
    } catch (IOException e) {
      COMPLAINTS.warn("A finished prefetch will run again after a restart", e);
    }
    List<Job> over = byId.values().stream().filter(Job::isOver).toList();
    over.subList(0, Math.max(0, over.size() - MOST_FINISHED)).forEach(old -> byId.remove(old.id));
    notifyAll();
  }

  public synchronized Optional<Job> find(String id) {
    return Optional.ofNullable(byId.get(id));
  }

  /** Oldest first. */
  public synchronized List<Job.Status> all() {
    return byId.values().stream().map(Job::status).toList();
  }
}
