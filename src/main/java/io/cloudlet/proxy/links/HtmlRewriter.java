package io.cloudlet.proxy.links;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.util.Objects.requireNonNullElse;

import java.io.StringWriter;
import java.util.function.UnaryOperator;
import org.attoparser.AbstractChainedMarkupHandler;
import org.attoparser.IMarkupHandler;
import org.attoparser.MarkupParser;
import org.attoparser.ParseException;
import org.attoparser.config.ParseConfiguration;
import org.attoparser.output.OutputMarkupHandler;
import org.jspecify.annotations.Nullable;

/**
 * Rewrites the {@code href} and {@code src} attributes of a page, and leaves every other byte as it
 * is.
 *
 * <p>The parser cannot pause, so the page is cut before tags and parsed in fragments. A cut that
 * turns out to lie within a tag or a comment is moved on with the next piece.
 */
final class HtmlRewriter implements DocumentRewriter {
  // Markup that does not parse within this length passes unchanged.
  private static final int MAX_PENDING = 256 * 1024;
  private static final MarkupParser PARSER = new MarkupParser(lenient());

  private final UnaryOperator<String> rewrite;
  // Each character is one byte, which suits any encoding that extends ASCII.
  private final StringBuilder pending = new StringBuilder();

  HtmlRewriter(UnaryOperator<String> rewrite) {
    this.rewrite = rewrite;
  }

  private static ParseConfiguration lenient() {
    ParseConfiguration configuration = ParseConfiguration.htmlConfiguration();
    configuration.setElementBalancing(ParseConfiguration.ElementBalancing.NO_BALANCING);
    return configuration;
  }

  @Override
  public byte[] accept(byte[] piece) {
    pending.append(new String(piece, ISO_8859_1));
    boolean mustFlush = piece.length == 0 || pending.length() > MAX_PENDING;
    int lastTag = pending.lastIndexOf("<");
    int cut =
        piece.length == 0 || lastTag < 0 || (mustFlush && lastTag == 0)
            ? pending.length()
            : lastTag;
    String fragment = pending.substring(0, cut);
    String rewritten = rewritten(fragment);
    if (rewritten == null && !mustFlush) {
      return new byte[0];
    }
    pending.delete(0, cut);
    return requireNonNullElse(rewritten, fragment).getBytes(ISO_8859_1);
  }

  /** Returns null if the fragment does not parse. */
  private @Nullable String rewritten(String fragment) {
    StringWriter output = new StringWriter(fragment.length());
    try {
      PARSER.parse(fragment, new LinkHandler(new OutputMarkupHandler(output)));
      return output.toString();
    } catch (ParseException unfinished) {
      return null;
    }
  }

  private final class LinkHandler extends AbstractChainedMarkupHandler {
    LinkHandler(IMarkupHandler next) {
      super(next);
    }

    @Override
    public void handleAttribute(
        char[] buffer,
        int nameOffset,
        int nameLen,
        int nameLine,
        int nameCol,
        int operatorOffset,
        int operatorLen,
        int operatorLine,
        int operatorCol,
        int valueContentOffset,
        int valueContentLen,
        int valueOuterOffset,
        int valueOuterLen,
        int valueLine,
        int valueCol)
        throws ParseException {
      String name = new String(buffer, nameOffset, nameLen);
      String whole = new String(buffer, nameOffset, nameLen + operatorLen + valueOuterLen);
      if (valueContentLen > 0 && (name.equalsIgnoreCase("href") || name.equalsIgnoreCase("src"))) {
        int start = valueContentOffset - nameOffset;
        whole =
            whole.substring(0, start)
                + rewrite.apply(whole.substring(start, start + valueContentLen).strip())
                + whole.substring(start + valueContentLen);
      }
      getNext().handleText(whole.toCharArray(), 0, whole.length(), nameLine, nameCol);
    }
  }
}
