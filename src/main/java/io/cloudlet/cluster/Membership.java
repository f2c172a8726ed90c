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

/** The site's current members. Any thread may read it. */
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

  /** Older members with this node's name: its earlier runs, or clones of its machine. */
  public List<Member> olderNamesakes() {
    return olderNamesakes;
  }

  /**
   * Sets the only watcher. It is called at once with the current peers, and with each change before
   * {@link #peers} shows it.
   */
  public synchronized void watch(Consumer<List<Member>> newWatcher) {
    watcher = newWatcher;
    newWatcher.accept(peers);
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
