package io.cloudlet.proxy.origin;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import com.github.benmanes.caffeine.cache.Expiry;
import io.vertx.core.Future;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * What a node remembers about registries: its logins, and the blobs that it has checked. Any thread
 * may call it.
 */
public final class RegistryState {
  public static final String DIGEST_HEADER = "Docker-Content-Digest";

  private static final int MAX_LOGIN_CHARS = 1024 * 1024;
  private static final int CHARS_PER_ENTRY = 128;
  private static final int MAX_CHECKED = 8192;

  /** An {@code Authorization} value, which is empty if the registry has refused to give a token. */
  record Login(String authorization, Duration lifetime) {
    static final Login REFUSED = new Login("", Duration.ZERO);
  }

  private final Cache<String, Login> logins =
      Caffeine.newBuilder()
          .maximumWeight(MAX_LOGIN_CHARS)
          .weigher(
              (String key, Login login) ->
                  CHARS_PER_ENTRY + key.length() + login.authorization().length())
          .expireAfter(Expiry.<String, Login>writing((key, login) -> login.lifetime()))
          .executor(Runnable::run)
          .build();
  private final Map<String, CompletableFuture<Login>> underWay = new ConcurrentHashMap<>();
  private final Cache<String, Boolean> checked =
      Caffeine.newBuilder().maximumSize(MAX_CHECKED).executor(Runnable::run).build();

  @Nullable Login loginFor(String repository) {
    return logins.getIfPresent(repository);
  }

  /** Gets a new login. Callers that come meanwhile share it. */
  CompletableFuture<Login> logIn(String repository, Supplier<Future<Login>> fetch) {
    CompletableFuture<Login> own = new CompletableFuture<>();
    CompletableFuture<Login> other = underWay.putIfAbsent(repository, own);
    if (other != null) {
      return other;
    }
    Future.succeededFuture()
        .compose(begun -> fetch.get())
        .onSuccess(login -> logins.put(repository, login))
        .andThen(over -> underWay.remove(repository))
        .onComplete(own::complete, own::completeExceptionally);
    return own;
  }

  /**
   * Whether the copy under this key has passed its digest since any of it last came from the
   * origin.
   */
  public boolean isChecked(String key) {
    return checked.getIfPresent(key) != null;
  }

  public void recordCheck(String key) {
    checked.put(key, true);
  }

  void forgetCheck(String key) {
    checked.invalidate(key);
  }
}
