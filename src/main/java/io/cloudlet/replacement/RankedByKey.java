package io.cloudlet.replacement;

import static java.util.Objects.requireNonNull;

import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/** A hash table that chains through its members, and so takes a sixth of a HashMap's memory. */
final class RankedByKey {
  // Clients choose URLs, and could choose ones that collide under a known hash.
  private final long seed = ThreadLocalRandom.current().nextLong();
  private @Nullable Ranked[] buckets = new Ranked[16];
  private int count;

  private int hashOf(String key) {
    long hash = seed;
    for (int i = 0; i < key.length(); i++) {
      hash = Long.rotateLeft((hash ^ key.charAt(i)) * 0xD6E8FEB86659FD93L, 32);
    }
    return (int) hash;
  }

  @Nullable Ranked get(String key) {
    int hash = hashOf(key);
    Ranked member = buckets[hash & (buckets.length - 1)];
    while (member != null && !(member.hash == hash && member.key.equals(key))) {
      member = member.nextInBucket;
    }
    return member;
  }

  /** The copy's key must be new. */
  Ranked add(Copy copy) {
    if (++count > buckets.length) {
      grow();
    }
    Ranked member = new Ranked(copy, hashOf(copy.key()));
    link(member);
    return member;
  }

  void remove(Ranked member) {
    int bucket = member.hash & (buckets.length - 1);
    Ranked before = requireNonNull(buckets[bucket]);
    count--;
    if (before == member) {
      buckets[bucket] = member.nextInBucket;
      return;
    }
    while (before.nextInBucket != member) {
      before = requireNonNull(before.nextInBucket);
    }
    before.nextInBucket = member.nextInBucket;
  }

  private void link(Ranked member) {
    int bucket = member.hash & (buckets.length - 1);
    member.nextInBucket = buckets[bucket];
    buckets[bucket] = member;
  }

  private void grow() {
    @Nullable Ranked[] old = buckets;
    buckets = new Ranked[2 * old.length];
    for (Ranked first : old) {
      for (Ranked member = first; member != null; ) {
        Ranked next = member.nextInBucket;
        link(member);
        member = next;
      }
    }
  }
}
