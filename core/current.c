/* The data as they are now. current_problem.c makes the problems. */
#include "core/current.h"

#include "core/data/tasks.h"
#include "core/model/likeness.h"
#include "core/tuning.h"

#include <string.h>

double *lh_current_points(const lh_data *now, size_t dims, const double *points, size_t count,
                          lh_arena *arena) {
    size_t wider = now->problem->space.dims;
    double *copies = LH_TAKE(arena, double, count *wider);
    for (size_t i = 0; i < count; i++) {
        memcpy(copies + i * wider, points + i * dims, dims * sizeof *points);
        if (now->problem->space.has_time)
            copies[i * wider + dims] = LH_NOW;
    }
    return copies;
}

static bool has_run(const lh_data_row *row) {
    return row->measured || lh_row_failed(row);
}

static bool moves_clock(const lh_data *data, size_t row) {
    return has_run(&data->rows[row]) && lh_data_on_rig(data, row);
}

/* Copies the rows, with a time that only a problem with drift reads. The setting that was asked for gets the
 * present time, so that it counts as tried, and the setting that was reached gets the time of its run. Only
 * the rig's own rows with a result move the clock, so that answers do not depend on what is open. Another
 * rig's rows get the time of this one's first. */
static void add_rows(lh_data *now, const lh_data *data) {
    size_t dims = data->problem->space.dims, ago = 0;
    for (size_t row = 0; row < data->count; row++)
        ago += moves_clock(data, row);
    double tick = LH_DRIFT_SPAN / (double)lh_most(ago, LH_DRIFT_RUNS), point[LH_MAX_PARAMETERS + 1];
    double start = LH_NOW - tick * (double)ago;
    for (size_t row = 0; row < data->count; row++) {
        memcpy(point, data->asked + row * dims, dims * sizeof *point);
        point[dims] = LH_NOW;
        lh_data_add(now, point, LH_RAN, false);
        memcpy(point, data->reached + row * dims, dims * sizeof *point);
        if (moves_clock(data, row))
            point[dims] = LH_NOW - tick * (double)ago--;
        else
            point[dims] = has_run(&data->rows[row]) ? start : LH_NOW;
        lh_data_set_actual(now, row, point);
        now->rows[row] = data->rows[row];
    }
}

lh_data *lh_current_data(const lh_current *current, const lh_data *data) {
    if (!current->problem && lh_problem_varies(data->problem))
        return NULL;
    const lh_problem *problem = current->problem ? current->problem : data->problem;
    lh_data *now = lh_data_new(problem);
    add_rows(now, data);
    for (const lh_reading *r = data->readings; r != data->readings + data->reading_count; r++)
        if (!lh_output_derived(problem, r->output))
            lh_data_add_reading(now, *r);
    lh_tasks_align(now);
    if (lh_tasks_mislead(now))
        lh_tasks_leave_out(now);
    if (data->has_previous) {
        lh_scratch arena = {0};
        lh_data_set_previous(now,
                             lh_current_points(now, data->problem->space.dims, data->previous, 1, &arena));
    }
    bool restricted = false;
    for (const struct lh_restriction *r = data->restrictions;
         r != data->restrictions + data->restriction_count; r++)
        if (r->parameter == problem->space.fidelity) {
            restricted = true;
            now->runs_target |= r->value == problem->space.fixed_value[r->parameter];
        }
    now->runs_target |= !restricted;
    if (data->has_allowance)
        lh_data_set_allowance(now, data->allowance);
    return now;
}
