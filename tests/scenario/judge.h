/* Holds what the adapter reports against what the devices really did. It knows nothing of the engine. */
#ifndef LH_SCENARIO_JUDGE_H
#define LH_SCENARIO_JUDGE_H

#include "tests/scenario/devices.h"

typedef struct {
    double target, residence_time, amount;
    bool allowed; /* by the hard limits */
} order;

enum { ORDERS = 4 };
extern const order orders[ORDERS];

typedef struct {
    const bench *bench;
    bool alerted; /* this process has said that the rig may not be safe, and has not taken that back */
    size_t stored[ORDERS], done, alerts;
    char verdict[256]; /* the first broken promise, or "" */
} judge;

void judge_require(judge *j, bool kept, const char *format, ...) LH_PRINTF(3);

void judge_value(judge *j, size_t experiment, const char *output, double value);
void judge_alert(judge *j, const char *code);

/* `cause` is NULL for an experiment that was reported as done. */
void judge_experiment(judge *j, size_t experiment, const char *cause);

/* Wherever the safe sequence is due. */
void judge_rest(judge *j, const char *when);
void judge_exit(judge *j, int status);

#endif
