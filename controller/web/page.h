/* The dashboard's page, and the other views of a campaign that are served as text. Thread-safe. */
#ifndef LH_PAGE_H
#define LH_PAGE_H

#include "common/wire/message.h"

/* Appends the page with its styles and scripts inside. With `stored`, a map of replies and the CSV, it is a
 * report that needs no controller. */
bool lh_page_write(const json_t *stored, lh_text *out, lh_fault *fault);

/* A status in Prometheus's text format. */
void lh_metrics_write(const json_t *status, lh_text *out);

#endif
