package io.cloudlet.simulation;

/** One way to run a site's caches. */
interface Site {
  int ORIGIN = -1;

  /** Handles a request, and returns the node that had the object, or {@link #ORIGIN}. */
  int serve(int node, int object);
}
