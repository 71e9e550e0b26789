/* The protocol's messages, for people. `definition` supplies units and limits, and may be NULL. */
#ifndef LH_PRINT_H
#define LH_PRINT_H

#include "common/wire/message.h"

/* Our own text, then a user's, which is made printable and may be NULL. */
void lh_print_after(lh_text *out, const char *ours, const char *users);

/* A table is an array of rows, each an array of as many texts. Adding a cell frees its bytes. */
void lh_print_add_cell(json_t *row, lh_text *cell);
void lh_print_table(const json_t *rows, lh_text *out);

/* These write one line, without its end. */
void lh_print_progress(const json_t *status, lh_text *out);

/* An entry of the status's `adapters`: its step and readings. Nothing if it shows none. */
void lh_print_live(const json_t *adapter, lh_text *out);
void lh_print_experiment(const json_t *experiment, lh_text *out);

void lh_print_findings(const json_t *findings, const json_t *definition, lh_text *out);
void lh_print_status(const json_t *status, const json_t *definition, lh_text *out);

#endif
