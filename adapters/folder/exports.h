/* A results file as an instrument's export, read by the rules of --extract. The caller locks the notes. */
#ifndef LH_FOLDER_EXPORTS_H
#define LH_FOLDER_EXPORTS_H

#include "adapters/folder/extract/extract.h"
#include "adapters/folder/notes.h"

typedef struct {
    const lh_extract *rules;
    const lh_wells *wells;
    const json_t *campaign;
    json_t *notes;
    const json_t *present; /* has a member for each file that exists */
    size_t turns;          /* places that had been given out when the file was first seen as it is */
} lh_export_context;

/* False if the rules give an output that the campaign does not have, and none that it has. */
bool lh_export_check(const lh_extract *rules, const json_t *campaign, lh_fault *fault);

/* Adds a row for each experiment that the file has a result for. */
void lh_export_rows(const lh_text *content, const lh_export_context *context, lh_rows *rows);

#endif
