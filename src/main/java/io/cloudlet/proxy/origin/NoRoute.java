package io.cloudlet.proxy.origin;

import io.cloudlet.proxy.message.Problem;

/** The refusal of an absolute URL that no route takes. It may still be allowed to pass uncached. */
public final class NoRoute extends Problem {
  private static final long serialVersionUID = 1;

  NoRoute(String detail) {
    super(403, detail + " --tunnel-hosts can let it pass uncached.");
  }
}
