package io.cloudlet.vmstate.write;

import io.cloudlet.vmstate.register.SiteRegister;
import io.cloudlet.vmstate.site.Activity;
import io.cloudlet.vmstate.site.Copies;
import io.cloudlet.vmstate.site.Crew;
import io.cloudlet.vmstate.site.Packs;
import io.cloudlet.vmstate.site.Shelves;
import java.time.InstantSource;
import java.util.concurrent.Executor;

/**
 * The site's states and packs, as one node reaches them. {@code workers} runs a task in the caller
 * if it has no thread.
 */
public record Depot(
    Crew crew,
    Shelves shelves,
    Packs packs,
    Copies copies,
    SiteRegister register,
    Activity activity,
    Executor workers,
    InstantSource clock) {}
