package io.cloudlet.consistency;

import io.cloudlet.cluster.Member;
import io.cloudlet.marks.Knowledge;
import java.time.Duration;
import java.util.Collections;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * The other nodes that could take a purge or miss one: the members, and those that lately were. It
 * is kept on disk, so that a restarted node knows whom it must hear from.
 */
final class Roster {
  private static final Duration LONGEST_ABSENCE = Duration.ofDays(1);
  private static final int MOST_CONTACTS = 128;

  /** {@code absentMillis} counts only while this node runs. */
  record Saved(Member member, long absentMillis) {}

  record Members(List<Saved> members) {}

  private static final class Contact {
    @Nullable Knowledge known;
    boolean inView;
    boolean wasInView;
    boolean reachable;
    long absentMillis;
  }

  private final Map<Member, Contact> contacts = new LinkedHashMap<>();

  Roster(List<Saved> saved) {
    saved.forEach(entry -> contactOf(entry.member()).absentMillis = entry.absentMillis());
  }

  private Contact contactOf(Member member) {
    return contacts.computeIfAbsent(member, first -> new Contact());
  }

  /** Returns the names of the members that are back without having restarted. */
  synchronized Set<String> setView(List<Member> view) {
    Set<String> back = new TreeSet<>();
    view.forEach(this::contactOf);
    contacts.forEach(
        (member, contact) -> {
          if (view.contains(member) && contact.wasInView && !contact.inView) {
            back.add(member.name());
          }
          contact.inView = view.contains(member);
          contact.wasInView |= contact.inView;
        });
    view.forEach(this::forgetFormerLivesOf);
    return back;
  }

  private void forgetFormerLivesOf(Member member) {
    contacts
        .entrySet()
        .removeIf(
            other ->
                other.getKey().name().equals(member.name())
                    && !other.getKey().equals(member)
                    && !other.getValue().inView);
  }

  synchronized void heardFrom(Member member, Knowledge known) {
    Contact contact = contactOf(member);
    contact.known = known;
    contact.reachable = true;
    contact.absentMillis = 0;
    forgetFormerLivesOf(member);
  }

  synchronized void silent(Member member) {
    Contact contact = contacts.get(member);
    if (contact != null) {
      contact.reachable = false;
    }
  }

  synchronized void pass(Duration time) {
    contacts.values().stream()
        .filter(contact -> !contact.inView && !contact.reachable)
        .forEach(contact -> contact.absentMillis += time.toMillis());
    contacts.values().removeIf(contact -> contact.absentMillis > LONGEST_ABSENCE.toMillis());
    while (contacts.size() > MOST_CONTACTS) {
      contacts.remove(
          Collections.max(
              contacts.keySet(),
              Comparator.comparingLong(member -> contactOf(member).absentMillis)));
    }
  }

  synchronized @Nullable Knowledge knownBy(Member member) {
    Contact contact = contacts.get(member);
    return contact == null ? null : contact.known;
  }

  synchronized List<Member> all() {
    return List.copyOf(contacts.keySet());
  }

  /** Whether a call to it is worth waiting for. */
  synchronized boolean isPresent(Member member) {
    Contact contact = contacts.get(member);
    return contact != null && (contact.inView || contact.reachable);
  }

  Set<String> names(Predicate<Member> among) {
    return all().stream().filter(among).map(Member::name).collect(Collectors.toSet());
  }

  /** It changes only every ten minutes while the members stay the same. */
  synchronized Members toSave() {
    long step = Duration.ofMinutes(10).toMillis();
    return new Members(
        contacts.entrySet().stream()
            .map(entry -> new Saved(entry.getKey(), entry.getValue().absentMillis / step * step))
            .toList());
  }
}
