package io.cloudlet.proxy.origin;

import io.cloudlet.proxy.message.TrafficMeter;
import io.vertx.core.Future;
import io.vertx.core.http.HttpMethod;
import org.jspecify.annotations.Nullable;

/**
 * The parts of an origin request that stay the same through redirects and retries.
 *
 * @param login set if the client's connection is authenticated; see {@link ClientChannel#login}
 * @param unwanted cancels the exchange if it completes before the response head arrives
 */
record OriginRequest(
    HttpMethod method,
    OriginClient.@Nullable RequestUpload upload,
    TrafficMeter meter,
    @Nullable Future<Void> login,
    Future<Void> unwanted) {

  boolean isRead() {
    return upload == null && (method.equals(HttpMethod.GET) || method.equals(HttpMethod.HEAD));
  }

  boolean isRepeatable() {
    return isRead() || (upload != null && upload.whole() != null);
  }
}
