package io.cloudlet.catalogue;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.zip.GZIPOutputStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class UrlListTest {
  @ParameterizedTest
  @ValueSource(
      strings = {
        "/a?x=1&y=2\nhttps://h/\u00e9",
        "\uFEFFURL\r\n\r\n  \"/a?x=1&y=2\";\r\n# later\r\nhttps://h/\u00e9\r\n",
        "\n<?xml version='1.0'?><urlset xmlns='http://www.sitemaps.org/schemas/sitemap/0.9'><url><loc> /a?x=1&amp;y=2 </loc></url><url><loc><![CDATA[https://h/\u00e9]]></loc></url></urlset>"
      })
  void readsAListHoweverItWasSaved(String text) throws IOException {
    ByteArrayOutputStream gzipped = new ByteArrayOutputStream();
    try (OutputStream out = new GZIPOutputStream(gzipped)) {
      out.write(text.getBytes(UTF_8));
    }
    for (byte[] file :
        List.of(
            text.getBytes(UTF_8), text.getBytes(StandardCharsets.UTF_16), gzipped.toByteArray())) {
      assertThat(UrlList.read(file).urls()).containsExactly("/a?x=1&y=2", "https://h/\u00e9");
    }
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "app.js | line 1",
        "<html><body/></html> | not <html>",
        "<!DOCTYPE urlset [<!ENTITY e 'text'>]><urlset><url><loc>&e;</loc></url></urlset> | not valid"
      })
  void namesWhatIsWrong(String text, String message) {
    assertThatThrownBy(() -> UrlList.read(text.getBytes(UTF_8))).hasMessageContaining(message);
  }

  @Test
  void aSitemapMayDeclareAnOlderEncoding() {
    String xml =
        "<?xml version='1.0' encoding='windows-1252'?><urlset><url><loc>/\u00e9</loc></url></urlset>";
    assertThat(UrlList.read(xml.getBytes(ISO_8859_1)).urls()).containsExactly("/\u00e9");
  }
}
