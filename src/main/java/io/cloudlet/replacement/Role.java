package io.cloudlet.replacement;

/** One copy of an object in the site is primary; any others are secondary. */
public enum Role {
  PRIMARY,
  SECONDARY
}
