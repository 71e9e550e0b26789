/* Opening devices, and clearing their lines of what nobody asked for. */
#include "adapters/device/clock.h"
#include "adapters/device/rig.h"

/* Seconds by which a timer may fall short. */
#define EARLY 0.002

bool lh_rig_claim(lh_rig *rig, lh_fault *fault) {
    for (size_t i = 0; i < rig->recipe->bus_count; i++) {
        lh_bus *bus = &rig->recipe->buses[i];
        bool taken = false;
        bus->line = lh_line_open(bus->connection, &taken, fault);
        bus->unsure = true;
        if (!bus->line && taken)
            return false;
    }
    return true;
}

bool lh_device_open(lh_device *d, lh_fault *fault) {
    if (!d->bus) {
        d->opened = d->opened || !d->driver->open || d->driver->open(&d->link, fault);
        return d->opened;
    }
    if (!d->bus->line)
        d->bus->line = lh_line_open(d->bus->connection, &(bool){false}, fault);
    d->link.line = d->bus->line;
    return d->link.line != NULL;
}

void lh_device_close(lh_device *d) {
    if (d->opened && d->driver->close)
        d->driver->close(&d->link);
    d->opened = false;
    d->link.line = NULL;
    if (d->bus) {
        lh_line_close(d->bus->line);
        d->bus->line = NULL;
        d->bus->broke = true;
    }
}

void lh_rig_close(lh_rig *rig) {
    for (size_t i = 0; i < rig->recipe->device_count; i++)
        lh_device_close(&rig->recipe->devices[i]);
}

/* The rest of a line end is no reply. */
static bool is_blank(const char *bytes, long count) {
    for (long i = 0; i < count; i++)
        if (bytes[i] != '\r' && bytes[i] != '\n' && bytes[i] != ' ')
            return false;
    return true;
}

lh_stray lh_device_listen(lh_device *d, double deadline, double gap) {
    double last_chance = lh_clock_now() + 10 * d->link.connection.timeout;
    lh_stray heard = LH_SILENT;
    char junk[1024];
    while (d->bus && d->bus->line) {
        d->link.line = d->bus->line;
        long got = lh_device_link_read(&d->link, junk, sizeof junk, deadline);
        if (got == LH_LINE_GONE)
            lh_device_close(d);
        double now = lh_clock_now();
        /* A wait that was ended early has shown no silence. */
        if (got == 0 && now < deadline - EARLY)
            return LH_ENDLESS;
        if (got <= 0)
            break;
        if (now > last_chance)
            return LH_ENDLESS;
        if (!is_blank(junk, got)) {
            heard = LH_STRAY;
            deadline = now + gap > deadline ? now + gap : deadline;
        }
    }
    return heard;
}
