package io.cloudlet.proxy.links;

import java.io.IOException;

/** Rewrites a document that arrives in pieces of any size, in bounded memory. */
interface DocumentRewriter {
  /**
   * Takes the next piece, and returns what is ready to send, which may be nothing. An empty piece
   * ends the document.
   */
  byte[] accept(byte[] piece) throws IOException;
}
