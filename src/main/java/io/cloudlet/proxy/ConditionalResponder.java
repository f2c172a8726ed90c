package io.cloudlet.delivery;

import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.stream.Excerpt;
import io.cloudlet.delivery.stream.Loop;
import io.cloudlet.delivery.stream.Multipart;
import io.cloudlet.freshness.ByteRanges;
import io.cloudlet.freshness.ContentRange;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.RedirectTerms;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Span;
import io.cloudlet.freshness.Validators;
import java.util.List;

/** Fits a whole reply to a client's conditions and ranges. */
final class Presentation {
  // These are of the whole body, and would be wrong for a part.
  private static final List<String> OF_THE_WHOLE =
      List.of("content-md5", "content-digest", "content-range");

  private Presentation() {}

  static Reply unlessClientHas(Ask ask, Reply reply) {
    ReplyHead head = RedirectTerms.forClients(reply.head());
    return reply.withHead(
        Validators.clientHas(ask.fields(), head) ? Validators.notModified(head) : head);
  }

  static Reply of(Loop loop, Ask ask, Reply whole) {
    Reply reply = unlessClientHas(ask, whole);
    ReplyHead head = reply.head();
    ByteRanges ranges = ByteRanges.of(ask.fields());
    if (ranges == null || !ByteRanges.applyTo(ask.fields(), head)) {
      return reply;
    }
    List<Span> spans = ranges.in(head.length());
    if (spans.isEmpty()) {
      Fields fields =
          head.fields()
              .only(List.of("date", "etag", "set-cookie"))
              .replacing(Fields.of("Content-Range", "bytes */" + head.length()));
      return reply.withHead(new ReplyHead(416, fields, 0, head.bornAt(), head.lifetime()));
    }
    if (spans.size() == 1) {
      Span span = spans.get(0);
      return new Reply(
          partOf(
              head,
              Fields.of("Content-Range", new ContentRange(span, head.length()).asField()),
              span.length()),
          new Excerpt(loop, reply.body(), span));
    }
    Multipart parts = new Multipart(loop, reply.body(), head, spans);
    return new Reply(
        partOf(head, Fields.of("Content-Type", parts.mediaType()), parts.length()), parts);
  }

  private static ReplyHead partOf(ReplyHead whole, Fields own, long length) {
    return new ReplyHead(
        206,
        whole.fields().without(OF_THE_WHOLE).replacing(own),
        length,
        whole.bornAt(),
        whole.lifetime());
  }
}
