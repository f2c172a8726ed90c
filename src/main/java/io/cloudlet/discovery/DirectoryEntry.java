package io.cloudlet.discovery;

import java.util.List;
import org.infinispan.protostream.annotations.Proto;
import org.infinispan.protostream.annotations.ProtoName;
import org.jspecify.annotations.Nullable;

/** What the directory knows of one URL, oldest row first. */
@Proto
@ProtoName("Listing")
public record DirectoryEntry(List<HolderRow> rows) {
  static final DirectoryEntry EMPTY = new DirectoryEntry(List.of());

  /** The rows of members that are still in the site. */
  static List<HolderRow> liveRows(@Nullable DirectoryEntry entry, List<Long> members) {
    return entry == null
        ? List.of()
        : entry.rows.stream().filter(row -> members.contains(row.member())).toList();
  }

  /**
   * Whether the member's copy is the primary one: the oldest fresh copy of the variant, or the
   * oldest if none is fresh. It is also true if no copy is listed.
   */
  boolean isPrimary(long member, String variant, long now) {
    List<HolderRow> copies =
        rows.stream().filter(row -> !row.lease() && row.variant().equals(variant)).toList();
    return copies.isEmpty()
        || copies.stream()
                .filter(row -> row.isFreshOrLeased(now))
                .findFirst()
                .orElse(copies.get(0))
                .member()
            == member;
  }
}
