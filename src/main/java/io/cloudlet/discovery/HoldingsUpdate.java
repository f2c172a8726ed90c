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
 * Runs at the owner of a directory entry, and replaces a member's rows with the copies that it
 * holds now. It carries the whole state and not a change, so it is safe to repeat. A copy keeps its
 * place in the order, which decides the primary.
 */
@Proto
@ProtoName("Declare")
public record HoldingsUpdate(
    long member, List<HolderRow> copies, boolean keepLease, List<Long> members)
    implements BiFunction<String, @Nullable DirectoryEntry, @Nullable DirectoryEntry> {
  @Override
  public @Nullable DirectoryEntry apply(String url, @Nullable DirectoryEntry entry) {
    Map<String, HolderRow> undeclared = new LinkedHashMap<>();
    copies.forEach(copy -> undeclared.put(copy.variant(), copy));
    List<HolderRow> rows = new ArrayList<>();
    for (HolderRow row : DirectoryEntry.liveRows(entry, members)) {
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
