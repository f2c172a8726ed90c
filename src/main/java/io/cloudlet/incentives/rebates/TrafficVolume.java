package io.cloudlet.rebates;

/** An amount of traffic. */
record Volume(long objects, long bytes) {
  static final Volume NONE = new Volume(0, 0);

  Volume plus(Volume other) {
    return new Volume(objects + other.objects, bytes + other.bytes);
  }

  Volume minus(Volume other) {
    return new Volume(objects - other.objects, bytes - other.bytes);
  }
}
