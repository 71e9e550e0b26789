/* labhelm-folder: experiments as files, for instrument software that knows nothing else. */
#include "adapters/folder/listing.h"
#include "adapters/folder/names.h"
#include "adapters/folder/watch.h"
#include "common/base/file.h"
#include "common/table/table.h"

#include <errno.h>
#include <glob.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

typedef struct {
    lh_adapter adapter;
    lh_watch_options results;
    lh_watch *watch;
    const char *extract, *wells;
    double timeout;
    bool waiting; /* for a folder */
} exchange;

static bool check_folders(const exchange *x, lh_fault *fault) {
    const char *folders[] = {x->results.folder, x->results.requests};
    char *paths[] = {NULL, NULL};
    bool good = true;
    for (size_t i = 0; good && i < 2 && folders[i]; i++) {
        struct stat s;
        good = (stat(folders[i], &s) == 0 ? S_ISDIR(s.st_mode) : errno != ENOTDIR) ||
               lh_fail(fault, "%s is not a folder", folders[i]);
        paths[i] = realpath(folders[i], NULL);
        paths[i] = paths[i] ? paths[i] : lh_path_absolute(folders[i]);
    }
    good = good && (!paths[1] || strcmp(paths[0], paths[1]) != 0 ||
                    lh_fail(fault, "requests and results need folders of their own"));
    free(paths[0]);
    free(paths[1]);
    return good;
}

static bool find_folders(const exchange *x, bool make, lh_fault *fault) {
    return lh_folder_ready(x->results.folder, make, fault) &&
           (!x->results.requests || lh_folder_ready(x->results.requests, make, fault));
}

/* An instrument may need the folders before there is a controller. */
static void begin(void *context) {
    const exchange *x = context;
    char *pattern = lh_format("%s/folder-*.json", x->adapter.spool);
    glob_t notes = {0};
    lh_fault ignored;
    find_folders(x, glob(pattern, 0, NULL, &notes) == GLOB_NOMATCH, &ignored);
    globfree(&notes);
    free(pattern);
}

/* A folder that this campaign has used is never made again: it would hide that its share is not mounted. */
static bool ready(void *context, const json_t *campaign) {
    exchange *x = context;
    char *notes = lh_notes_path(x->adapter.spool, lh_field_text(campaign, "uid"));
    lh_fault fault;
    bool found = find_folders(x, access(notes, F_OK) != 0, &fault);
    if (!found && !x->waiting)
        lh_adapter_alert(&x->adapter, "warning", "no_folder", "%s; waiting until it is mounted or made",
                         fault.message);
    x->waiting = !found;
    free(notes);
    return found;
}

static bool prepare(void *context, const json_t *campaign, lh_fault *fault) {
    exchange *x = context;
    const json_t *parameters = json_object_get(campaign, "parameters");
    if (x->wells && (json_object_get(parameters, "well") || json_object_get(parameters, "plate")))
        return lh_fail(fault,
                       "with wells, requests have the columns 'plate' and 'well': rename that parameter");
    if (!check_folders(x, fault))
        return false;
    x->watch = lh_watch_open(&x->results, campaign, &x->adapter, fault);
    return x->watch != NULL;
}

static void look(void *context, lh_spool *spool) {
    lh_watch_poll(((exchange *)context)->watch, spool);
}

static bool write_request(const char *path, const char *sample, const lh_run *run, lh_place place,
                          lh_fault *fault) {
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
    if (place.plate) {
        lh_text_put(&head, ",plate,well");
        lh_text_printf(&row, ",%zu,%s", place.plate, place.well);
    }
    lh_text_printf(&head, "\r\n%s\r\n", row.bytes);
    bool written = lh_file_write(path, head.bytes, head.size, 0666, fault);
    free(head.bytes);
    free(row.bytes);
    return written;
}

/* Ends a run that has been told to stop. True if it is left for the next process. */
static bool end_stopped_run(lh_run *run) {
    bool detached = lh_run_stop(run) == LH_STOP_SIGNAL;
    if (detached)
        lh_run_detach(run);
    else
        lh_run_abandon(run);
    return detached;
}

/* A request that is still there when its run is given up is withdrawn, so that it is not run after all. True
 * if the run is left for the next process. */
static bool await_result(const exchange *x, lh_run *run, const char *path) {
    double deadline = x->timeout > 0 ? lh_monotonic() + x->timeout : INFINITY;
    while (lh_watch_progress(x->watch, lh_run_id(run)) != LH_ANSWERED) {
        if (lh_run_sleep(run, fmin(x->adapter.poll_period, 0.1)) && lh_monotonic() < deadline)
            continue;
        if (!lh_run_stop(run))
            lh_run_fail(run, "unknown", "no result came within %g s", x->timeout);
        else if (end_stopped_run(run))
            return true;
        unlink(path);
        break;
    }
    return false;
}

