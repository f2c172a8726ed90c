package io.cloudlet.proxy.links;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.core.async.ByteArrayFeeder;
import com.fasterxml.jackson.core.util.ByteArrayBuilder;
import com.fasterxml.jackson.core.util.JsonRecyclerPools;
import java.io.EOFException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.function.UnaryOperator;

/**
 * Rewrites the strings of a JSON document that are URLs. Everything else keeps its value, but not
 * its white space.
 */
final class JsonRewriter implements DocumentRewriter {
  // The parser holds one whole string at a time.
  private static final int MAX_STRING = 4 * 1024 * 1024;
  private static final int MAX_LINK = 8 * 1024;
  private static final JsonFactory FACTORY =
      JsonFactory.builder()
          .disable(JsonFactory.Feature.CANONICALIZE_FIELD_NAMES)
          .recyclerPool(JsonRecyclerPools.nonRecyclingPool())
          .streamReadConstraints(
              StreamReadConstraints.builder().maxStringLength(MAX_STRING).build())
          .build();

  private final UnaryOperator<String> rewrite;
  private final boolean hasRelativeUrls;
  private final ByteArrayBuilder output = new ByteArrayBuilder();
  private final JsonParser parser;
  private final JsonGenerator generator;

  /** With {@code hasRelativeUrls}, any field named {@code url} is a link, as in a Python index. */
  JsonRewriter(UnaryOperator<String> rewrite, boolean hasRelativeUrls) {
    this.rewrite = rewrite;
    this.hasRelativeUrls = hasRelativeUrls;
    try {
      parser = FACTORY.createNonBlockingByteArrayParser();
      generator = FACTORY.createGenerator(output);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  @Override
  public byte[] accept(byte[] piece) throws IOException {
    ByteArrayFeeder feeder = (ByteArrayFeeder) parser.getNonBlockingInputFeeder();
    if (piece.length == 0) {
      feeder.endOfInput();
    } else {
      feeder.feedInput(piece, 0, piece.length);
    }
    for (JsonToken token = parser.nextToken();
        token != null && (token != JsonToken.NOT_AVAILABLE || piece.length == 0);
        token = parser.nextToken()) {
      if (token == JsonToken.VALUE_STRING
          && parser.getTextLength() <= MAX_LINK
          && isLink(parser.getText())) {
        generator.writeString(rewrite.apply(parser.getText()));
      } else if (token.isNumeric()) {
        generator.writeNumber(parser.getText());
      } else if (token != JsonToken.NOT_AVAILABLE) {
        generator.copyCurrentEvent(parser);
      }
    }
    if (piece.length == 0 && !generator.getOutputContext().inRoot()) {
      throw new EOFException("the document is cut short");
    }
    generator.flush();
    byte[] ready = output.toByteArray();
    output.reset();
    return ready;
  }

  private boolean isLink(String text) throws IOException {
    return ((text.startsWith("http://") || text.startsWith("https://")) && text.indexOf(' ') < 0)
        || (hasRelativeUrls && "url".equals(parser.currentName()));
  }
}
