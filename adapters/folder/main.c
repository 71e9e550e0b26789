/* labhelm-folder: experiments as files, for instrument software that knows nothing else. */
#include "adapters/folder/results.h"
#include "adapters/folder/watch.h"
#include "common/base/file.h"
#include "common/table/table.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    lh_adapter adapter;
    lh_watch_options results;
    lh_watch *watch;
    const char *requests;
    double timeout;
} exchange;

static bool prepare(void *context, const json_t *campaign, lh_fault *fault) {
    exchange *x = context;
    return (x->watch = lh_watch_open(&x->results, campaign, x->adapter.spool, fault));
}

static void look(void *context, lh_spool *spool) {
    lh_watch_poll(((exchange *)context)->watch, spool);
}

static bool write_request(const char *path, const char *sample, const lh_run *run, lh_fault *fault) {
    lh_text head = {0}, row = {0};
    const char *name;
    json_t *value;
    lh_text_put(&head, "experiment,sample");
    lh_text_printf(&row, "%zu,%s", lh_run_id(run), sample);
    json_object_foreach(json_object_get(lh_run_order(run), "parameters"), name, value) {
        lh_csv_text(&head, 1, name);
        if (json_is_string(value))
            lh_csv_text(&row, 1, json_string_value(value));
        else
            lh_csv_number(&row, 1, json_number_value(value));
    }
    lh_text_printf(&head, "\r\n%s\r\n", row.bytes);
    bool written = lh_file_write(path, head.bytes, head.size, 0666, fault);
    free(head.bytes);
    free(row.bytes);
    return written;
}

/* A request that is still there when its run is given up is withdrawn, so that it is not run after all. */
static void await_result(const exchange *x, lh_run *run, const char *path) {
    double deadline = x->timeout > 0 ? lh_monotonic() + x->timeout : INFINITY;
    while (lh_watch_progress(x->watch, lh_run_id(run)) != LH_ANSWERED) {
        if (lh_run_sleep(run, fmin(x->adapter.poll_period, 0.1)) && lh_monotonic() < deadline)
            continue;
        if (lh_run_stop(run) == LH_STOP_SIGNAL) {
            lh_run_detach(run);
            return;
        }
        unlink(path);
        if (lh_run_stop(run))
            lh_run_abandon(run);
        else
            lh_run_fail(run, "unknown", "no result came within %g s", x->timeout);
        return;
    }
}

static void request(void *context, lh_run *run) {
    const exchange *x = context;
    char *sample = lh_sample_name(lh_run_campaign(run), lh_run_id(run)),
         *path = lh_format("%s/%s.csv", x->requests, sample);
    lh_fault fault;
    if (lh_run_resumed(run) && lh_watch_progress(x->watch, lh_run_id(run)) == LH_UNASKED &&
        access(path, F_OK) != 0) {
        lh_run_abandon(run);
    } else if (!lh_run_resumed(run) && !write_request(path, sample, run, &fault)) {
        lh_run_fail(run, "equipment", "%s", fault.message);
    } else {
        lh_watch_note_asked(x->watch, lh_run_id(run));
        await_result(x, run, path);
    }
    free(sample);
    free(path);
}

static bool check_folders(const exchange *x, lh_fault *fault) {
    if (!x->results.folder)
        return lh_fail(fault, "give --results DIR, and --requests DIR unless this adapter only analyses");
    if (!lh_folder_make(x->results.folder, fault) || (x->requests && !lh_folder_make(x->requests, fault)))
        return false;
    char *results = realpath(x->results.folder, NULL),
         *requests = x->requests ? realpath(x->requests, NULL) : NULL;
    bool apart = !results || !requests || strcmp(results, requests) != 0;
    free(results);
    free(requests);
    return apart || lh_fail(fault, "requests and results need folders of their own");
}

int main(int argc, char **argv) {
    exchange x = {.adapter = {.context = &x,
                              .prepare = prepare,
                              .poll = look,
                              .poll_after_prepare = true,
                              .poll_period = 1,
                              .resumes = true},
                  .results.settle = 3};
    const lh_option options[] = {
        {"requests", "DIR", "where a CSV is put for each experiment", .text = &x.requests},
        {"results", "DIR", "where the instrument puts its CSV files", .text = &x.results.folder},
        {"slots", "N", "requests at once", .whole = &x.adapter.slots, .low = 1, .high = 384},
        {"timeout", "S", "seconds to wait for a result", .number = &x.timeout, .high = 1e9},
        {"poll", "S", "seconds between looks; default 1", .number = &x.adapter.poll_period, .low = 0.01,
         .high = 3600},
        {"settle", "S", "seconds that a file must stay unchanged; default 3", .number = &x.results.settle,
         .low = 0.01, .high = 1e6},
        {"marker", "SUFFIX", "instead, FILE is complete once FILE plus SUFFIX exists",
         .text = &x.results.marker},
        {"unterminated", NULL, "accept a last line that has no line end", .flag = &x.results.unterminated},
        {"existing", NULL, "at the first start, read the files already there", .flag = &x.results.existing},
        {0}};
    static const lh_command_help help = {
        "labhelm-folder --results DIR [--requests DIR] [OPTION...]",
        "Writes a request file for each experiment, and reports the CSV files that appear among the "
        "results.\n"
        "Without --requests it takes no experiments, and only reports for those of other adapters.\n\n"
        "  labhelm-folder --requests /mnt/robot/in --results /mnt/robot/out\n  labhelm-folder --results "
        "/mnt/hplc",
        0, 0};
    lh_options_parse(argv + (argc > 0), &help, lh_adapter_options(&x.adapter, options));
    lh_fault fault;
    if (!check_folders(&x, &fault)) {
        lh_log("%s", fault.message);
        return LH_EXIT_USAGE;
    }
    x.adapter.run = x.requests ? request : NULL;
    int status = lh_adapter_main(&x.adapter);
    lh_watch_close(x.watch);
    return status;
}
