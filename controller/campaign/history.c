#include "controller/campaign/history.h"

#include "controller/campaign/views.h"

#include <math.h>

json_t *lh_view_with_history(const lh_config *config, const lh_experiment *e) {
    json_t *view = lh_view_experiment(config, e);
    json_t *date = lh_date_known(e->date) ? json_string(lh_date_text(e->date, false).text) : NULL;
    json_object_update_new(
        view, json_pack("{so? so? ss* so* so*}", "order", e->turn ? json_integer((json_int_t)e->turn) : NULL,
                        "date", date, "first_origin", e->exported ? lh_origin_names[e->first_origin] : NULL,
                        "repeats", e->repeats ? json_integer((json_int_t)e->repeats) : NULL, "withdrawn",
                        e->withdrawn && e->state == LH_CANCELLED ? json_true() : NULL));
    if (lh_config_has_cost(config))
        json_object_set_new(view, "charged",
                            lh_json_number(e->state == LH_QUEUED ? NAN : lh_experiment_charge(e)));
    return view;
}
