package io.cloudlet.load;

import static io.gatling.javaapi.core.CoreDsl.*;
import static io.gatling.javaapi.http.HttpDsl.*;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.gatling.javaapi.core.ScenarioBuilder;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Thin clients ask which nodes they may use, and browse: a page, then its parts in one batch. */
public class Zipf extends SiteSimulation {
  private static final ObjectMapper JSON = new ObjectMapper();
  private static final int PAGES = 20_000;
  private static final int PAGES_IN_A_VISIT = 4;
  private static final int PARTS = 4;

  public Zipf() {
    run(
        browsing(this)
            .injectOpen(
                rampUsersPerSec(1).to((double) rate / PAGES_IN_A_VISIT / (1 + PARTS)).during(5),
                constantUsersPerSec((double) rate / PAGES_IN_A_VISIT / (1 + PARTS)).during(time)));
  }

  static ScenarioBuilder browsing(SiteSimulation site) {
    return scenario("browsing")
        .exec(
            http("nodes")
                .get(session -> site.anyOf(site.apis) + "/v1/nodes")
                .check(
                    jsonPath("$.nodes[*].url").findRandom().saveAs("node"),
                    jsonPath("$.nodes[*].api").findRandom().saveAs("api")))
        .exitHereIfFailed()
        .repeat(PAGES_IN_A_VISIT)
        .on(
            exec(
                session ->
                    session
                        .set("path", page(site.rankAmong(PAGES)))
                        .set(
                            "parts",
                            Stream.generate(() -> page(site.rankAmong(PAGES)))
                                .limit(PARTS)
                                .toList())
                        .set("source", "batch")),
            site.timed(
                http("batch")
                    .post("#{api}/v1/batches")
                    .body(
                        StringBody(
                            session ->
                                session.<String>getList("parts").stream()
                                    .collect(Collectors.joining("\",\"", "{\"urls\":[\"", "\"]}"))))
                    .check(
                        bodyBytes()
                            .transformWithSession(
                                (lines, session) -> areRight(lines, session.getList("parts")))
                            .is(true))),
            site.whole("page"),
            pause(Duration.ofMillis(200), Duration.ofMillis(800)));
  }

  private static boolean areRight(byte[] lines, List<String> paths) {
    try {
      List<JsonNode> answers = JSON.readerFor(JsonNode.class).<JsonNode>readValues(lines).readAll();
      for (JsonNode answer : answers) {
        Content content = new Content(paths.get(answer.get("index").asInt()), 0);
        if (!answer.has("base64")
            || !content.has(0, content.size(), answer.get("base64").binaryValue())) {
          return false;
        }
      }
      return answers.stream().map(answer -> answer.get("index")).distinct().count() == paths.size();
    } catch (IOException notJson) {
      return false;
    }
  }
}
