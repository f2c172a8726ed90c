package io.cloudlet.app.api.vm;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.cloudlet.app.api.json.JsonBodies;
import io.cloudlet.app.node.VmStateModule;
import io.cloudlet.config.SettingParsers;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.vmstate.HandoffJob;
import io.cloudlet.vmstate.catalog.StateName;
import io.cloudlet.vmstate.chunk.PartListing;
import io.cloudlet.vmstate.chunk.PartSplitter;
import io.cloudlet.vmstate.chunk.Sha256;
import io.cloudlet.vmstate.chunk.StatePart;
import io.cloudlet.vmstate.replication.ActiveWork;
import io.cloudlet.vmstate.transfer.RetryingApiClient;
import io.cloudlet.vmstate.transfer.StatePush;
import io.cloudlet.vmstate.upload.StateUpload;
import io.cloudlet.vmstate.upload.UploadSession;
import java.io.IOException;
import java.time.Duration;
import java.util.UUID;

/** The routes that store, delete and hand off VM states. */
final class VmWriteHandlers {
  private static final int MEBIBYTES_OF_PARTS = 4;

  private final VmStateModule vm;

  VmWriteHandlers(VmStateModule vm) {
    this.vm = vm;
  }

  void put(VmRequest request) throws IOException {
    BlockingExchange call = request.call();
    StateUpload.UploadRequest order = orderOf(request);
    StateUpload.requireSize(call.declaredLength());
    if (call.field("Content-Range") != null) {
      throw new Problem(400, "A PUT sends a whole state; 'cloudlet vm push' can resume.");
    }
    if (!"identity"
        .equalsIgnoreCase(requireNonNullElse(call.field("Content-Encoding"), "identity"))) {
      throw new Problem(415, "A PUT sends the raw bytes, with no Content-Encoding.");
    }
    Sha256 expected = call.parameter("sha256", Sha256::parse).orElse(null);
    StateUpload.UploadResult receipt;
    try (StateUpload upload = vm.uploads().begin(order)) {
      PartSplitter splitter = new PartSplitter(call.body());
      for (StatePart part = splitter.next(); part != null; part = splitter.next()) {
        upload.add(part);
      }
      receipt = upload.commit(expected);
    }
    acknowledge(call, receipt);
  }

  private static StateUpload.UploadRequest orderOf(VmRequest request) {
    Duration ttl = request.call().parameter("ttl", SettingParsers::lifetime).orElse(null);
    if (ttl != null && ttl.isZero()) {
      throw new Problem(400, "ttl must be more than 0; without it, a state does not expire.");
    }
    return new StateUpload.UploadRequest(request.stateToWrite(), request.conditions(), ttl);
  }

  private static void acknowledge(BlockingExchange call, StateUpload.UploadResult receipt)
      throws IOException {
    call.set("ETag", requireNonNull(receipt.state().content()).etag())
        .json(receipt.created() ? 201 : 200, VmDocuments.VmStateItem.of(receipt.state()));
  }

  void delete(VmRequest request) throws IOException {
    vm.states().delete(request.stateToWrite(), request.conditions());
    request.call().empty(204);
  }

  void open(VmRequest request) throws IOException {
    UploadSession session = vm.uploads().open(orderOf(request));
    request
        .call()
        .set("Location", "/v1/vm-uploads/" + session.id())
        .json(201, new StatePush.PushSession(session.id(), 0));
  }

  private UploadSession sessionOf(VmRequest request) {
    return vm.uploads()
        .find(request.id())
        .filter(session -> request.caller().owns(session.name()))
        .orElseThrow(UploadSession::gone);
  }

  void offer(VmRequest request) throws IOException {
    UploadSession session = sessionOf(request);
    try (ActiveWork.WorkClaim turn = vm.assembler().reserveWindow()) {
      BlockingExchange call = request.call();
      call.reply(
          200,
          RetryingApiClient.BYTES,
          session.offer(PartListing.parse(call.body(1))).toByteArray());
    }
  }

  void parts(VmRequest request) throws IOException {
    UploadSession session = sessionOf(request);
    try (ActiveWork.WorkClaim turn = vm.assembler().reserveWindow();
        ActiveWork.WorkClaim inUse = session.keepAlive()) {
      request
          .call()
          .json(
              200,
              new StatePush.PushSession(
                  session.id(), session.receive(request.call().body(MEBIBYTES_OF_PARTS))));
    }
  }

  void commit(VmRequest request) throws IOException {
    acknowledge(
        request.call(),
        sessionOf(request).commit(request.call().required("sha256", Sha256::parse)));
  }

  void abandon(VmRequest request) throws IOException {
    sessionOf(request).abandon();
    request.call().empty(204);
  }

  void handOff(VmRequest request) throws IOException {
    VmDocuments.HandoffRequest asked;
    try (ActiveWork.WorkClaim turn = vm.assembler().reserveWindow()) {
      asked = JsonBodies.read(request.call().body(1), VmDocuments.HandoffRequest.class);
    }
    HandoffJob job =
        vm.handoffs()
            .add(
                new HandoffJob.HandoffOrder(
                    UUID.randomUUID().toString(),
                    request.state(requireNonNullElse(asked.owner(), ""), asked.name(), true),
                    requireNonNullElse(asked.from(), ""),
                    asked.force(),
                    false));
    request.call().set("Location", "/v1/vm-handoffs/" + job.status().id()).json(202, job.status());
  }

  void handoff(VmRequest request) throws IOException {
    request
        .call()
        .json(
            200,
            vm.handoffs()
                .find(request.id())
                .map(HandoffJob::status)
                .filter(
                    status -> request.caller().owns(new StateName(status.owner(), status.name())))
                .orElseThrow(() -> new Problem(404, "This node has no such handoff.")));
  }
}
