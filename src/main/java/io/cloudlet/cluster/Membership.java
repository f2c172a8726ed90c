package io.cloudlet.cluster;

import java.util.List;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.infinispan.manager.EmbeddedCacheManager;
import org.infinispan.notifications.Listener;
import org.infinispan.notifications.cachemanagerlistener.annotation.Merged;
import org.infinispan.notifications.cachemanagerlistener.annotation.ViewChanged;
import org.infinispan.notifications.cachemanagerlistener.event.ViewChangedEvent;
import org.infinispan.remoting.transport.Address;
import org.jboss.logging.Logger;

/** Who is in the site now. */
@Listener
public final class Membership {
  private static final Logger LOG = Logger.getLogger(Membership.class);

  private final Member self;
  private volatile List<Member> peers = List.of();

  private volatile List<Member> olderNamesakes = List.of();
  private Consumer<List<Member>> watcher = next -> {};

  private Membership(Member self) {
    this.self = self;
  }

  static Membership alone(String name) {
    return new Membership(new Member(0, name, "", 0));
  }

  static Membership following(EmbeddedCacheManager manager) {
    Membership membership = new Membership(Member.of(manager.getAddress()));
    manager.addListener(membership);
    membership.update(manager::getMembers);
    return membership;
  }

  public Member self() {
    return self;
  }

  /** The other members. */
  public List<Member> peers() {
    return peers;
  }

  /** Members that had this node's name before it: its former lives, or copies of its machine. */
  public List<Member> olderNamesakes() {
    return olderNamesakes;
  }

  /** The watcher hears of the other members now, and of each change before anyone else sees it. */
  public synchronized void watch(Consumer<List<Member>> first) {
    watcher = first;
    first.accept(peers);
  }

  /** The names of all members, in order. */
  public List<String> names() {
    return Stream.concat(Stream.of(self), peers.stream()).map(Member::name).sorted().toList();
  }

  /** Called by Infinispan. */
  @ViewChanged
  @Merged
  public void viewChanged(ViewChangedEvent event) {
    update(event::getNewMembers);
  }

  // The view is read inside the lock, so that the first reading cannot overwrite a later event.
  private synchronized void update(Supplier<List<Address>> view) {
    List<Member> all = view.get().stream().map(Member::of).toList();
    List<Member> next = all.stream().filter(member -> member.id() != self.id()).toList();
    olderNamesakes =
        all.stream()
            .takeWhile(member -> member.id() != self.id())
            .filter(member -> member.name().equals(self.name()))
            .toList();
    watcher.accept(next);
    peers = next;
    LOG.infof("Members: %s", String.join(", ", names()));
  }
}
