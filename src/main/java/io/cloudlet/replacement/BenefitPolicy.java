package io.cloudlet.replacement;

import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.function.Function;

/**
 * Keeps the copies that save the site the most per byte. A primary copy saves the whole site a
 * download; a secondary one only saves this node a rebate.
 */
public final class BenefitPolicy implements ReplacementPolicy {
  private final SiteView site;
  private final Ranking held;

  BenefitPolicy(SiteView site) {
    this.site = site;
    held = new Ranking(site, copy -> benefit(site, copy));
  }

  private static double benefit(SiteView site, Copy copy) {
    double saved = site.rebatePrice() * site.localRate(copy.key());
    if (copy.role() == Role.PRIMARY) {
      saved += (site.downloadPrice() - site.rebatePrice()) * site.siteRate(copy.key());
    }
    return saved * copy.pricedUnits();
  }

  @Override
  public Admission admit(Copy newcomer) {
    if (newcomer.size() > site.capacity()) {
      return Admission.REFUSED;
    }
    double rank = held.rankOf(newcomer);
    long lacking = held.used() + newcomer.size() - site.capacity();
    List<String> victims = new ArrayList<>();
    Iterator<Ranked> leastFirst = held.iterator();
    while (lacking > 0) {
      Ranked victim = leastFirst.next();
      if (victim.rank() >= rank) {
        return Admission.REFUSED;
      }
      victims.add(victim.copy().key());
      lacking -= victim.copy().size();
    }
    victims.forEach(held::remove);
    held.add(newcomer);
    return Admission.evicting(victims);
  }

  @Override
  public void requested(String key) {
    held.revalue(key);
  }

  @Override
  public void overheard(String key) {
    held.revalue(key);
  }

  @Override
  public void roleChanged(String key, Role role) {
    Copy copy = held.remove(key);
    if (copy != null) {
      held.add(copy.withRole(role));
    }
  }

  @Override
  public void removed(String key) {
    held.remove(key);
  }

  /** Provides {@code benefit}. */
  public static final class Provider implements PolicyProvider {
    @Override
    public String name() {
      return "benefit";
    }

    @Override
    public Function<SiteView, ReplacementPolicy> configure(Map<String, String> options) {
      return BenefitPolicy::new;
    }
  }
}
