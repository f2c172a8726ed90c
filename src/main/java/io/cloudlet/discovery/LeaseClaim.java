package io.cloudlet.discovery;

import java.util.ArrayList;
import java.util.List;
import java.util.function.BiFunction;
import org.infinispan.protostream.annotations.Proto;
import org.infinispan.protostream.annotations.ProtoName;
import org.jspecify.annotations.Nullable;

/**
 * Runs at the owner of a directory entry, and grants the claimant a lease unless the entry names
 * another member with a fresh copy or a lease.
 *
 * <p>A lease has no expiry. It only says where to send a request, and a claimant whose request
 * failed names that member in {@code ignored} next time. So a lost lease delays no one, and no
 * clocks need agree.
 *
 * @param variant the one wanted, or {@link #ANY_VARIANT} until the claimant knows what varies
 */
@Proto
@ProtoName("Claim")
public record LeaseClaim(
    long claimant, String variant, List<Long> members, List<Long> ignored, long now)
    implements BiFunction<String, @Nullable DirectoryEntry, @Nullable DirectoryEntry> {
  static final String ANY_VARIANT = "*";

  @Override
  public DirectoryEntry apply(String url, @Nullable DirectoryEntry entry) {
    List<HolderRow> rows = new ArrayList<>(DirectoryEntry.liveRows(entry, members));
    HolderRow lease = HolderRow.leaseOf(claimant);
    if (rows.stream().noneMatch(this::canServe) && !rows.contains(lease)) {
      rows.add(lease);
    }
    return new DirectoryEntry(rows);
  }

  private boolean canServe(HolderRow row) {
    return row.member() != claimant
        && !ignored.contains(row.member())
        && row.isFreshOrLeased(now)
        && (row.variant().isEmpty()
            || variant.equals(ANY_VARIANT)
            || variant.equals(row.variant()));
  }
}
