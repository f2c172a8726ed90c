package io.cloudlet.discovery;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiFunction;
import org.infinispan.protostream.annotations.Proto;
import org.jspecify.annotations.Nullable;

/**
 * Runs at a listing's owner: replaces a member's rows with the copies it holds now. It states a
 * whole truth rather than a change, so it is safe to repeat. A copy keeps its place in the order.
 */
@Proto
public record Declare(long member, List<Row> copies, boolean keepLease, List<Long> members)
    implements BiFunction<String, @Nullable Listing, @Nullable Listing> {
  @Override
  public @Nullable Listing apply(String url, @Nullable Listing listing) {
    Map<String, Row> undeclared = new LinkedHashMap<>();
    copies.forEach(copy -> undeclared.put(copy.variant(), copy));
    List<Row> rows = new ArrayList<>();
    for (Row row : Listing.liveRows(listing, members)) {
      if (row.member() != member || (row.lease() && keepLease)) {
        rows.add(row);
      } else if (!row.lease() && undeclared.containsKey(row.variant())) {
        rows.add(undeclared.remove(row.variant()));
      }
    }
    rows.addAll(undeclared.values());
    return rows.isEmpty() ? null : new Listing(rows);
  }
}
