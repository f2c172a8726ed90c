package io.cloudlet.vmstate.packstore;

/**
 * Protects packs from garbage collection while a node works with them, as in an upload.
 *
 * @param id the id under which that node reports the work while it lasts
 * @param node the name of the node that does the work
 */
public record PackLease(String id, String node) {}
