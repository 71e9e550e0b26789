/* Unordered axes whose labels have descriptors, or are tasks, or both. Immutable. */
#ifndef LH_LABELS_H
#define LH_LABELS_H

#include <stdbool.h>
#include <stddef.h>

enum { LH_MAX_LABEL_SETS = 16, LH_MAX_TASK_SLOTS = 32, LH_MAX_DESCRIBED_LABELS = 2000 };

typedef struct {
    size_t axis, count;
    /* A row of features for each label, centred, and of mean square length 1; and their inner products. Or
     * NULL. */
    const double *features, *gram;
    size_t feature_count;
    /* Each task but the target has a slot of hyperparameters. Tasks share slots if there are too few. */
    bool tasks;
    size_t target, first_slot, slot_count;
} lh_label_set;

/* Half the squared distance between two labels' features. Its mean over pairs is about 1. */
static inline double lh_label_distance(const lh_label_set *set, size_t a, size_t b) {
    return 0.5 * (set->gram[a * set->count + a] + set->gram[b * set->count + b]) -
           set->gram[a * set->count + b];
}

/* The slot of a task's hyperparameters; LH_MAX_TASK_SLOTS for a label that has none. */
static inline size_t lh_label_slot(const lh_label_set *set, size_t label) {
    if (!set->slot_count || label == set->target)
        return LH_MAX_TASK_SLOTS;
    size_t among_others = label > set->target ? label - 1 : label;
    return set->first_slot + among_others % set->slot_count;
}

#endif
