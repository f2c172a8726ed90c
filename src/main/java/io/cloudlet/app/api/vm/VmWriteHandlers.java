package io.cloudlet.api.streaming;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.cloudlet.api.Bodies;
import io.cloudlet.config.Values;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.node.VmStates;
import io.cloudlet.vmstate.Handover;
import io.cloudlet.vmstate.chunk.Cutter;
import io.cloudlet.vmstate.chunk.Hash;
import io.cloudlet.vmstate.chunk.Listing;
import io.cloudlet.vmstate.chunk.Part;
import io.cloudlet.vmstate.register.StateName;
import io.cloudlet.vmstate.remote.Link;
import io.cloudlet.vmstate.remote.Push;
import io.cloudlet.vmstate.site.Activity;
import io.cloudlet.vmstate.write.Session;
import io.cloudlet.vmstate.write.Upload;
import java.io.IOException;
import java.time.Duration;
import java.util.UUID;

/** The routes that store, delete and hand off VM states. */
final class StateWrites {
  private static final int MEBIBYTES_OF_PARTS = 4;

  private final VmStates vm;

  StateWrites(VmStates vm) {
    this.vm = vm;
  }

  void put(Request request) throws IOException {
    Call call = request.call();
    Upload.Order order = orderOf(request);
    Upload.requireSize(call.declaredLength());
    if (call.field("Content-Range") != null) {
      throw new Problem(400, "A PUT sends a whole state; 'cloudlet vm push' can resume.");
    }
    if (!"identity"
        .equalsIgnoreCase(requireNonNullElse(call.field("Content-Encoding"), "identity"))) {
      throw new Problem(415, "A PUT sends the raw bytes, with no Content-Encoding.");
    }
    Hash expected = call.parameter("sha256", Hash::parse).orElse(null);
    Upload.Receipt receipt;
    try (Upload upload = vm.uploads().begin(order)) {
      Cutter cutter = new Cutter(call.body());
      for (Part part = cutter.next(); part != null; part = cutter.next()) {
        upload.add(part);
      }
      receipt = upload.commit(expected);
    }
    acknowledge(call, receipt);
  }

  private static Upload.Order orderOf(Request request) {
    Duration ttl = request.call().parameter("ttl", Values::lifetime).orElse(null);
    if (ttl != null && ttl.isZero()) {
      throw new Problem(400, "ttl must be more than 0; without it, a state does not expire.");
    }
    return new Upload.Order(request.stateToWrite(), request.conditions(), ttl);
  }

  private static void acknowledge(Call call, Upload.Receipt receipt) throws IOException {
    call.set("ETag", requireNonNull(receipt.state().content()).etag())
        .json(receipt.created() ? 201 : 200, VmDocuments.Item.of(receipt.state()));
  }

  void delete(Request request) throws IOException {
    vm.states().delete(request.stateToWrite(), request.conditions());
    request.call().empty(204);
  }

  void open(Request request) throws IOException {
    Session session = vm.uploads().open(orderOf(request));
    request
        .call()
        .set("Location", "/v1/vm-uploads/" + session.id())
        .json(201, new Push.Session(session.id(), 0));
  }

  private Session sessionOf(Request request) {
    return vm.uploads()
        .find(request.id())
        .filter(session -> request.caller().owns(session.name()))
        .orElseThrow(Session::gone);
  }

  void offer(Request request) throws IOException {
    Session session = sessionOf(request);
    try (Activity.Claim turn = vm.synthesis().turn()) {
      Call call = request.call();
      call.reply(200, Link.BYTES, session.offer(Listing.parse(call.body(1))).toByteArray());
    }
  }

  void parts(Request request) throws IOException {
    Session session = sessionOf(request);
    try (Activity.Claim turn = vm.synthesis().turn();
        Activity.Claim inUse = session.keepAlive()) {
      request
          .call()
          .json(
              200,
              new Push.Session(
                  session.id(), session.receive(request.call().body(MEBIBYTES_OF_PARTS))));
    }
  }

  void commit(Request request) throws IOException {
    acknowledge(
        request.call(), sessionOf(request).commit(request.call().required("sha256", Hash::parse)));
  }

  void abandon(Request request) throws IOException {
    sessionOf(request).abandon();
    request.call().empty(204);
  }

  void handOff(Request request) throws IOException {
    VmDocuments.HandoffRequest asked;
    try (Activity.Claim turn = vm.synthesis().turn()) {
      asked = Bodies.read(request.call().body(1), VmDocuments.HandoffRequest.class);
    }
    Handover handover =
        vm.handoffs()
            .add(
                new Handover.Order(
                    UUID.randomUUID().toString(),
                    request.state(requireNonNullElse(asked.owner(), ""), asked.name(), true),
                    requireNonNullElse(asked.from(), ""),
                    asked.force(),
                    false));
    request
        .call()
        .set("Location", "/v1/vm-handoffs/" + handover.status().id())
        .json(202, handover.status());
  }

  void handoff(Request request) throws IOException {
    request
        .call()
        .json(
            200,
            vm.handoffs()
                .find(request.id())
                .map(Handover::status)
                .filter(
                    status -> request.caller().owns(new StateName(status.owner(), status.name())))
                .orElseThrow(() -> new Problem(404, "This node has no such handoff.")));
  }
}
