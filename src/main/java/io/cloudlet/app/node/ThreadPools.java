package io.cloudlet.app.node;

import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/** Bounded pools of threads for work that blocks. They end with the process. */
public final class ThreadPools {
  private ThreadPools() {}

  static ThreadFactory named(String name) {
    return task -> {
      Thread daemon = new Thread(task, "cloudlet-" + name);
      daemon.setDaemon(true);
      return daemon;
    };
  }

  /** Creates a pool that rejects a task if all its threads are busy and its queue is full. */
  public static ThreadPoolExecutor pool(String name, int threads, int queued) {
    ThreadPoolExecutor pool =
        new ThreadPoolExecutor(
            queued == 0 ? 0 : threads,
            threads,
            1,
            TimeUnit.MINUTES,
            queued == 0 ? new SynchronousQueue<>() : new ArrayBlockingQueue<>(queued),
            named(name));
    pool.allowCoreThreadTimeOut(true);
    return pool;
  }
}
