#include "controller/campaign/ledger/order.h"

#include <stdlib.h>

void lh_order_append(lh_ledger *ledger, lh_experiment *e) {
    if (e->turn)
        return;
    *LH_PUSH(ledger->order, ledger->order_count) = e->id;
    e->turn = ledger->order_count;
}

bool lh_order_apply(lh_ledger *ledger, const json_t *record) {
    const json_t *ids = json_object_get(record, "ids"), *turns = json_object_get(record, "turns");
    size_t count = ledger->order_count, *order = lh_alloc(count, sizeof *order);
    bool fits = true;
    for (size_t i = 0; fits && i < json_array_size(ids); i++) {
        double id = json_number_value(json_array_get(ids, i));
        lh_experiment *e =
            id >= 1 && id <= (double)ledger->count ? &ledger->experiments[(size_t)id - 1] : NULL;
        double turn = json_number_value(json_array_get(turns, i));
        fits = e && e->turn && turn >= 1 && turn <= (double)count && !order[(size_t)turn - 1];
        if (fits) {
            order[(size_t)turn - 1] = e->id;
            e->turn = 0;
        }
    }
    /* The others fill the places that are left, in their old order. */
    for (size_t from = 0, to = 0; fits && from < count; from++) {
        if (!ledger->experiments[ledger->order[from] - 1].turn)
            continue;
        while (order[to])
            to++;
        order[to] = ledger->order[from];
    }
    for (size_t i = 0; fits && i < count; i++) {
        lh_experiment *e = &ledger->experiments[order[i] - 1];
        e->revision = e->turn == i + 1 ? e->revision : ledger->revision;
        e->turn = i + 1;
        ledger->order[i] = e->id;
    }
    free(order);
    ledger->data_version++;
    return fits;
}

const lh_experiment **lh_order_all(const lh_ledger *ledger) {
    const lh_experiment **all = lh_alloc(ledger->count, sizeof(lh_experiment *));
    size_t count = 0;
    for (; count < ledger->order_count; count++)
        all[count] = &ledger->experiments[ledger->order[count] - 1];
    for (int open = 0; open <= 1; open++)
        for (const lh_experiment *e = ledger->experiments; e != ledger->experiments + ledger->count; e++)
            if (!e->turn && (e->state <= LH_RUNNING) == open)
                all[count++] = e;
    return all;
}
