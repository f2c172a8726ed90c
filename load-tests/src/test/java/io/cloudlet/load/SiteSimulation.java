package io.cloudlet.load;

import static io.gatling.javaapi.core.CoreDsl.*;
import static io.gatling.javaapi.http.HttpDsl.*;

import io.gatling.javaapi.core.ChainBuilder;
import io.gatling.javaapi.core.PopulationBuilder;
import io.gatling.javaapi.core.Session;
import io.gatling.javaapi.core.Simulation;
import io.gatling.javaapi.http.HttpRequestActionBuilder;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.function.Function;

/**
 * What the simulations share: an origin, the site's addresses, checked requests, and the rule that
 * none may fail.
 */
abstract class SiteSimulation extends Simulation {
  static final int MIB = 1 << 20;
  static final String OPERATOR = "Bearer " + System.getenv("CLOUDLET_ADMIN_TOKEN");

  final List<String> nodes =
      List.of(System.getProperty("nodes", "http://127.0.0.1:8080").split(",", -1));
  final List<String> apis =
      List.of(System.getProperty("apis", "http://127.0.0.1:8081").split(",", -1));
  final Duration time = Duration.ofSeconds(Long.getLong("seconds", 60));
  final int rate = Integer.getInteger("rate", 200);
  final Origin origin = new Origin(Integer.getInteger("origin", 17_000));
  final Latencies latencies = new Latencies();
  final Random random = new Random(1);

  /** Users of a simulation share their connections, as behind a gateway. */
  final void run(PopulationBuilder... populations) {
    setUp(populations)
        .protocols(http.disableWarmUp().disableCaching().disableAutoReferer().shareConnections())
        .maxDuration(time.plusMinutes(2))
        .assertions(
            global().failedRequests().count().is(0L), global().successfulRequests().count().gt(0L));
  }

  final <T> T anyOf(List<T> choices) {
    return choices.get(random.nextInt(choices.size()));
  }

  /** From 0, by Zipf's law with the exponent 0.8. */
  final int rankAmong(int objects) {
    return rankAmong(random, objects);
  }

  static int rankAmong(Random random, int objects) {
    double first = Math.pow(objects + 1, -0.2);
    return (int) ((objects + 1) * Math.pow(first + (1 - first) * random.nextDouble(), 5)) - 1;
  }

  /** From 1 to 64 KiB. */
  static String page(int number) {
    return "/" + (1024 << (number * 5 % 7)) + "/page-" + number;
  }

  /**
   * Gets the session's {@code path} from its {@code node}. The version must be at least its {@code
   * oldest}, if it has one.
   */
  final ChainBuilder whole(String name) {
    return checked(
        http(name).get("#{node}#{path}").check(status().is(200)),
        session -> 0L,
        session -> new Content(session.getString("path"), 0).size());
  }

  /** Gets a part, from the session's {@code from}. */
  final ChainBuilder part(String name, long length) {
    return checked(
        http(name)
            .get("#{node}#{path}")
            .header("Range", session -> rangeOf(session, length))
            .check(status().is(206)),
        session -> session.getLong("from"),
        session -> length);
  }

  static String rangeOf(Session session, long length) {
    return "bytes=" + session.getLong("from") + "-" + (session.getLong("from") + length - 1);
  }

  private ChainBuilder checked(
      HttpRequestActionBuilder request,
      Function<Session, Long> from,
      Function<Session, Long> length) {
    return timed(
        request.check(
            headerRegex("ETag", "(\\d+)").saveAs("version"),
            headerRegex("Cache-Status", "detail=(\\w+)$").saveAs("source"),
            bodyBytes()
                .transformWithSession(
                    (bytes, session) -> {
                      long version = session.getLong("version");
                      return session.contains("oldest") && version < session.getLong("oldest")
                          ? "purged"
                          : new Content(session.getString("path"), version)
                                  .has(from.apply(session), length.apply(session), bytes)
                              ? "right"
                              : "wrong";
                    })
                .is("right")));
  }

  /** Counts the response time under the session's {@code source}. */
  final ChainBuilder timed(HttpRequestActionBuilder request) {
    return exec(request.check(responseTimeInMillis().saveAs("millis")))
        .exec(
            session -> {
              if (session.contains("source") && session.contains("millis")) {
                latencies.add(session.getString("source"), session.getInt("millis"));
              }
              return session.remove("source").remove("millis");
            });
  }

  /** Throws if the run as a whole is wrong. */
  void judge() {}

  @Override
  public final void after() {
    origin.stop();
    latencies.print();
    System.out.println("| the origin sent " + origin.bytesSent() + " bytes");
    judge();
  }
}
