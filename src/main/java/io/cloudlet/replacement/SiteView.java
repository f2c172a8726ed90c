package io.cloudlet.replacement;

/**
 * What a policy may know of its node and site. Rates are decayed request counts: compare them with
 * each other, not with a clock.
 */
public interface SiteView {
  /** This node's space, in the unit of {@link Copy#size()}. It never changes. */
  long capacity();

  /** The number of nodes in the site now, this one included. */
  int members();

  double downloadPrice();

  double rebatePrice();

  /** The price of the nearest other copy: the rebate times its link's cost, at most a download. */
  default double priceFromNearestCopy(String key) {
    return rebatePrice();
  }

  /** What the other nodes pay on average for a copy from this one; at most a download. */
  default double priceToPeers() {
    return rebatePrice();
  }

  /** How often this node's clients request the object. */
  double localRate(String key);

  /** How often the whole site's clients request the object. */
  double siteRate(String key);

  /** The provider's popularity tag as a rate, or else the site's rate. A tag does not decay. */
  default double popularity(String key) {
    return siteRate(key);
  }

  /** The site's rates of all known objects, highest first. This is costly: call it rarely. */
  double[] siteRates();

  /**
   * The natural logarithm of the factor by which all rates have shrunk so far. {@code log(rate) +
   * decay()} stays fixed between an object's requests, so it can order a queue.
   */
  double decay();
}
