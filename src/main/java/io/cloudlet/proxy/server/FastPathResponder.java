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
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * One event loop's answers to plain requests for fresh copies. The rules are those of {@link
 * ContentServer}; only the way to the socket is shorter.
 */
@SuppressWarnings("FutureReturnValueIgnored") // A write that fails closes the connection.
final class QuickHits {
  private static final int LARGEST_COPIED = 4096;
  // A slow reader holds its own copy of what is read from disk or encrypted, and has no permit for
  // that.
  private static final int LARGEST_READ = 16 * 1024;

  /** A request that has been let in. */
  record Admitted(PlainRequest request, Entrance.Visit visit) {}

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

  /** Null if it needs the server, if only to be refused. */
  @Nullable Admitted admit(PlainRequest request, String address, boolean secure) {
    String host = request.fields().get("host");
    if (host == null
        || host.contains(",")
        || request.fields().has("range")
        || options.doors().isLeaving()) {
      return null;
    }
    long now = commons.clock().millis();
    try {
      Entrance.Visit visit =
          options
              .entrance()
              .read(
                  request.target(),
                  Requests.taken(request.fields(), options),
                  new Client(address, secure, host),
                  now,
                  commons.epochs().apply(now));
      return options.entrance().admitsAtOnce(visit)
              && !Storability.needsOrigin(visit.ask().fields())
              && (!secure || isSmall(visit.ask()))
          ? new Admitted(request, visit)
          : null;
    } catch (Problem | IllegalArgumentException forTheServerToExplain) {
      return null;
    }
  }

  private boolean isSmall(Ask ask) {
    Entry entry = lane.copies().find(ask);
    return entry != null && entry.length() <= ObjectFile.BLOCK_SIZE;
  }

  @Nullable Answer fromMemory(Admitted admitted) {
    return delivery.fromMemory(admitted.visit().ask(), true);
  }

  @Nullable Future<Optional<Answer>> fromDisk(Admitted admitted) {
    return delivery.fromDisk(admitted.visit().ask(), LARGEST_READ);
  }

  /**
   * Returns false, having sent nothing, if a field is not valid. {@code moved} hears of each large
   * chunk that the socket takes.
   */
  boolean send(ChannelHandlerContext socket, Admitted admitted, Answer hit, Runnable moved) {
    Ask ask = admitted.visit().ask();
    byte[] head;
    try {
      head = heads.of(hit, admitted.visit(), ask.arrivedAt());
    } catch (IllegalArgumentException forTheServerToExplain) {
      hit.reply().close();
      return false;
    }
    int length =
        hit.hasBodyFor(admitted.request().method()) ? (int) hit.reply().head().length() : 0;
    hit.countOn(commons.traffic().on(ask.url())).accept(length);
    write(socket, head, hit.reply().body(), length, moved);
    if (options.accessLog() != null) {
      options
          .accessLog()
          .add(
              AccessLine.of(
                  admitted.request(),
                  ask.client().address(),
                  lane.commons().clock().wall().millis(),
                  hit.reply().head().status(),
                  length));
    }
    return true;
  }

  // The whole reply is queued in this turn, so no later one can come between its parts.
  private void write(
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
