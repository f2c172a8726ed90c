package io.cloudlet.delivery.content;

import io.cloudlet.delivery.Commons;
import io.cloudlet.delivery.Delivery;
import io.cloudlet.delivery.Lane;
import io.cloudlet.delivery.entry.Entrance;
import io.cloudlet.delivery.exchange.Answer;
import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.Client;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.delivery.stream.Body;
import io.cloudlet.delivery.stream.Chunks;
import io.cloudlet.freshness.Storability;
import io.cloudlet.store.Entry;
import io.cloudlet.store.ObjectFile;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.vertx.core.buffer.Buffer;
import java.util.Optional;

/**
 * One event loop's answers to plain requests for what is in memory. The rules are those of {@link
 * ContentServer}; only the way to the socket is shorter.
 */
@SuppressWarnings("FutureReturnValueIgnored") // A write that fails closes the connection.
final class QuickHits {
  private static final int LARGEST_COPIED = 4096;

  private final Lane lane;
  private final Commons commons;
  private final ContentOptions options;
  private final Delivery delivery;
  private final EncodedHeads heads;

  QuickHits(Lane lane, ContentOptions options) {
    this.lane = lane;
    this.options = options;
    commons = lane.commons();
    delivery = new Delivery(lane);
    heads = new EncodedHeads(options);
  }

  /**
   * Returns false, having sent nothing, for all but a hit. {@code moved} hears of each large chunk
   * that the socket takes.
   */
  boolean answer(
      ChannelHandlerContext socket,
      PlainRequest request,
      String address,
      boolean secure,
      Runnable moved) {
    String host = request.fields().get("host");
    if (host == null
        || host.contains(",")
        || request.fields().has("range")
        || options.doors().isLeaving()) {
      return false;
    }
    long now = commons.clock().millis();
    Entrance.Visit visit;
    Answer hit = null;
    byte[] head;
    try {
      visit =
          options
              .entrance()
              .read(
                  request.target(),
                  Requests.taken(request.fields(), options),
                  new Client(address, secure, host),
                  now,
                  commons.epochs().apply(now));
      if (options.entrance().admitsAtOnce(visit)
          && !Storability.needsOrigin(visit.ask().fields())
          && (!secure || isSmall(visit.ask()))) {
        hit = delivery.fromMemory(visit.ask(), true);
      }
      if (hit == null) {
        return false;
      }
      head = heads.of(hit, visit, now);
    } catch (Problem | IllegalArgumentException forTheServerToExplain) {
      Optional.ofNullable(hit).ifPresent(unsent -> unsent.reply().close());
      return false;
    }
    int length = hit.hasBodyFor(request.method()) ? (int) hit.reply().head().length() : 0;
    hit.countOn(commons.traffic().on(visit.ask().url())).accept(length);
    send(socket, head, hit.reply().body(), length, moved);
    if (options.accessLog() != null) {
      options
          .accessLog()
          .add(AccessLine.of(request, address, now, hit.reply().head().status(), length));
    }
    return true;
  }

  // TLS copies all that is written at once, so a slow reader would hold that much.
  private boolean isSmall(Ask ask) {
    Entry entry = lane.copies().find(ask);
    return entry != null && entry.length() <= ObjectFile.BLOCK_SIZE;
  }

  // The whole reply is queued in this turn, so no later one can come between its parts.
  private void send(
      ChannelHandlerContext socket, byte[] head, Body body, int length, Runnable moved) {
    if (length <= LARGEST_COPIED) {
      ByteBuf whole = socket.alloc().directBuffer(head.length + length).writeBytes(head);
      if (length > 0) {
        whole.writeBytes(Chunks.bytesOf(body.next().result()));
      }
      body.close();
      socket.writeAndFlush(whole, socket.voidPromise());
      return;
    }
    Runnable over = options.doors().send();
    ChannelFuture last = socket.write(socket.alloc().directBuffer(head.length).writeBytes(head));
    for (int left = length; left > 0; ) {
      Buffer chunk = body.next().result();
      left -= chunk.length();
      last = socket.write(Chunks.bytesOf(chunk)).addListener(taken -> moved.run());
    }
    last.addListener(
        sentOrFailed -> {
          body.close();
          over.run();
        });
    socket.flush();
  }
}
