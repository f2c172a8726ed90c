package io.cloudlet.incentives.rebates;

/** An amount of traffic. */
record TrafficVolume(long objects, long bytes) {
  static final TrafficVolume NONE = new TrafficVolume(0, 0);

  TrafficVolume plus(TrafficVolume other) {
    return new TrafficVolume(objects + other.objects, bytes + other.bytes);
  }

  TrafficVolume minus(TrafficVolume other) {
    return new TrafficVolume(objects - other.objects, bytes - other.bytes);
  }
}