/* Waits for the well's last holder, and for a share that has gone away. False if the run should end. */
static bool await_turn(const exchange *x, lh_run *run) {
    size_t id = lh_run_id(run);
    lh_fault fault;
    for (bool said = false;; said = true) {
        bool vacant = lh_watch_place(x->watch, id).free;
        if (vacant && lh_folder_ready(x->results.requests, false, &fault))
            break;
        if (!said) {
            lh_watch_defer(x->watch, id, true);
            lh_log("experiment %zu waits: %s", id,
                   vacant ? fault.message : "the plate is full, and its results have not all come");
        }
        if (!lh_run_sleep(run, x->adapter.poll_period))
            return false;
    }
    lh_watch_defer(x->watch, id, false);
    return true;
}

static void expect(void *context, size_t id, bool resumed) {
    if (!resumed)
        lh_watch_give_place(((exchange *)context)->watch, id);
}

static void request(void *context, lh_run *run) {
    const exchange *x = context;
    size_t id = lh_run_id(run);
    char *sample = lh_sample_name(lh_run_campaign(run), id);
    char *path = lh_format("%s/%s.csv", x->results.requests, sample);
    bool unwritten = !lh_run_resumed(run) || lh_watch_is_deferred(x->watch, id), detached = false;
    lh_fault fault;
    if (unwritten && !await_turn(x, run)) {
        detached = end_stopped_run(run);
    } else if (!unwritten && lh_watch_progress(x->watch, id) == LH_UNASKED && access(path, F_OK) != 0) {
        lh_run_abandon(run);
    } else if (unwritten && !write_request(path, sample, run, lh_watch_place(x->watch, id), &fault)) {
        lh_run_fail(run, "equipment", "%s", fault.message);
    } else {
        lh_watch_note_asked(x->watch, id);
        detached = await_result(x, run, path);
    }
    if (!detached)
        lh_watch_leave_place(x->watch, id);
    free(sample);
    free(path);
}

static bool load_rules(exchange *x, lh_fault *fault) {
    lh_text content = {0};
    if (lh_file_read(x->extract, 1, &content, fault))
        x->results.rules = lh_extract_parse(x->extract, content.bytes, content.size, fault);
    x->results.rules_digest = lh_hash(LH_HASH_START, content.bytes, content.size);
    free(content.bytes);
    return x->results.rules;
}

static bool check_options(exchange *x, lh_fault *fault) {
    if (!x->results.folder)
        return lh_fail(fault, "give --results DIR, and --requests DIR unless this adapter only analyses");
    if (!check_folders(x, fault) || (x->extract && !load_rules(x, fault)))
        return false;
    if (!x->wells && x->results.rules && lh_extract_needs_well(x->results.rules))
        x->wells = x->adapter.slots > 96 ? "384" : "96";
    if (x->wells && !x->results.requests)
        return lh_fail(fault, "--wells and `well: own` need --requests, whose files give out the wells");
    return !x->wells || lh_wells_parse(x->wells, &x->results.wells, fault);
}

int main(int argc, char **argv) {
    exchange x = {.adapter = {.context = &x,
                              .begin = begin,
                              .ready = ready,
                              .prepare = prepare,
                              .expect = expect,
                              .poll = look,
                              .poll_after_prepare = true,
                              .poll_period = 1,
                              .resumes = true},
                  .results.settle = 3};
    const char *trial = NULL;
    lh_extract_own own = {0};
    const lh_option options[] = {
        {"requests", "DIR", "where a CSV is put for each experiment", .text = &x.results.requests},
        {"results", "DIR", "where the instrument puts its files", .text = &x.results.folder},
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
        {"wells", "PLATE", "give each request a well: 96, 384, or corners such as B2:G11", .text = &x.wells},
        {"extract", "FILE", "rules that say where an instrument's export holds the numbers",
         .text = &x.extract},
        {"try", "SAMPLE", "print what --extract finds in this file, and stop", .text = &trial},
        {"well", "WELL", "for --try, the well that `well: own` means", .text = &own.well},
        {"sample", "NAME", "for --try, the sample name that `own` means in a row", .text = &own.name},
        {0}};
    static const lh_command_help help = {
        "labhelm-folder --results DIR [--requests DIR] [OPTION...]",
        "Writes a request file for each experiment, and reports the files that appear among the "
        "results.\n"
        "Without --requests it takes no experiments, and only reports for those of other adapters.\n\n"
        "  labhelm-folder --requests /mnt/robot/in --results /mnt/robot/out\n  labhelm-folder --results "
        "/mnt/hplc\n  labhelm-folder --extract hplc.yaml --try Report.TXT",
        0, 0};
    lh_options_parse(argv + (argc > 0), &help, lh_adapter_options(&x.adapter, options));
    lh_fault fault;
    if (trial && x.extract)
        return lh_extract_try(x.extract, trial, own);
    if (!(trial ? lh_fail(&fault, "--try needs --extract FILE") : check_options(&x, &fault))) {
        lh_log("%s", fault.message);
        lh_extract_free(x.results.rules);
        return LH_EXIT_USAGE;
    }
    x.adapter.run = x.results.requests ? request : NULL;
    int status = lh_adapter_main(&x.adapter);
    lh_watch_close(x.watch);
    lh_extract_free(x.results.rules);
    return status;
}
