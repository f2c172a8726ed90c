package io.cloudlet.vmstate.shelf;

/** Keeps packs from the sweep while a node works with them, as in an upload. */
public record Hold(String id, String node) {}
