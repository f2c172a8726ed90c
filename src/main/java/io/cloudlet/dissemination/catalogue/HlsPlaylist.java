package io.cloudlet.dissemination.catalogue;

import java.net.URI;
import java.net.URISyntaxException;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Reads an M3U or HLS playlist (RFC 8216). Decryption keys are left out, since each viewer must
 * request them itself.
 */
final class HlsPlaylist {
  private static final Pattern TAG_WITH_URI =
      Pattern.compile("#EXT-X-(MAP|MEDIA|I-FRAME-STREAM-INF):(?:.*,)? *URI=\"([^\"]+)\".*");
  private static final Pattern ILLEGAL_IN_A_URI = Pattern.compile("[ \"<>\\[\\\\\\]^`{|}]");

  private HlsPlaylist() {}

  static boolean isPlaylist(String text) {
    return text.stripLeading().startsWith("#EXTM3U");
  }

  /** The playlists that a master playlist names are both URLs and further lists. */
  static UrlList read(String text, @Nullable String base) {
    Set<String> urls = new LinkedHashSet<>();
    Set<String> playlists = new LinkedHashSet<>();
    boolean variantFollows = false;
    int number = 0;
    for (String written : text.lines().toList()) {
      ListLine line = new ListLine(++number, written.strip());
      Matcher tag = TAG_WITH_URI.matcher(line.text());
      if (tag.matches()) {
        String url = resolve(tag.group(2), base, line);
        urls.add(url);
        if (!tag.group(1).equals("MAP")) {
          playlists.add(url);
        }
      } else if (line.text().startsWith("#")) {
        variantFollows |= line.text().startsWith("#EXT-X-STREAM-INF");
      } else if (!line.text().isEmpty()) {
        String url = resolve(UrlLines.withoutComment(line.text()), base, line);
        urls.add(url);
        if (variantFollows) {
          playlists.add(url);
        }
        variantFollows = false;
      }
    }
    return new UrlList(new ArrayList<>(urls), List.copyOf(playlists));
  }

  private static String resolve(String reference, @Nullable String base, ListLine line) {
    if (reference.startsWith("//")) {
      return (base != null && base.startsWith("https:") ? "https:" : "http:") + reference;
    }
    if (ListLine.isUrl(reference) && (base == null || !reference.startsWith("/"))) {
      return reference;
    }
    if (base == null) {
      throw line.refusal(
          "is relative to the playlist's URL; give that URL to prefetch --catalogue");
    }
    try {
      // The query stays as written, since players send it so and it is part of the cache's key.
      String[] parts = reference.split("(?=\\?)", 2);
      String url = uriOf(base.split("[?#]", 2)[0]).resolve(uriOf(parts[0])).toString();
      if (!ListLine.isUrl(url)) {
        throw line.notAUrl();
      }
      return url + (parts.length == 2 ? parts[1] : "");
    } catch (URISyntaxException e) {
      throw line.notAUrl();
    }
  }

  private static URI uriOf(String url) throws URISyntaxException {
    // Brackets belong around an IPv6 host.
    int path = url.contains("://") ? Math.max(0, url.indexOf('/', url.indexOf("://") + 3)) : 0;
    return new URI(
        url.substring(0, path)
            + ILLEGAL_IN_A_URI
                .matcher(url.substring(path))
                .replaceAll(illegal -> "%%%02X".formatted((int) illegal.group().charAt(0))));
  }
}
