package io.cloudlet.delivery.exchange;

/**
 * The reply for a client, and how it was come by.
 *
 * @param sliced whether the body has several sources, and so counts its own local bytes
 */
public record Answer(Reply reply, Outcome outcome, boolean sliced) {
  public Answer(Reply reply, Outcome outcome) {
    this(reply, outcome, false);
  }

  public Answer with(Reply other) {
    return new Answer(other, outcome, sliced);
  }
}
