/* What a command imports: a sheet of this campaign's, or the sheet or state folder of another campaign. */
#ifndef LH_SOURCES_H
#define LH_SOURCES_H

#include "common/base/file.h"
#include "controller/input/config.h"

#define LH_AS_OPTION(variable)                                                                               \
    {                                                                                                        \
        "as", "NAME=VALUE", "it is another campaign, run at this value of a fixed parameter; repeatable",    \
            .text = &(variable)                                                                              \
    }

#define LH_DATA_OPTION(variable)                                                                             \
    {                                                                                                        \
        "data", "SHEET", "the results so far, as CSV, .xlsx or a state folder; repeatable",                  \
            .text = &(variable)                                                                              \
    }

/* It borrows the command's words. */
typedef struct {
    const char *path;
    char *task[LH_MAX_PARAMETERS + 1]; /* the NAME=VALUE of each --as, then NULL */
} lh_import_source;

/* Every value of a repeatable option, such as "--fix". Call it before the words are parsed, which reorders
 * them, and free the list. */
char **lh_option_values(char **words, const char *name, size_t *count);

/* One source for each --data, with each --as that follows it; the first also has those before it. With no
 * --data there is one, without a path. Call it before the words are parsed, and free the result. */
lh_import_source *lh_sources_gather(char **words, size_t *count);

/* Whether its rows are another campaign's. */
bool lh_source_is_foreign(const lh_import_source *source);

/* The name by which the journal knows it. The caller frees it. */
char *lh_source_name(const lh_import_source *source);

/* Like lh_sheet_load. A campaign gives only its runs that ended with an outcome, without their ids. */
json_t *lh_source_rows(const lh_config *config, const lh_import_source *source, const char *worksheet,
                       size_t *bad, lh_fault *fault);

#endif
