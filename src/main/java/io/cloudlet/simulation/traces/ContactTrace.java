package io.cloudlet.simulation.traces;

import io.cloudlet.simulation.RadioLinks;
import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;

/** Who met whom: a line {@code t i j} is a contact between two people at the second {@code t}. */
public final class ContactTrace {
  private static final int MAX_CONTACTS = 5_000_000;
  private static final int MAX_LINES_OF_HEADING = 20;
  private static final long MAX_DEVICES_TIMES_EPOCHS = 5_000_000;
  private static final Pattern CONTACT =
      Pattern.compile(
          "(\\d{1,12})(?:\\.\\d*+)?[\\s,;|]++([^\\s,;|]{1,64})[\\s,;|]++([^\\s,;|]{1,64})(?:[\\s,;|].*+)?");

  private record Contact(long second, int one, int other) {}

  private final List<Contact> contacts = new ArrayList<>();
  private final Map<String, Integer> people = new HashMap<>();

  private ContactTrace() {}

  /** Throws an {@link IllegalArgumentException} that names the line at fault. */
  public static ContactTrace read(InputStream file) throws IOException {
    ContactTrace trace = new ContactTrace();
    try (TextLines lines = new TextLines(file)) {
      for (String line = lines.next(); line != null; line = lines.next()) {
        Matcher contact = CONTACT.matcher(line.replace("\"", ""));
        boolean heading = trace.contacts.isEmpty() && lines.number() <= MAX_LINES_OF_HEADING;
        if (contact.matches()) {
          trace.add(contact);
        } else if (!heading && !line.matches("#.*|[\\s,;|]*")) {
          throw new IllegalArgumentException(
              "line "
                  + lines.number()
                  + ": expected a second and two people: "
                  + lines.shown(line));
        }
      }
    }
    if (trace.contacts.isEmpty()) {
      throw new IllegalArgumentException(
          "no line has a second and two people, such as '20 ann ben'");
    }
    return trace;
  }

  private void add(Matcher line) {
    if (contacts.size() == MAX_CONTACTS) {
      throw new IllegalArgumentException("there may be at most " + MAX_CONTACTS + " contacts");
    }
    contacts.add(
        new Contact(
            Long.parseLong(line.group(1)), numberOf(line.group(2)), numberOf(line.group(3))));
  }

  private int numberOf(String person) {
    return people.computeIfAbsent(person, first -> people.size());
  }

  public int people() {
    return people.size();
  }

  /**
   * The links among the {@code nodes} people with the most contacts, for each window of time that
   * has a contact. Idle times such as nights are therefore left out.
   *
   * @throws IllegalArgumentException if the windows are too many
   */
  public List<RadioLinks> epochs(int nodes, int windowSeconds) {
    long[] meetings = new long[people()];
    for (Contact contact : contacts) {
      meetings[contact.one()]++;
      meetings[contact.other()]++;
    }
    List<Integer> busiestFirst =
        IntStream.range(0, people())
            .boxed()
            .sorted(Comparator.comparingLong(person -> -meetings[person]))
            .toList();
    int[] nodeOf = new int[people()];
    IntStream.range(0, people()).forEach(node -> nodeOf[busiestFirst.get(node)] = node);
    Map<Long, RadioLinks> byWindow = new TreeMap<>();
    for (Contact contact : contacts) {
      RadioLinks links =
          byWindow.computeIfAbsent(
              contact.second() / windowSeconds, first -> new RadioLinks(nodes));
      if ((long) byWindow.size() * nodes > MAX_DEVICES_TIMES_EPOCHS) {
        throw new IllegalArgumentException(
            "the contacts fall into too many windows; give a longer one");
      }
      if (nodeOf[contact.one()] < nodes && nodeOf[contact.other()] < nodes) {
        links.join(nodeOf[contact.one()], nodeOf[contact.other()]);
      }
    }
    return List.copyOf(byWindow.values());
  }
}
