package io.cloudlet.incentives.rebates;

import com.fasterxml.jackson.annotation.JsonProperty;
import io.cloudlet.core.cost.Prices;
import io.cloudlet.core.cost.Tariff;
import io.cloudlet.incentives.receipts.Receipt;
import java.math.BigDecimal;

/**
 * The key of one line of the rebate ledger. It includes the price, so past traffic keeps its price
 * when the prices change.
 *
 * @param peer the peer that served the traffic; empty unless the kind is {@link Kind#TAKEN}
 * @param route empty unless the route has prices of its own
 */
public record Account(Kind kind, String peer, String route, String unit, String price) {
  /** Whether bodies were served to peers, taken from a peer, or downloaded from the origin. */
  public enum Kind {
    @JsonProperty("served")
    SERVED,
    @JsonProperty("taken")
    TAKEN,
    @JsonProperty("downloaded")
    DOWNLOADED
  }

  static Account of(Kind kind, String peer, Tariff tariff) {
    Prices prices = tariff.prices();
    BigDecimal price =
        BigDecimal.valueOf(kind == Kind.DOWNLOADED ? prices.download() : prices.rebate());
    return new Account(
        kind,
        peer,
        tariff.route(),
        prices.unit().label(),
        price.stripTrailingZeros().toPlainString());
  }

  BigDecimal priceOf(TrafficVolume volume) {
    return Receipt.amountOf(price, unit, volume.objects(), volume.bytes());
  }
}
