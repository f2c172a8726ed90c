package io.cloudlet.proxy.peer;

import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.proxy.message.HeadCodec;
import io.cloudlet.store.ObjectMetadata;
import io.vertx.core.buffer.Buffer;

/** The routes of version 1 of the peer protocol, and its encoding of a response head. */
final class PeerProtocol {
  static final String FETCH = "/peer/1/fetch";

  /** The response is an END frame of one byte: 1 if the directory lists all that the node holds. */
  static final String PROBE = "/peer/1/probe";

  static final String INVALIDATE = "/peer/1/invalidate";

  /** The RPC's name is appended. The response is an END frame, or a LOST frame with the cause. */
  static final String CALL = "/peer/1/call/";

  /** The request header that says how often the requester wants a heartbeat. */
  static final String HEARTBEAT_HEADER = "heartbeat-millis";

  private PeerProtocol() {}

  /** Encodes a head with its age instead of a time, so that the nodes' clocks need not agree. */
  static Buffer encode(ResponseHead head, long now) {
    return Buffer.buffer()
        .appendLong(head.length())
        .appendLong(head.ageAt(now))
        .appendLong(head.lifetime())
        .appendBytes(HeadCodec.metadataOf(head).head());
  }

  static ResponseHead decode(Buffer bytes, long now) {
    long bornAt = now - bytes.getLong(8);
    return HeadCodec.headOf(
        new ObjectMetadata(bytes.getBytes(24, bytes.length()), bornAt, bornAt + bytes.getLong(16)),
        bytes.getLong(0));
  }
}
