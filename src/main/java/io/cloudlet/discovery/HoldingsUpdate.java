package io.cloudlet.discovery;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiFunction;
import org.infinispan.protostream.annotations.Proto;
import org.infinispan.protostream.annotations.ProtoName;
import org.jspecify.annotations.Nullable;

/**
 * Runs at a listing's owner: replaces a member's rows with the copies it holds now. It states a
 * whole truth rather than a change, so it is safe to repeat. A copy keeps its place in the order.
 */
@Proto
@ProtoName("Declare")
public record HoldingsUpdate(
    long member, List<HolderRow> copies, boolean keepLease, List<Long> members)
    implements BiFunction<String, @Nullable DirectoryEntry, @Nullable DirectoryEntry> {
  @Override
  public @Nullable DirectoryEntry apply(String url, @Nullable DirectoryEntry listing) {
    Map<String, HolderRow> undeclared = new LinkedHashMap<>();
    copies.forEach(copy -> undeclared.put(copy.variant(), copy));
    List<HolderRow> rows = new ArrayList<>();
    for (HolderRow row : DirectoryEntry.liveRows(listing, members)) {
      if (row.member() != member || (row.lease() && keepLease)) {
        rows.add(row);
      } else if (!row.lease() && undeclared.containsKey(row.variant())) {
        rows.add(undeclared.remove(row.variant()));
      }
    }
    rows.addAll(undeclared.values());
    return rows.isEmpty() ? null : new DirectoryEntry(rows);
  }
}
