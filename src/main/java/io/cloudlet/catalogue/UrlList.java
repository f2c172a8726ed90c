package io.cloudlet.catalogue;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.StringReader;
import java.io.StringWriter;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.Charset;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.zip.GZIPInputStream;
import javax.xml.stream.XMLInputFactory;
import javax.xml.stream.XMLStreamConstants;
import javax.xml.stream.XMLStreamException;
import javax.xml.stream.XMLStreamReader;
import org.yaml.snakeyaml.reader.UnicodeReader;

/**
 * A sitemap, a sitemap index, or a text with one URL on each line; plain or gzipped.
 *
 * @param sitemaps the further lists that an index names
 */
public record UrlList(List<String> urls, List<String> sitemaps) {
  public static final int MOST_URLS = 100_000;
  public static final int MOST_BYTES = 16 * 1024 * 1024;
  private static final Pattern LINE = Pattern.compile("(?is)\"?((?:/|https?://).*?)\"?[;,]*");

  private static final Pattern DECLARED =
      Pattern.compile("\\s*<\\?xml[^>]*encoding=[\"']((?i:iso-8859|windows)-\\d+)[\"']");

  /** Throws an {@link IllegalArgumentException} that names the cause. */
  public static UrlList read(byte[] file) {
    UrlList list = new UrlList(new ArrayList<>(), new ArrayList<>());
    try {
      boolean gzipped = file.length > 1 && file[0] == 0x1F && file[1] == (byte) 0x8B;
      byte[] bytes =
          gzipped
              ? new GZIPInputStream(new ByteArrayInputStream(file)).readNBytes(MOST_BYTES + 1)
              : file;
      if (bytes.length > MOST_BYTES) {
        throw new IllegalArgumentException("a list may have at most 16 MiB");
      }
      String text = textOf(bytes);
      if (text.stripLeading().startsWith("<")) {
        list.addSitemap(text.stripLeading());
      } else {
        list.addLines(text);
      }
    } catch (CharacterCodingException e) {
      throw new IllegalArgumentException("the text is not UTF-8 or UTF-16", e);
    } catch (IOException e) {
      throw new IllegalArgumentException("the gzip file is cut short or damaged", e);
    } catch (XMLStreamException e) {
      throw new IllegalArgumentException(
          "the XML is not valid: " + String.valueOf(e.getMessage()).replaceAll("\\s+", " "), e);
    }
    return list;
  }

  private static String textOf(byte[] bytes) throws IOException {
    Matcher declared =
        DECLARED.matcher(new String(bytes, 0, Math.min(bytes.length, 200), ISO_8859_1));
    if (declared.lookingAt() && Charset.isSupported(declared.group(1))) {
      return new String(bytes, Charset.forName(declared.group(1)));
    }
    StringWriter text = new StringWriter();
    new UnicodeReader(new ByteArrayInputStream(bytes)).transferTo(text);
    return text.toString().replace("\uFEFF", "");
  }

  private void addLines(String text) {
    int number = 0;
    boolean mayBeATitle = true;
    for (Iterator<String> lines = text.lines().iterator(); lines.hasNext(); ) {
      String line = lines.next().replace('\u00A0', ' ').strip();
      number++;
      if (line.startsWith("#") || line.matches("[;,]*")) {
        continue;
      }
      Matcher url = LINE.matcher(line);
      if (url.matches()) {
        add(urls, url.group(1).strip());
      } else if (!mayBeATitle || line.matches(".*[./]\\S.*")) {
        throw new IllegalArgumentException(
            "line "
                + number
                + " is neither a path that starts with '/' nor a URL: "
                + line.substring(0, Math.min(100, line.length())));
      }
      mayBeATitle = false;
    }
  }

  private void addSitemap(String xml) throws XMLStreamException {
    XMLInputFactory factory = XMLInputFactory.newDefaultFactory();
    factory.setProperty(XMLInputFactory.SUPPORT_DTD, false);
    factory.setProperty(XMLInputFactory.IS_SUPPORTING_EXTERNAL_ENTITIES, false);
    XMLStreamReader reader = factory.createXMLStreamReader(new StringReader(xml));
    String root = "";
    while (reader.hasNext()) {
      if (reader.next() != XMLStreamConstants.START_ELEMENT) {
        continue;
      }
      root = root.isEmpty() ? reader.getLocalName() : root;
      if (!root.equals("urlset") && !root.equals("sitemapindex")) {
        throw new IllegalArgumentException(
            "a sitemap starts with <urlset> or <sitemapindex>, not <" + root + ">");
      }
      if (reader.getLocalName().equals("loc")) {
        add(root.equals("urlset") ? urls : sitemaps, reader.getElementText().strip());
      }
    }
  }

  private static void add(List<String> list, String url) {
    if (list.size() == MOST_URLS) {
      throw new IllegalArgumentException("a list may have at most " + MOST_URLS + " URLs");
    }
    if (!url.isEmpty()) {
      list.add(url);
    }
  }
}
