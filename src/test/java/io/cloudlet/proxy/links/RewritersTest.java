package io.cloudlet.proxy.links;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.cloudlet.proxy.stream.Body;
import io.cloudlet.proxy.stream.Chunks;
import io.cloudlet.proxy.stream.EventLoop;
import io.cloudlet.rig.TestProxy;
import io.vertx.core.Future;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RewritersTest {
  private static String toCache(String link) {
    return link.replace("http://origin", "http://cache");
  }

  private static String rewritten(DocumentRewriter rewriter, String document, int pieceSize)
      throws IOException {
    byte[] bytes = document.getBytes(UTF_8);
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    for (int at = 0; at < bytes.length; at += pieceSize) {
      out.write(
          rewriter.accept(Arrays.copyOfRange(bytes, at, Math.min(bytes.length, at + pieceSize))));
    }
    out.write(rewriter.accept(new byte[0]));
    return out.toString(UTF_8);
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 2, 3, 7, 50, 100_000})
  void htmlKeepsEveryOtherByteWhereverItIsCut(int pieceSize) throws IOException {
    String page =
        """
        <!DOCTYPE html><html><head><meta charset=utf-8><title>é & ü</title></head>\r
        <!-- <a href="http://origin/comment"> -->
        <A data-requires-python=">=3,<4" HREF = 'LINK/a.whl#sha256=1' data-yanked>http://origin/text</A><br/>
        <a href=LINK/b>1 < 2</a><img src="LINK/c?x=1&amp;y=2"></p></body><a href="
        """;
    assertThat(
            rewritten(
                new HtmlRewriter(RewritersTest::toCache),
                page.replace("LINK", "http://origin"),
                pieceSize))
        .isEqualTo(page.replace("LINK", "http://cache"));
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 2, 3, 7, 50, 100_000})
  void jsonKeepsEveryOtherValueWhereverItIsCut(int pieceSize) throws IOException {
    String document =
        "{\"é\":[1.10,-0.0,1e400,123456789012345678901234567890,null,true,\"\\\"\\n€\"],\"text\":\"see http://origin/x\",\"tarball\":\"%s\"}";
    assertThat(
            rewritten(
                new JsonRewriter(RewritersTest::toCache, false),
                document.formatted("http:\\/\\/origin/a.tgz"),
                pieceSize))
        .isEqualTo(document.formatted("http://cache/a.tgz"));
  }

  @Test
  void moreBodiesWithVeryLongStringsThanThereArePermitsAllFinish(@TempDir Path folder)
      throws IOException {
    String document = "[\"" + "x".repeat(500_000) + "\",\"http://origin/a\"]";
    try (TestProxy proxy = new TestProxy(folder)) {
      EventLoop loop = proxy.context().loop();
      List<byte[]> all =
          proxy.await(
              () ->
                  Future.all(
                          Stream.generate(
                                  () -> {
                                    Body body =
                                        new RewrittenBody(
                                            loop,
                                            Chunks.rejoined(document.getBytes(UTF_8), Body.EMPTY),
                                            new JsonRewriter(RewritersTest::toCache, false));
                                    return Chunks.collect(loop, body, 1 << 20)
                                        .andThen(over -> body.close());
                                  })
                              .limit(5)
                              .toList())
                      .map(done -> done.<byte[]>list()));
      assertThat(all)
          .hasSize(5)
          .allMatch(bytes -> new String(bytes, UTF_8).equals(toCache(document)));
    }
  }

  @Test
  void aPythonIndexHasRelativeLinks() throws IOException {
    assertThat(
            rewritten(
                new JsonRewriter(link -> "/pypi" + link, true),
                "{\"filename\":\"/a\",\"url\":\"/a\"}",
                5))
        .isEqualTo("{\"filename\":\"/a\",\"url\":\"/pypi/a\"}");
  }

  @ParameterizedTest
  @ValueSource(strings = {"{\"a\":[1", "{\"a\":\"b", "<html>"})
  void brokenJsonFails(String document) {
    assertThatThrownBy(
            () -> rewritten(new JsonRewriter(RewritersTest::toCache, false), document, 3))
        .isInstanceOf(IOException.class);
  }

  @Test
  void markupThatNeverEndsIsNotHeldBack() throws IOException {
    HtmlRewriter rewriter = new HtmlRewriter(RewritersTest::toCache);
    long passed = rewriter.accept("<a href=\"".getBytes(UTF_8)).length;
    for (int piece = 0; piece < 100; piece++) {
      passed += rewriter.accept("x".repeat(10_000).getBytes(UTF_8)).length;
    }
    assertThat(passed).isGreaterThan(700_000);
  }
}
