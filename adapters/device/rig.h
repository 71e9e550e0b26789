/* A recipe at work, on devices that may drop out, and whose replies may be late, lost, doubled or garbled.
 * One thread at a time. */
#ifndef LH_RIG_H
#define LH_RIG_H

#include "adapters/device/binding.h"
#include "adapters/device/program.h"

typedef struct lh_rig {
    lh_recipe *recipe;
    lh_adapter *adapter;
    const json_t *campaign;
    const lh_amount *constants; /* of the safe sequence */
    double dry_time;            /* seconds into the dry run */

    const lh_amount *amounts; /* of the sequence in progress */
    lh_run *run;              /* whose end cuts waiting short; NULL in the safe sequence */
    bool commanded;           /* this run has sent a command */
    const char *cause;        /* of this run's failure */
    lh_program *program;      /* one that was told to stop, and is still to be finished */

    /* Optional. Called in every pause, but never within itself. It does what is due, and brings `*due`
     * forward to when it next has work. False ends the sequence. */
    bool (*watch)(struct lh_rig *rig, double *due, lh_fault *fault);
    bool watching;
    const lh_line *busy; /* it is in the middle of an exchange, which a guard must not disturb */
    bool halted;         /* a guard has ended this run, for the reason in `halt` */
    lh_fault halt;

    size_t safe_done; /* steps of the safe sequence that this pass has been through */
    double safe_due;  /* when those that failed are next tried */
    bool recovered;   /* a step that failed has since been confirmed */
    bool alerted;     /* an alert has said that the rig may not be safe */
} lh_rig;

/* What an operand comes to in the sequence that is in progress. */
static inline double lh_rig_number(const lh_rig *rig, size_t operand) {
    return rig->amounts[operand].number;
}

/* bus.c */

/* Opens every line that can be opened. False only if another process holds one. */
bool lh_rig_claim(lh_rig *rig, lh_fault *fault);
void lh_rig_close(lh_rig *rig);
bool lh_device_open(lh_device *device, lh_fault *fault);
void lh_device_close(lh_device *device);

typedef enum { LH_SILENT, LH_STRAY, LH_ENDLESS } lh_stray;

/* Discards input until `deadline`, and after any until there has been none for `gap` seconds. */
lh_stray lh_device_listen(lh_device *device, double deadline, double gap);

/* exchange.c */

/* False, with a fault, if the sequence should end. */
bool lh_rig_pause(lh_rig *rig, double seconds, lh_fault *fault);

/* Lets the guards be watched, or no longer, while a device's reply is awaited. */
void lh_rig_watch_while_waiting(lh_rig *rig, bool watch);

/* Gives the reading in the user's units, and as it came unless `raw` is NULL. Tries again, and reconnects, as
 * the recipe allows. */
bool lh_rig_read(lh_rig *rig, const lh_value *value, double *number, lh_raw *raw, lh_fault *fault);

typedef enum {
    LH_ONCE,    /* it may dose or start something: first bring the line in step, then send it once */
    LH_AT_ONCE, /* send it once, now; its acknowledgement may be another's */
    LH_SURELY,  /* it is harmless: repeat it until an acknowledgement is surely its own */
} lh_send_mode;

/* Does a `set` or a `send` step. */
bool lh_rig_command(lh_rig *rig, const lh_step *step, lh_send_mode manner, lh_fault *fault);
bool lh_step_acknowledged(const lh_step *step);

/* How many earlier replies could pass for the acknowledgement of the next command. */
size_t lh_device_stale_acks(const lh_device *device);

/* Waits out the replies that nothing expects. False if there were any. */
bool lh_device_quiet(lh_device *device);

typedef enum { LH_HELD, LH_DIFFERS, LH_UNREAD } lh_read_back;

/* Whether the device holds what a `set` step wrote; `*number` is what it holds. */
lh_read_back lh_rig_read_back(lh_rig *rig, const lh_step *step, double *number, lh_fault *fault);

/* steps.c */

/* Does any step, as in a run. */
bool lh_step_perform(lh_rig *rig, const lh_step *step, lh_fault *fault);
void lh_step_show(const lh_rig *rig, const lh_step *step);
/* Whether a later step, before `end`, sets the same value. */
bool lh_step_is_set_again(const lh_step *step, const lh_step *end);

/* Does the steps of an experiment, under its guards. */
bool lh_rig_perform(lh_rig *rig, lh_run *run, const lh_amount *amounts, lh_fault *fault);

/* safe.c. Runs the safe sequence, going on past whatever fails, and alerts if it is not confirmed. With
 * `again`, only for the devices that the last pass left unconfirmed. */
bool lh_rig_make_safe(lh_rig *rig, bool again, lh_fault *fault);

/* dry_run.c. These return an exit status. `words` are NAME=VALUE, and `campaign` is a file or NULL. */
int lh_rig_dry_run(lh_rig *rig, char **words, const char *campaign);
int lh_rig_probe(lh_rig *rig);

/* serve.c. Works as the adapter, whose options are read, and returns its exit status. */
int lh_rig_serve(lh_rig *rig);

/* Whether the recipe leaves out none of the parameters, where that is an error; it warns where it is not. */
bool lh_rig_check_parameters(lh_rig *rig, const lh_binding *binding, json_t *parameters, lh_fault *fault);

#endif
