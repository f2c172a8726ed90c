package io.cloudlet.proxy.links;

import io.cloudlet.config.CacheRules;
import io.cloudlet.core.http.ByteRanges;
import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.Negotiation;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.CacheResult;
import io.cloudlet.proxy.message.Client;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.proxy.origin.Endpoint;
import io.cloudlet.proxy.origin.Route;
import io.cloudlet.proxy.origin.Routes;
import io.cloudlet.proxy.stream.Body;
import io.cloudlet.proxy.stream.EventLoop;
import io.vertx.core.Future;
import java.util.List;
import java.util.function.Function;
import java.util.regex.Pattern;

/**
 * Makes the links of an index page point at the address by which one client reached the node.
 *
 * <p>The cache fetches and stores the page as the origin has it, compressed. It is decoded and
 * rewritten for each request, so one copy is right for every address. It runs on one event loop.
 */
public record LinkRewriting(
    EventLoop loop, Routes routes, CacheRequest request, Route route, CacheRules rules) {
  private static final Pattern HTML =
      Pattern.compile("(?is)(text/html|application/xhtml\\+xml|[^;]*\\+html)\\s*(;.*)?");
  private static final Pattern JSON =
      Pattern.compile("(?is)(application/json|[^;]*\\+json)\\s*(;.*)?");
  private static final Pattern HOST = Pattern.compile("[\\w.:\\[\\]-]+");
  private static final List<String> OF_THE_STORED_BYTES =
      List.of(
          "content-encoding",
          "content-md5",
          "content-digest",
          "repr-digest",
          "digest",
          "accept-ranges");

  /** Runs the read, and rewrites its result if that is HTML or JSON. */
  public Future<CacheResult> around(Function<CacheRequest, Future<CacheResult>> read) {
    if (!request.headers().has("range")) {
      return whole(read);
    }
    // A range of a page would not be a range of what the client gets otherwise.
    return read.apply(request)
        .compose(
            result -> {
              ResponseHead head = result.response().head();
              if (head.status() != 416 && !is(HTML, head) && !is(JSON, head)) {
                return Future.succeededFuture(result);
              }
              result.response().close();
              return whole(read);
            });
  }

  private Future<CacheResult> whole(Function<CacheRequest, Future<CacheResult>> read) {
    Headers sent =
        request
            .headers()
            .without(ByteRanges.HEADER_NAMES)
            .replacing(Headers.of("Accept-Encoding", "gzip"));
    return read.apply(request.isSigned() ? request : request.with(sent))
        .map(result -> result.with(rewritten(result.response())));
  }

  private static boolean is(Pattern type, ResponseHead head) {
    return type.matcher(String.valueOf(head.headers().get("content-type"))).matches();
  }

  private Response rewritten(Response response) {
    ResponseHead head = response.head();
    boolean gzipped = Negotiation.isGzipped(head.headers());
    if (head.status() == 304) {
      return String.valueOf(request.headers().get("if-none-match")).contains("W/")
          ? response.withHead(head.withHeaders(withWeakTag(head.headers())))
          : response;
    }
    DocumentRewriter rewriter =
        head.status() != 200 || (!gzipped && Negotiation.isCompressed(head.headers()))
            ? null
            : is(HTML, head)
                ? new HtmlRewriter(this::rewritten)
                : is(JSON, head) ? new JsonRewriter(this::rewritten, isPythonIndex(head)) : null;
    if (rewriter == null && (!gzipped || Negotiation.acceptsGzip(request.headers()))) {
      return response;
    }
    Body plain = gzipped ? new GunzippedBody(loop, response.body()) : response.body();
    return new Response(
        head.withHeaders(withWeakTag(head.headers().without(OF_THE_STORED_BYTES)))
            .withLength(ResponseHead.UNKNOWN_LENGTH),
        rewriter == null ? plain : new RewrittenBody(loop, plain, rewriter));
  }

  private static boolean isPythonIndex(ResponseHead head) {
    return String.valueOf(head.headers().get("content-type")).contains("vnd.pypi.simple");
  }

  private static Headers withWeakTag(Headers headers) {
    String tag = headers.get("etag");
    return tag == null || tag.startsWith("W/")
        ? headers
        : headers.replacing(Headers.of("ETag", "W/" + tag));
  }

  /** Returns the link by which the client reaches what the page's own link means. */
  String rewritten(String link) {
    Endpoint page = route.endpointOf(request.fullUrl());
    Endpoint linked =
        link.isEmpty() || link.startsWith("#") ? null : page.resolve(link.replace(" ", "%20"));
    // A client that uses the node as its proxy has asked for the origin's own URL.
    boolean throughProxy =
        route.settings().hosts().isEmpty()
            && page.url()
                .regionMatches(
                    true,
                    page.url().indexOf("//") + 2,
                    request.client().host() + "/",
                    0,
                    request.client().host().length() + 1);
    if (linked == null || throughProxy) {
      return link;
    }
    String fragment = link.contains("#") ? link.substring(link.indexOf('#')) : "";
    String target = routes.targetOfLink(linked, route, rules);
    if (target != null) {
      return server() + target + fragment;
    }
    return link.startsWith("//") || Endpoint.of(link) != null ? link : linked.url() + fragment;
  }

  // The page is made for this request alone, so a false X-Forwarded-Proto misleads only its sender.
  private String server() {
    Client client = request.client();
    boolean secure =
        client.secure() || "https".equalsIgnoreCase(request.headers().get("x-forwarded-proto"));
    return HOST.matcher(client.host()).matches()
        ? (secure ? "https://" : "http://") + client.host()
        : "";
  }
}
