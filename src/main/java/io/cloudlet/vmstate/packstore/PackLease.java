package io.cloudlet.vmstate.packstore;

/** Keeps packs from the sweep while a node works with them, as in an upload. */
public record PackLease(String id, String node) {}
