/* Answers from a CSV of measurements: the row nearest to the settings asked for. Immutable once open. */
#ifndef LH_REPLAY_H
#define LH_REPLAY_H

#include "adapters/sdk/adapter.h"
#include "common/table/table.h"

typedef struct lh_replay lh_replay;

/* `campaign` is the reply to `hello`, and must outlive it. Its names pick the columns. */
lh_replay *lh_replay_open(const char *file, const json_t *campaign, lh_fault *fault);
void lh_replay_close(lh_replay *replay);

size_t lh_replay_outputs(const lh_replay *replay);
const char *lh_replay_output_name(const lh_replay *replay, size_t output);

/* Sets each output to a number, a bound, or NaN for a failed measurement, and the run's `actual` settings
 * where the row's differ. `draw`, from 0 to 1, picks among replicates. False if no row has the run's labels.
 */
bool lh_replay_answer(const lh_replay *replay, lh_run *run, double draw, lh_result_cell *results);

#endif
