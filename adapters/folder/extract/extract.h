/* Takes numbers out of instruments' exports, by the rules of docs/extract.md. Rules are immutable once
 * loaded, so threads may share them. */
#ifndef LH_EXTRACT_H
#define LH_EXTRACT_H

#include "common/base/text.h"

typedef struct lh_extract lh_extract;

/* Reads `file` if `bytes` is NULL. Returns NULL with "file:line: cause" in the fault. */
lh_extract *lh_extract_parse(const char *file, const void *bytes, size_t size, lh_fault *fault);
void lh_extract_free(lh_extract *rules);

/* Whether a path, relative to the results folder, fits `files`. With no `files`, every path does. */
bool lh_extract_matches(const lh_extract *rules, const char *path);

/* Whether the rules say `well: own`, so that one file holds the results of several experiments. */
bool lh_extract_needs_well(const lh_extract *rules);

/* Whether the rules say `row: {COLUMN: own}`: one file again holds several, each under its sample's name. */
bool lh_extract_needs_name(const lh_extract *rules);

/* The names of `outputs`, or with none those of `values`. */
size_t lh_extract_output_count(const lh_extract *rules);
const char *lh_extract_output_name(const lh_extract *rules, size_t output);

typedef enum {
    LH_EXTRACT_DONE,       /* every output has a reading */
    LH_EXTRACT_FAILED,     /* the file is whole, and says that there is no value: the measurement failed */
    LH_EXTRACT_NOT_HERE,   /* the experiment's own well is blank, or its own row is not in this file */
    LH_EXTRACT_INCOMPLETE, /* empty, cut short or without the section: the experiment should wait */
    LH_EXTRACT_ERROR       /* unreadable or ambiguous: the experiment should wait, and a person be told */
} lh_extract_status;

typedef enum {
    LH_READOUT_NONE,
    LH_READOUT_VALUE,
    LH_READOUT_ABSENT, /* a value, for which some rule's `absent` stood in */
    LH_READOUT_BELOW,  /* censored: the truth is below `number` */
    LH_READOUT_ABOVE
} lh_readout_kind;

typedef struct {
    lh_readout_kind kind;
    double number;
} lh_readout;

typedef struct {
    lh_extract_status status;
    lh_fault reason;      /* unless DONE; it names the file */
    lh_readout *readings; /* one for each output, whatever the status; FAILED may leave some with a value */
    char *sample;         /* what the rules' `sample` found, whatever the status; or NULL */
    lh_text account;      /* where each value came from, a line for each */
} lh_extraction;

/* The experiment whose result is wanted. Either may be NULL; rules that need it then give ERROR, with
 * `sample` still set. */
typedef struct {
    const char *well; /* "B3" or "B03" */
    const char *name; /* its sample's name in the request file */
} lh_extract_own;

/* An export, read once for any number of experiments. Never NULL: lh_extract_run reports what went wrong. */
typedef struct lh_export lh_export;
lh_export *lh_export_load(const char *file);
lh_export *lh_export_parse(const char *file, const void *bytes, size_t size);
void lh_export_free(lh_export *export);

/* Fills `result`, which the caller clears. */
void lh_extract_run(const lh_extract *rules, const lh_export *export, lh_extract_own own,
                    lh_extraction *result);
void lh_extraction_clear(lh_extraction *result);

/* All of `--try`: the outputs as one JSON map on stdout, the account on stderr. Returns the exit status. */
int lh_extract_try(const char *rules_file, const char *sample_file, lh_extract_own own);

#endif
