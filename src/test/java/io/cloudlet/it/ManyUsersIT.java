package io.cloudlet.it;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.rig.PersonalOrigin;
import io.cloudlet.rig.RawConnection;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Users of every kind ask at once, through two nodes, for URLs that the origin treats in seeded
 * ways. Each must get only what the origin would have given that user, within the lifetime that it
 * allowed. {@code -Dcloudlet.seeds=N} runs more seeds.
 */
class ManyUsersIT {
  private static final int URLS = 12;
  private static final int ROUNDS = 3;
  private static final int REQUESTS_PER_ROUND = 12;
  private static final Pattern PART =
      Pattern.compile("(?i)\r\ncontent-range: bytes (\\d+)-(\\d+)/");

  @RegisterExtension static final Rig rig = Rig.perClass();
  static final PersonalOrigin origin = new PersonalOrigin(rig.origin());
  // Short, so that requests also fetch beside each other.
  static final List<TestNode> nodes =
      List.of(rig.node("a").variable("CLOUDLET_COLLAPSE_WAIT", "60ms"), rig.node("b"));

  /** {@code credential} is a header line. A user who logs in a connection sends it only once. */
  private record User(String name, String credential) {
    boolean logsInConnection() {
      return credential.contains("Negotiate");
    }
  }

  private static final List<User> USERS =
      List.of(
          new User(PersonalOrigin.ANONYMOUS, "X: y"),
          new User(PersonalOrigin.ANONYMOUS, "X: z"),
          new User("cookie1", "Cookie: user=cookie1"),
          new User("cookie2", "Cookie: user=cookie2"),
          new User("bearer1", "Authorization: Bearer bearer1"),
          new User("bearer2", "Authorization: Bearer bearer2"),
          new User("login1", "Authorization: Negotiate login1"),
          new User("login2", "Authorization: Negotiate login2"));

  @BeforeAll
  static void start() throws IOException {
    String routes = "routes:\n  - follow-redirects: [\"127.0.0.1:" + origin.cdnPort() + "\"]\n";
    rig.startSite(nodes.get(0).withConfig(routes), nodes.get(1).withConfig(routes));
  }

  @AfterAll
  static void stop() throws IOException {
    origin.close();
  }

  static IntStream seeds() {
    return IntStream.range(0, Integer.getInteger("cloudlet.seeds", 3));
  }

  @ParameterizedTest
  @MethodSource("seeds")
  void eachUserGetsOnlyWhatTheOriginWouldHaveGivenThem(int seed) throws Exception {
    Random random = new Random(seed);
    List<PersonalOrigin.Plan> plans =
        IntStream.range(0, URLS)
            .mapToObj(url -> origin.plan("/" + seed + "/" + url, random))
            .toList();
    List<String> faults = new ArrayList<>();
    ExecutorService threads = Executors.newFixedThreadPool(USERS.size());
    try {
      for (int round = 0; round < ROUNDS; round++) {
        List<Callable<List<String>>> visits = new ArrayList<>();
        for (User user : USERS) {
          Random own = new Random(random.nextLong());
          visits.add(() -> visit(user, plans, own));
        }
        for (java.util.concurrent.Future<List<String>> visit : threads.invokeAll(visits)) {
          faults.addAll(visit.get());
        }
        plans.stream()
            .filter(plan -> random.nextBoolean())
            .forEach(plan -> plan.version().incrementAndGet());
      }
    } finally {
      threads.shutdownNow();
    }
    assertThat(faults.stream().limit(5)).as(faults.size() + " wrong responses").isEmpty();
  }

  private static List<String> visit(User user, List<PersonalOrigin.Plan> plans, Random random)
      throws IOException {
    List<String> faults = new ArrayList<>();
    try (RawConnection connection = new RawConnection(nodes.get(random.nextInt(nodes.size())))) {
      for (int i = 0; i < REQUESTS_PER_ROUND; i++) {
        PersonalOrigin.Plan plan = plans.get(random.nextInt(plans.size()));
        boolean gzip = random.nextBoolean();
        int from = random.nextInt(3) == 0 ? random.nextInt(plan.length() / 100) : -1;
        String response =
            connection.get(
                plan.path(),
                i > 0 && user.logsInConnection() ? "X: y" : user.credential(),
                "Accept-Encoding: " + (gzip ? "gzip, br" : "identity"),
                from < 0 ? "X: y" : "Range: bytes=" + from + "-" + (from + plan.length() / 2));
        if (!isAllowed(response, user, plan, gzip, from)) {
          faults.add(
              "%s, gzip %s, from %d, asked for %s and got:%n%s"
                  .formatted(
                      user.name(),
                      gzip,
                      from,
                      plan,
                      response.substring(0, Math.min(500, response.length()))));
        }
      }
    }
    return faults;
  }

  private static boolean isAllowed(
      String response, User user, PersonalOrigin.Plan plan, boolean takesGzip, int from)
      throws IOException {
    int current = plan.version().get();
    if (PersonalOrigin.expected(plan, user.name(), current) == null) {
      return response.startsWith("HTTP/1.1 401");
    }
    String head = response.substring(0, response.indexOf("\r\n\r\n") + 4);
    byte[] body = response.substring(head.length()).getBytes(ISO_8859_1);
    // A range past the end of a compressed copy gets a 416, which does not name the coding.
    boolean unsatisfied = head.startsWith("HTTP/1.1 416");
    boolean gzip = unsatisfied || head.contains("Content-Encoding: gzip");
    Matcher part = PART.matcher(head);
    boolean partial = part.find();
    for (int version = plan.lasting() ? 0 : current; version <= current; version++) {
      byte[] whole = PersonalOrigin.expected(plan, user.name(), version);
      byte[] coded = gzip ? PersonalOrigin.compressed(whole) : whole;
      int end = Math.min(coded.length, from + plan.length() / 2 + 1);
      boolean matches =
          unsatisfied
              ? from >= coded.length
              : partial
                  ? from >= 0
                      && from < end
                      && part.group(1).equals("" + from)
                      && Arrays.equals(body, Arrays.copyOfRange(coded, from, end))
                  : head.startsWith("HTTP/1.1 200") && Arrays.equals(body, coded);
      if (matches) {
        return takesGzip || !gzip;
      }
    }
    return false;
  }
}
