package io.cloudlet.app.api;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.cloudlet.app.node.Node;
import io.cloudlet.cluster.Member;
import io.cloudlet.core.http.SliceManifest;
import io.cloudlet.proxy.local.StoredSlices;
import io.cloudlet.proxy.message.HeadCodec;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.origin.Route;
import io.cloudlet.store.IndexEntry;
import io.cloudlet.store.ObjectIndex;
import io.cloudlet.store.ObjectKey;
import io.cloudlet.store.OpenObject;
import java.io.IOException;
import java.util.Base64;
import java.util.Comparator;
import java.util.List;
import java.util.PriorityQueue;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.eclipse.microprofile.openapi.annotations.media.Schema;
import org.jspecify.annotations.Nullable;

/** Lists a node's objects in the order of their keys, a page at a time. Every call blocks. */
public final class ObjectInventory {
  private static final Comparator<IndexEntry> BY_KEY =
      Comparator.comparing(entry -> entry.key().id());

  /** One page of the list. */
  @Schema(name = "ObjectPage")
  public record ObjectPage(
      List<StoredObject> objects,
      @Schema(description = "The cursor of the next page; null on the last.")
          @Nullable String next) {}

  /** One stored response. */
  @Schema(name = "StoredObject")
  public record StoredObject(
      @Schema(description = "The path and query by which clients ask for it.") String url,
      @Schema(description = "The host and prefix of its route; empty for the catch-all one.")
          String route,
      @Schema(description = "Empty unless the response has Vary.") String variant,
      @Schema(description = "The nodes that hold it or are fetching it.") List<String> holders,
      @Schema(
              description = "Of this node's copy.",
              enumeration = {"primary", "secondary"})
          String role,
      @Schema(description = "Of the body, in bytes.") long size,
      @Schema(description = "The bytes of the body that this node holds; fewer if it lacks slices.")
          long held,
      @Schema(description = "In seconds.") long age,
      @Schema(description = "Seconds until it is stale; negative after that.") long ttl,
      @Schema(description = "A decayed count of this node's requests for it.") double localDemand,
      @Schema(description = "A decayed count of the site's requests for it.") double siteDemand,
      @Schema(description = "The provider's popularity tag, if any.") @Nullable Double popularity,
      @Schema(description = "Seconds for which it cannot be evicted.") long pinned) {}

  private final Node node;

  private final boolean withSlices;

  ObjectInventory(Node node, boolean withSlices) {
    this.withSlices = withSlices;
    this.node = node;
  }

  ObjectPage page(String prefix, String cursor, int limit) {
    List<IndexEntry> entries = firstAfter(keyOf(cursor), prefix, limit + 1);
    List<CompletableFuture<StoredObject>> items =
        entries.stream().limit(limit).map(this::describe).toList();
    return new ObjectPage(
        items.stream().map(CompletableFuture::join).toList(),
        entries.size() > limit ? cursorOf(entries.get(limit - 1)) : null);
  }

  // The index is not sorted, so each page walks it and keeps only the smallest keys.
  private List<IndexEntry> firstAfter(String key, String prefix, int count) {
    ObjectIndex index = node.shared().store().index();
    PriorityQueue<IndexEntry> smallest = new PriorityQueue<>(BY_KEY.reversed());
    index
        .urls()
        .forEachRemaining(
            url -> {
              if ((withSlices || !SliceManifest.namesASlice(url))
                  && (url.startsWith(prefix) || displayUrl(url).startsWith(prefix))) {
                index.variants(url).stream()
                    .filter(entry -> entry.key().id().compareTo(key) > 0)
                    .forEach(smallest::add);
                while (smallest.size() > count) {
                  smallest.remove();
                }
              }
            });
    return smallest.stream().sorted(BY_KEY).toList();
  }

  private CompletableFuture<StoredObject> describe(IndexEntry entry) {
    ObjectKey key = entry.key();
    long now = node.shared().clock().millis();
    Route route = node.routes().routeOfUrl(key.url());
    SliceManifest manifest = manifestOf(entry);
    long held =
        manifest == null
            ? entry.length()
            : StoredSlices.held(node.shared().store().index(), key.url(), manifest).stream()
                .mapToLong(IndexEntry::length)
                .sum();
    double local = node.demand().localRate(key.id());
    double site = node.demand().measuredRate(key.id());
    return node.shared()
        .discovery()
        .otherHolders(key.url(), key.variant()::equals)
        .thenApply(
            others ->
                new StoredObject(
                    displayUrl(key.url()),
                    route == null ? "" : route.settings().name(),
                    key.variant(),
                    Stream.concat(
                            Stream.of(node.settings().node()), others.stream().map(Member::name))
                        .sorted()
                        .toList(),
                    Stats.labelOf(entry.role()),
                    manifest == null ? entry.length() : manifest.length(),
                    held,
                    Math.max(0, now - entry.bornAt()) / 1000,
                    Math.floorDiv(entry.expiresAt() - now, 1000),
                    local,
                    site,
                    node.dissemination().views().tags().shareOf(key.url()),
                    Math.max(0, node.dissemination().views().pins().endOf(key.url()) - now + 999)
                        / 1000));
  }

  private @Nullable SliceManifest manifestOf(IndexEntry entry) {
    if (entry.length() > 0) {
      return null;
    }
    try (OpenObject object = node.shared().store().open(entry)) {
      return SliceManifest.in(HeadCodec.headOf(object.metadata(), 0));
    } catch (IOException evictedMeanwhile) {
      return null;
    }
  }

  // An object from an origin that is no longer configured shows its whole URL.
  private String displayUrl(String url) {
    Route route = node.routes().routeOfUrl(url);
    return route == null ? url : route.targetOf(url);
  }

  private static String cursorOf(IndexEntry entry) {
    return Base64.getUrlEncoder().withoutPadding().encodeToString(entry.key().id().getBytes(UTF_8));
  }

  private static String keyOf(String cursor) {
    try {
      String key = new String(Base64.getUrlDecoder().decode(cursor), UTF_8);
      if (key.isEmpty() || key.contains("://")) {
        return key;
      }
    } catch (IllegalArgumentException notBase64) {
      // This is rejected below.
    }
    throw new Problem(400, "cursor must be the 'next' of an earlier page.");
  }
}
