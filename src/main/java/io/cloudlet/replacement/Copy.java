package io.cloudlet.replacement;

/**
 * One node's copy of an object.
 *
 * @param key names the object, alike on every node
 * @param size the capacity it takes; at least 1
 * @param pricedUnits what one transfer is charged for: its bytes, or 1 when prices are per object
 * @param role a newcomer is primary if it came from the origin, secondary if from a peer
 */
public record Copy(String key, long size, long pricedUnits, Role role) {
  public Copy withRole(Role newRole) {
    return new Copy(key, size, pricedUnits, newRole);
  }
}
