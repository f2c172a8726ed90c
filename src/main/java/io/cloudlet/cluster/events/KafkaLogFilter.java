package io.cloudlet.cluster.events;

import static java.util.Objects.requireNonNullElse;

import io.quarkus.logging.LoggingFilter;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.logging.Filter;
import java.util.logging.LogRecord;
import org.jboss.logmanager.ExtLogRecord;
import org.jboss.logmanager.formatters.PatternFormatter;

/**
 * Limits each of Kafka's loggers to one line a minute, without a stack trace. They repeat
 * themselves for as long as the broker is unreachable.
 */
@LoggingFilter(name = "kafka")
public final class KafkaLogFilter implements Filter {
  private static final long QUIET_MILLIS = Duration.ofMinutes(1).toMillis();

  private final Map<String, Long> lastByLogger = new ConcurrentHashMap<>();

  @Override
  public boolean isLoggable(LogRecord record) {
    String logger = String.valueOf(record.getLoggerName());
    if (!logger.contains(".kafka")) {
      return true;
    }
    if (Math.abs(record.getMillis() - lastByLogger.getOrDefault(logger, 0L)) < QUIET_MILLIS) {
      return false;
    }
    lastByLogger.put(logger, record.getMillis());
    Throwable cause = record.getThrown();
    if (cause != null && record instanceof ExtLogRecord full) {
      String message = new PatternFormatter("%s").formatMessage(full);
      full.setThrown(null);
      full.setMessage(
          message + ": " + requireNonNullElse(cause.getCause(), cause).getMessage(),
          ExtLogRecord.FormatStyle.NO_FORMAT);
    }
    return true;
  }
}
