package io.cloudlet.app.api.vm;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.cloudlet.app.node.HeapBudget;
import io.cloudlet.app.node.Node;
import io.cloudlet.app.node.ThreadPools;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.message.RateLimitedLog;
import io.cloudlet.vmstate.chunk.MalformedDataException;
import io.cloudlet.vmstate.upload.BusyException;
import io.vertx.ext.web.RoutingContext;
import jakarta.inject.Singleton;
import java.io.IOException;
import java.net.URLDecoder;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.Semaphore;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jboss.logging.Logger;

/**
 * Finds a request's caller and handler, and runs it. {@code META-INF/openapi.yaml} describes these
 * routes.
 */
@Singleton
public class VmRoutes {
  private static final Logger LOG = Logger.getLogger(VmRoutes.class);
  private static final RateLimitedLog RATE_LIMITED_LOG = new RateLimitedLog(VmRoutes.class);
  private static final int MAX_AT_ONCE = 128;

  interface Handler {
    void handle(VmRequest request) throws IOException;
  }

  private record VmRoute(Pattern path, Map<String, Handler> byMethod) {}

  private final Node node;
  private final Executor threads = ThreadPools.pool("api", MAX_AT_ONCE, 0);
  private final int maxBodies = HeapBudget.ofThisProcess().vmBodies();
  private final Semaphore bodies = new Semaphore(maxBodies);
  private final List<VmRoute> routes = new ArrayList<>();

  VmRoutes(Node node) {
    this.node = node;
    VmReadHandlers reads = new VmReadHandlers(node.vmStates());
    VmWriteHandlers writes = new VmWriteHandlers(node.vmStates());
    add("/v1/vm-states", Map.of("GET", reads::list));
    add(
        "/v1/vm-states/{}",
        Map.of(
            "GET",
            reads::bytes,
            "HEAD",
            reads::bytes,
            "PUT",
            writes::put,
            "DELETE",
            writes::delete));
    add("/v1/vm-states/{}/record", Map.of("GET", reads::record));
    add("/v1/vm-states/{}/chunks", Map.of("GET", reads::listing, "POST", reads::chunks));
    add("/v1/vm-states/{}/uploads", Map.of("POST", writes::open));
    add("/v1/vm-uploads/{}", Map.of("DELETE", writes::abandon));
    add("/v1/vm-uploads/{}/offers", Map.of("POST", writes::offer));
    add("/v1/vm-uploads/{}/parts", Map.of("POST", writes::parts));
    add("/v1/vm-uploads/{}/commit", Map.of("POST", writes::commit));
    add("/v1/vm-packs/{}/chunks", Map.of("GET", reads::packListing, "POST", reads::packChunks));
    add("/v1/vm-handoffs", Map.of("POST", writes::handOff));
    add("/v1/vm-handoffs/{}", Map.of("GET", writes::handoff));
  }

  private void add(String path, Map<String, Handler> byMethod) {
    routes.add(
        new VmRoute(Pattern.compile(path.replace("{}", "([^/]*)")), new TreeMap<>(byMethod)));
  }

  public static boolean takes(String path) {
    return path.startsWith("/v1/vm-");
  }

  /** Call this on the request's event loop. */
  public void handle(RoutingContext exchange) {
    BlockingExchange call = new BlockingExchange(exchange, node.settings().clientTimeout());
    try {
      threads.execute(() -> run(call));
    } catch (RejectedExecutionException full) {
      call.refuse(new BusyException("This node takes " + MAX_AT_ONCE + " such requests at once."));
      call.finish();
    }
  }

  private void run(BlockingExchange call) {
    Runnable over = node.drainState().beginSending();
    boolean hasBody = call.declaresABody();
    boolean counted = hasBody && bodies.tryAcquire();
    try {
      if (hasBody && !counted) {
        throw new BusyException(
            "This node receives " + maxBodies + " such bodies at once; more need a larger heap.");
      }
      dispatch(
          call,
          Caller.of(
              call.field("Authorization"), node.startup(), node.shared().clock().wall().millis()));
    } catch (Problem refusal) {
      if (refusal.status() >= 500) {
        RATE_LIMITED_LOG.warn("A request for a VM state failed", refusal);
      }
      call.refuse(refusal);
    } catch (MalformedDataException wrong) {
      call.refuse(new Problem(400, "The chunks are not valid: " + wrong.getMessage() + "."));
    } catch (IOException clientHasGone) {
      call.abort();
    } catch (RuntimeException e) {
      LOG.error("An API request failed unexpectedly", e);
      call.refuse(new Problem(500, "The node failed; its log has the cause."));
    } finally {
      call.finish();
      if (counted) {
        bodies.release();
      }
      over.run();
    }
  }

  private void dispatch(BlockingExchange call, Caller caller) throws IOException {
    for (VmRoute route : routes) {
      Matcher path = route.path().matcher(call.path());
      if (path.matches()) {
        Handler handler = route.byMethod().get(call.method());
        if (handler == null) {
          call.set("Allow", String.join(", ", route.byMethod().keySet()));
          throw new Problem(405, "The route does not take this method.");
        }
        if (!node.isServing()) {
          throw new BusyException("The node is starting.");
        }
        handler.handle(
            new VmRequest(
                call,
                caller,
                path.groupCount() == 0 ? "" : URLDecoder.decode(path.group(1), UTF_8)));
        return;
      }
    }
    throw call.path().startsWith("/v1/vm-states/")
        ? new Problem(400, "The name is not valid: a state's name has no slash.")
        : new Problem(404, "There is no such route; /q/openapi lists them.");
  }
}
