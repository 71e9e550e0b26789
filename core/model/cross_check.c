#include "core/model/forecast.h"

#include "core/model/composite.h"
#include "core/numeric/cholesky.h"

#include <math.h>

/* In the model's units. */
typedef struct {
    size_t row; /* of the data */
    double read, mean, variance;
} left_out;

/* The leave-one-out prediction of each uncensored row of the surrogate's own output, in their order. */
static left_out *leave_each_out(const lh_surrogate *surrogate, lh_arena *arena, size_t *count) {
    const lh_gp *gp = surrogate->gp;
    size_t rows = gp->seen.points.count;
    *count = 0;
    if (rows < 2 || !surrogate->sources)
        return NULL;
    left_out *found = LH_TAKE(arena, left_out, rows);
    lh_scratch scratch = {0};
    double *alpha = lh_arena_copy(&scratch, gp->whitened, gp->stride, sizeof *alpha);
    double *precision = lh_arena_copy(&scratch, gp->factor, rows * gp->stride, sizeof *precision);
    lh_solve_upper(gp->factor, gp->stride, rows, alpha);
    lh_cholesky_invert(precision, gp->stride, rows);
    const lh_reading *source = surrogate->sources;
    for (size_t i = 0; i < rows; i++) {
        if (gp->task && gp->task[i] != gp->own_task)
            continue;
        double own = precision[i * (gp->stride + 1)], read = gp->seen.value[i];
        if (!source->side)
            found[(*count)++] = (left_out){source->row, read, read - alpha[i] / own, 1 / own};
        source++;
    }
    return found;
}

static lh_check check_of(const lh_surrogate *surrogate, const lh_data *data, left_out own) {
    lh_warp warp = lh_surrogate_in_task(surrogate, data, lh_data_unit(data, own.row)).warp;
    lh_check check = {surrogate->output, lh_warp_invert(&warp, own.read), 0, 0};
    lh_warp_moments(&warp, own.mean, sqrt(own.variance), &check.mean, &check.sd);
    return check;
}

/* For each row of the data, the leave-one-out prediction of its first reading of `input`, or NULL. */
static const left_out **by_row(const lh_surrogate *input, const lh_data *data, lh_arena *arena) {
    const left_out **rows = LH_TAKE(arena, const left_out *, data->count);
    size_t count;
    const left_out *each = leave_each_out(input, arena, &count);
    while (count-- > 0)
        rows[each[count].row] = &each[count];
    return rows;
}

/* A formula is checked in the rows that have all its inputs, on the campaign's own scale. */
static left_out *leave_inputs_out(const lh_composite *composite, const lh_data *data, lh_arena *arena,
                                  size_t *count) {
    const left_out **inputs[LH_MAX_OUTPUTS];
    left_out *found = LH_TAKE(arena, left_out, data->count);
    for (size_t i = 0; i < composite->input_count; i++)
        inputs[i] = by_row(&composite->surrogates[composite->inputs[i]], data, arena);
    *count = 0;
    for (size_t row = 0; row < data->count; row++) {
        const double *unit = lh_data_unit(data, row);
        lh_moments read[LH_MAX_OUTPUTS], predicted[LH_MAX_OUTPUTS];
        size_t known = 0;
        for (; known < composite->input_count && inputs[known][row]; known++) {
            read[known] = (lh_moments){&inputs[known][row]->read, 0};
            predicted[known] = (lh_moments){&inputs[known][row]->mean, inputs[known][row]->variance};
        }
        if (known < composite->input_count ||
            (data->rescaled_count && lh_space_is_foreign(&data->problem->space, unit)))
            continue;
        left_out *own = &found[(*count)++];
        own->row = row;
        lh_composite_moments(composite, unit, read, 1, &own->read, &own->variance);
        lh_composite_moments(composite, unit, predicted, 1, &own->mean, &own->variance);
    }
    return found;
}

size_t lh_surrogate_cross_check(const lh_surrogate *surrogate, const lh_data *data, size_t most,
                                lh_check *checks) {
    lh_scratch arena = {0};
    size_t count, written = 0;
    const lh_composite *composite = surrogate->gp->composite;
    const left_out *each = composite ? leave_inputs_out(composite, data, &arena, &count)
                                     : leave_each_out(surrogate, &arena, &count);
    while (count-- > 0 && written < most)
        checks[written++] = check_of(surrogate, data, each[count]);
    return written;
}
