package io.cloudlet.rig;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.zip.GZIPOutputStream;

/**
 * An origin and its CDN whose URLs each follow a seeded plan: who gets what, by which redirect,
 * with which headers, and how late. Each body names its URL, its reader and its version, so {@link
 * #expected} can say what the origin itself would have given a user.
 */
public final class PersonalOrigin implements AutoCloseable {
  public static final String ANONYMOUS = "anonymous";

  /** Who may read a URL, and whether they read the same. */
  public enum Access {
    PUBLIC,
    /** One file, for everyone who is logged in. */
    MEMBERS,
    /** A file for each user who is logged in. */
    PERSONAL,
    /** A public file for anonymous users, and a private one for each of the others. */
    MIXED
  }

  /**
   * One URL's behaviour.
   *
   * @param redirect the redirect's Cache-Control; null if the origin answers itself
   * @param lasting whether the headers let a copy outlive its version
   */
  public record Plan(
      String path,
      Access access,
      String redirect,
      boolean lasting,
      boolean compresses,
      int length,
      int maxDelayMillis,
      AtomicInteger version) {}

  private final Origin origin;
  private final Origin cdn = new Origin();
  private final Map<Object, String> logins = new ConcurrentHashMap<>();
  private final AtomicInteger signatures = new AtomicInteger();
  private final Random delays = new Random(0);

  public PersonalOrigin(Origin origin) {
    this.origin = origin;
  }

  public int cdnPort() {
    return cdn.port();
  }

  /** Scripts a new URL. */
  public Plan plan(String path, Random random) {
    Access access = Access.values()[random.nextInt(Access.values().length)];
    List<String> redirects =
        access == Access.PUBLIC
            ? Arrays.asList(null, null, "no-cache", "no-transform", "max-age=3600")
            : Arrays.asList(null, null, "no-store", "private", "no-transform", "no-cache");
    String redirect = redirects.get(random.nextInt(redirects.size()));
    Plan plan =
        new Plan(
            path,
            access,
            redirect,
            redirect == null ? random.nextBoolean() : redirect.startsWith("max-age"),
            random.nextBoolean(),
            random.nextInt(5) == 0 ? 2_200_000 : 2000,
            List.of(1, 20, 150).get(random.nextInt(3)),
            new AtomicInteger());
    origin.script(path, exchange -> answer(plan, exchange));
    cdn.script(
        path + "?*",
        exchange -> {
          String[] query = exchange.target().split("[=&]", -1);
          int version = Integer.parseInt(query[3]);
          // Like a file server's, the tag tells only the versions of one URL apart.
          send(plan, exchange, bodyOf(plan, query[1], version), "public, max-age=3600", "0");
        });
    return plan;
  }

  /** Null if the user is refused. */
  public static byte[] expected(Plan plan, String user, int version) {
    String reader = readerOf(plan, user);
    return reader == null ? null : bodyOf(plan, reader, version);
  }

  private static String readerOf(Plan plan, String user) {
    return switch (plan.access()) {
      case PUBLIC -> "all";
      case MEMBERS -> user.equals(ANONYMOUS) ? null : "members";
      case PERSONAL -> user.equals(ANONYMOUS) ? null : user;
      case MIXED -> user;
    };
  }

  private static byte[] bodyOf(Plan plan, String reader, int version) {
    String line = "%s for %s, version %d\n".formatted(plan.path(), reader, version);
    return Arrays.copyOf(
        line.repeat(plan.length() / line.length() + 1).getBytes(UTF_8), plan.length());
  }

  private void answer(Plan plan, Exchange exchange) throws Exception {
    String user = userOf(exchange);
    String reader = readerOf(plan, user);
    int version = plan.version().get();
    Thread.sleep(delays.nextInt(plan.maxDelayMillis()));
    if (reader == null) {
      exchange.reply(401, "who are you?");
    } else if (plan.redirect() != null) {
      exchange.reply(
          307,
          "",
          "Cache-Control: " + plan.redirect(),
          "Location: %s%s?reader=%s&version=%d&signature=%d"
              .formatted(cdn.url(), plan.path(), reader, version, signatures.incrementAndGet()));
    } else {
      String lifetime = plan.lasting() ? "max-age=3600" : "no-cache";
      // An origin that knows its user by the connection sees no reason to say private.
      boolean shared =
          plan.access() == Access.PUBLIC
              || user.equals(ANONYMOUS)
              || logins.containsKey(exchange.connection());
      send(
          plan,
          exchange,
          bodyOf(plan, reader, version),
          (shared ? "" : "private, ") + lifetime,
          reader + version);
    }
  }

  private String userOf(Exchange exchange) {
    String authorization = String.valueOf(exchange.header("authorization"));
    if (authorization.startsWith("Negotiate ")) {
      logins.put(exchange.connection(), authorization.substring("Negotiate ".length()));
    }
    if (authorization.startsWith("Bearer ")) {
      return authorization.substring("Bearer ".length());
    }
    String cookie = exchange.header("cookie");
    return cookie != null
        ? cookie.substring("user=".length())
        : logins.getOrDefault(exchange.connection(), ANONYMOUS);
  }

  private static void send(
      Plan plan, Exchange exchange, byte[] body, String cacheControl, String tag)
      throws IOException {
    boolean gzip =
        plan.compresses()
            && exchange.header("range") == null
            && String.valueOf(exchange.header("accept-encoding")).contains("gzip");
    new Resource(
            gzip ? compressed(body) : body,
            cacheControl,
            plan.access() == Access.MIXED && plan.redirect() == null
                ? "Vary: Cookie, Authorization"
                : "X: y",
            gzip ? "Content-Encoding: gzip" : "X: y")
        .tagged("\"" + tag + (gzip ? "-gzip\"" : "\""))
        .answer(exchange);
  }

  public static byte[] compressed(byte[] body) throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try (GZIPOutputStream out = new GZIPOutputStream(bytes)) {
      out.write(body);
    }
    return bytes.toByteArray();
  }

  @Override
  public void close() throws IOException {
    cdn.close();
  }
}
