package io.cloudlet.dissemination.catalogue;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.charset.Charset;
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

  @ParameterizedTest
  @ValueSource(
      strings = {
        "URL,Size\r\n/a.iso,123\r\n/b.iso,456\r\n",
        "sep=;\nName;Link;Size\n\"A; the first\";/a.iso;1,5\nB;/b.iso;2\n;;\n",
        "Images of 1.2.2026,\n\nAddress,Notes\n/a.iso,\"two\nlines\"\n/b.iso,\n",
        "Referrer,URL\n/x,/a.iso\n/y,/b.iso",
        "/a.iso,123\n/b.iso,456",
        "\"/a.iso\",\"x\"\n\"/b.iso\",\"y\"",
        "\"/a.iso\",\"x;y\"\n\"/b.iso\",\"y;z\"",
        "Size, URL\n1, \"/a.iso\"\n2, /b.iso",
        "1,/a.iso\n2,/b.iso",
        "/a.iso\t123\n/b.iso",
        "\t/a.iso\n\t/b.iso\t\n",
        "/a.iso  # for rooms 12, 13\n/b.iso\t# and 14, 15",
        "/a.iso # see /c.iso, too\n/b.iso # x,y",
        "Images\n\nURL\n/a.iso\nURL\n/b.iso",
        "'/a.iso'\n\u200B/b.iso\u00A0\n"
      })
  void takesOnlyTheUrlOfEachRow(String text) {
    for (Charset charset : List.of(UTF_8, StandardCharsets.UTF_16LE)) {
      assertThat(UrlList.read(text.getBytes(charset)).urls()).containsExactly("/a.iso", "/b.iso");
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "/w_100,h_200/a.jpg",
        "/a,b.iso",
        "/q?ids=1,2",
        "/tile/1,2",
        "/a.js,b.js",
        "/page.jsp;session=1",
        "/My Films/part 1.mp4",
        "/Lesson 1 notes.pdf",
        "/a#top"
      })
  void keepsTheSeparatorsThatBelongToAUrl(String url) {
    for (String form : List.of("%s", "%s\n/b", "URL\n%s", "URL,Size\n\"%s\",1", "%s\t1")) {
      assertThat(UrlList.read(form.formatted(url).getBytes(UTF_8)).urls()).startsWith(url);
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "/a\n/b.iso 456",
        "/a\n/b.iso,456",
        "/a\n/maps/b,456",
        "/a\n/b.iso // old",
        "/a\n/b /c",
        "/a\n/b,/c",
        "/a\n\"/b\", \"/c\"",
        "URL,Size\n/a,b.iso,1",
        "/a.iso,1\nb.iso,2",
        "URL,Note\n/a,\"5 inch\n/b,x"
      })
  void refusesALineThatCouldBeMisread(String text) {
    assertThatThrownBy(() -> UrlList.read(text.getBytes(UTF_8))).hasMessageStartingWith("line 2 ");
  }

  @Test
  void readsAllThatAptPrints() {
    String text =
        """
        Reading package lists...
        The following NEW packages will be installed:
          a libb1.2
        0 upgraded, 2 newly installed, 0 to remove and 3 not upgraded.
        Need to get 1,333 B of archives.
        'http://mirror.example/a_1%2b2_all.deb' a_1+2_all.deb 1234 MD5Sum:00
        'http://mirror.example/b.deb' b.deb 99\s
        """;
    assertThat(UrlList.read(text.getBytes(UTF_8)).urls())
        .containsExactly("http://mirror.example/a_1%2b2_all.deb", "http://mirror.example/b.deb");
  }

  @Test
  void anOlderEncodingMattersOnlyWithinAUrl() {
    assertThat(UrlList.read("URL;Gr\u00f6\u00dfe\n/a;1".getBytes(ISO_8859_1)).urls())
        .containsExactly("/a");
    assertThatThrownBy(() -> UrlList.read("/caf\u00e9".getBytes(ISO_8859_1)))
        .hasMessageContaining("not UTF-8");
  }

  @Test
  void aPlaylistIsRelativeToItsOwnUrl() {
    byte[] playlist =
        """
        #EXTM3U
        #EXT-X-KEY:METHOD=AES-128,URI="key"
        #EXT-X-MAP:URI="init.mp4"
        #EXTINF:6,
        part 0.ts?t=a|b
        ../1.ts
        ../1.ts
        /2.ts
        //cdn.example/3.ts
        """
            .getBytes(UTF_8);
    assertThat(UrlList.read(playlist, "https://h/film/low/index.m3u8?u=/x").urls())
        .containsExactly(
            "https://h/film/low/init.mp4",
            "https://h/film/low/part%200.ts?t=a|b",
            "https://h/film/1.ts",
            "https://h/2.ts",
            "https://cdn.example/3.ts");
    assertThatThrownBy(() -> UrlList.read(playlist)).hasMessageContaining("--catalogue");
  }

  @Test
  void aMasterPlaylistNamesFurtherLists() {
    String master =
        "#EXTM3U\n#EXT-X-MEDIA:TYPE=AUDIO,URI=\"en.m3u8\"\n#EXT-X-STREAM-INF:BANDWIDTH=1\nlow.m3u8";
    assertThat(UrlList.read(master.getBytes(UTF_8), "/all.m3u8").sitemaps())
        .containsExactly("/en.m3u8", "/low.m3u8");
  }
}
