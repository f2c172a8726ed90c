package io.cloudlet.cluster.events;

import java.util.Locale;

/**
 * A stream of events. Each is a pair of messaging channels, and a Kafka topic with {@code --kafka}.
 */
public enum Topic {
  DISCOVERY,
  DISSEMINATION,
  CONSISTENCY,
  PROVIDER,
  RECEIPTS;

  /**
   * Whether its events may come from outside, are for every site unless they name some, and must
   * not be missed.
   */
  boolean spansSites() {
    return this == CONSISTENCY || this == PROVIDER;
  }

  boolean isReadByNodes() {
    return this != RECEIPTS;
  }

  boolean isSentByNodes() {
    return this != PROVIDER;
  }

  /**
   * Whether each site has its own Kafka topic for it, so that a node does not download the events
   * of other sites.
   */
  boolean staysInSite() {
    return this == DISCOVERY || this == DISSEMINATION;
  }

  public String kafkaName(String site) {
    return staysInSite() ? baseName() + "." + site : baseName();
  }

  String baseName() {
    return "cloudlet." + label();
  }

  String incomingChannel() {
    return label() + "-in";
  }

  String outgoingChannel() {
    return label() + "-out";
  }

  private String label() {
    return name().toLowerCase(Locale.ROOT);
  }
}
