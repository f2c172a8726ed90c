package io.cloudlet.proxy.origin;

import io.cloudlet.proxy.message.TrafficMeter;
import io.vertx.core.Future;
import io.vertx.core.http.HttpMethod;
import org.jspecify.annotations.Nullable;

/**
 * What stays the same for a request through its redirects and retries.
 *
 * @param login of the client's connection, if it has one; see {@link ClientChannel#login}
 * @param unwanted if it completes before the head is here, the exchange is broken off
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
