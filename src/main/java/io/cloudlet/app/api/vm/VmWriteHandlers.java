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
import io.cloudlet.vmstate.transfer.StatePush;
import io.cloudlet.vmstate.upload.StateUpload;
import io.cloudlet.vmstate.upload.UploadSession;
import java.io.IOException;
import java.time.Duration;
import java.util.UUID;

/**
 * The handlers that store, delete and hand off VM states. They keep no state, and block on the
 * threads of {@link VmRoutes}.
 *
 * <p>A state arrives either in one {@link #put}, or through an upload that can resume: {@link
 * #open}, then {@link #offer} and {@link #parts} in turn, and then {@link #commit}.
 */
final class VmWriteHandlers {
  private static final int MAX_MEBIBYTES_OF_PARTS = 4;

  private final VmStateModule vm;

  VmWriteHandlers(VmStateModule vm) {
    this.vm = vm;
  }

  void put(VmRequest request) throws IOException {
    BlockingExchange call = request.call();
    StateUpload.UploadRequest wanted = uploadRequestOf(request);
    StateUpload.requireSize(call.declaredLength());
    if (call.header("Content-Range") != null) {
      throw new Problem(400, "A PUT sends a whole state; 'cloudlet vm push' can resume.");
    }
    if (!"identity"
        .equalsIgnoreCase(requireNonNullElse(call.header("Content-Encoding"), "identity"))) {
      throw new Problem(415, "A PUT sends the raw bytes, with no Content-Encoding.");
    }
    Sha256 expected = call.parameter("sha256", Sha256::parse).orElse(null);
    StateUpload.UploadResult result;
    try (StateUpload upload = vm.uploads().begin(wanted)) {
      PartSplitter splitter = new PartSplitter(call.body());
      for (StatePart part = splitter.next(); part != null; part = splitter.next()) {
        upload.add(part);
      }
      result = upload.commit(expected);
    }
    acknowledge(call, result);
  }

  private static StateUpload.UploadRequest uploadRequestOf(VmRequest request) {
    Duration ttl = request.call().parameter("ttl", SettingParsers::lifetime).orElse(null);
    if (ttl != null && ttl.isZero()) {
      throw new Problem(400, "ttl must be more than 0; without it, a state does not expire.");
    }
    return new StateUpload.UploadRequest(request.stateToWrite(), request.conditions(), ttl);
  }

  private static void acknowledge(BlockingExchange call, StateUpload.UploadResult result)
      throws IOException {
    call.setHeader("ETag", requireNonNull(result.state().content()).etag())
        .json(result.created() ? 201 : 200, VmDocuments.VmStateItem.of(result.state()));
  }

  void delete(VmRequest request) throws IOException {
    vm.states().delete(request.stateToWrite(), request.conditions());
    request.call().empty(204);
  }

  void open(VmRequest request) throws IOException {
    UploadSession session = vm.uploads().open(uploadRequestOf(request));
    request
        .call()
        .setHeader("Location", "/v1/vm-uploads/" + session.id())
        .json(201, new StatePush.PushSession(session.id(), 0));
  }

  private UploadSession sessionOf(VmRequest request) {
    return vm.uploads()
        .find(request.id())
        .filter(session -> request.caller().owns(session.name()))
        .orElseThrow(UploadSession::gone);
  }

  /** Takes a list of chunk hashes, and responds with a bitmap that says which to send. */
  void offer(VmRequest request) throws IOException {
    UploadSession session = sessionOf(request);
    try (ActiveWork.WorkClaim window = vm.assembler().reserveWindow()) {
      BlockingExchange call = request.call();
      call.binary(session.offer(PartListing.parse(call.body(1))).toByteArray());
    }
  }

  void parts(VmRequest request) throws IOException {
    UploadSession session = sessionOf(request);
    try (ActiveWork.WorkClaim window = vm.assembler().reserveWindow();
        ActiveWork.WorkClaim inUse = session.keepAlive()) {
      request
          .call()
          .json(
              200,
              new StatePush.PushSession(
                  session.id(), session.receive(request.call().body(MAX_MEBIBYTES_OF_PARTS))));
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

  void startHandoff(VmRequest request) throws IOException {
    VmDocuments.HandoffRequest body;
    try (ActiveWork.WorkClaim window = vm.assembler().reserveWindow()) {
      body = JsonBodies.read(request.call().body(1), VmDocuments.HandoffRequest.class);
    }
    HandoffJob job =
        vm.handoffs()
            .add(
                new HandoffJob.HandoffOrder(
                    UUID.randomUUID().toString(),
                    request.state(requireNonNullElse(body.owner(), ""), body.name(), true),
                    requireNonNullElse(body.from(), ""),
                    body.force(),
                    false));
    request
        .call()
        .setHeader("Location", "/v1/vm-handoffs/" + job.status().id())
        .json(202, job.status());
  }

  void handoffStatus(VmRequest request) throws IOException {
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
