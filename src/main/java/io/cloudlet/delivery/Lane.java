package io.cloudlet.delivery;

import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.local.Disk;
import io.cloudlet.delivery.local.LocalCopies;
import io.cloudlet.delivery.origin.OriginClient;
import io.cloudlet.delivery.origin.ResumingBody;
import io.cloudlet.delivery.peer.Neighbours;
import io.cloudlet.delivery.stream.Loop;
import io.vertx.core.Future;

/** One event loop's tools, beside what it shares with the others. */
public record Lane(
    Loop loop,
    Disk disk,
    LocalCopies copies,
    OriginClient origin,
    Neighbours neighbours,
    Commons commons) {
  public static Lane of(Loop loop, OriginClient origin, Neighbours neighbours, Commons commons) {
    Disk disk = new Disk(loop);
    return new Lane(
        loop,
        disk,
        new LocalCopies(commons.store(), commons.memory(), disk, origin, commons.traffic()),
        origin,
        neighbours,
        commons);
  }

  /** The reply, with the origin to fall back to in mid-body. */
  Reply resuming(Ask ask, Reply reply) {
    return ResumingBody.around(reply, loop, origin, ask);
  }

  /** Drops this node's copies of a URL, and keeps those that are arriving from being stored. */
  Future<Void> invalidate(String url) {
    commons.flights().outdate(url);
    return copies.removeAll(url);
  }
}
