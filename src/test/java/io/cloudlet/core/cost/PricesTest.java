package io.cloudlet.core.cost;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class PricesTest {
  @Test
  void chargesWhicheverUnitIsPriced() {
    Tally requests = new Tally(5, 4, 1);
    Tally bytes = new Tally(0, 0, 100);
    assertThat(new Prices(2, 0.5, Prices.Unit.OBJECT).costOf(requests, bytes))
        .isEqualTo(new Cost(0.4, 4, 20));
    assertThat(new Prices(2, 0.5, Prices.Unit.BYTE).costOf(requests, bytes))
        .isEqualTo(new Cost(2, 200, 200));
    assertThat(new Prices(2, 0.5, Prices.Unit.BYTE).costOf(Tally.ZERO, Tally.ZERO))
        .isEqualTo(new Cost(0, 0, 0));
  }
}
