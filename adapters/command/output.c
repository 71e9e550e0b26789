/* What a command says: its reports, its exit status and the last line of its stderr. */
#include "adapters/command/command.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sysexits.h>
#include <unistd.h>

static void complain(lh_task *task, const char *name, const char *why) {
    free(task->complaint);
    task->complaint = lh_format("'%.80s' %s", name, why);
    lh_log("experiment %zu: %s", lh_run_id(task->run), task->complaint);
}

/* One wrong entry must not cost the others, as it would if the controller refused the whole report. */
static void add_value(lh_task *task, const char *name, json_t *given) {
    if (!lh_field_in(task->command->campaign, "outputs", name)) {
        complain(task, name, "is not an output of the campaign");
        return;
    }
    lh_fault fault;
    bool valid = lh_readings_check(json_object_get(task->command->campaign, "outputs"), name, given, &fault);
    if (!valid) {
        char *why = lh_format("counts as not measured: %s", fault.message);
        complain(task, name, why);
        free(why);
    }
    task->measured |= valid && !json_is_null(given);
    lh_run_put(task->run, name, valid ? json_incref(given) : json_null());
}

static void read_line(lh_task *task, char *line) {
    lh_fault fault;
    line = lh_text_trim(line);
    json_auto_t *report = *line == '{' ? lh_message_decode(line, strlen(line), NULL, &fault) : NULL;
    if (*line == '{' && !report)
        complain(task, line, "is not JSON");
    json_t *values = json_object_get(report, "values"), *actual = json_object_get(report, "actual"), *value;
    const char *name;
    json_object_foreach(json_is_object(values) ? values : report, name, value) {
        if (value != actual && !(strcmp(name, "final") == 0 && json_is_boolean(value)))
            add_value(task, name, value);
    }
    json_object_foreach(actual, name, value) {
        if (json_is_number(value) && json_is_number(lh_field_in(lh_run_order(task->run), "parameters", name)))
            lh_run_actual(task->run, name, json_number_value(value));
        else
            complain(task, name, "under actual is not a number for a numeric parameter");
    }
    if (lh_field_flag(report, "final"))
        lh_run_close(task->run);
    else
        lh_run_send(task->run);
}

static int open_file(const lh_task *task, const char *name) {
    char *path = lh_task_path(task, name);
    int file = open(path, O_RDONLY | O_CLOEXEC);
    free(path);
    return file;
}

void lh_task_read(lh_task *task, bool ended) {
    int file = open_file(task, "stdout.log");
    char *chunk = file < 0 ? NULL : lh_alloc(LH_MAX_FRAME + 1, 1);
    for (ssize_t got; chunk && (got = pread(file, chunk, LH_MAX_FRAME, (off_t)task->offset)) > 0;) {
        char *line = chunk, *stop = chunk + got;
        if (ended && got < LH_MAX_FRAME)
            *stop++ = '\n';
        for (char *end; (end = memchr(line, '\n', (size_t)(stop - line))); line = end + 1) {
            *end = '\0';
            if (!task->skipping)
                read_line(task, line);
            task->skipping = false;
        }
        bool endless = line == chunk && got == LH_MAX_FRAME;
        task->skipping |= endless;
        task->offset += endless ? (size_t)got : (size_t)(line - chunk);
        if (got < LH_MAX_FRAME)
            break;
    }
    if (file >= 0)
        close(file);
    free(chunk);
}

/* The last line of a file that is not blank, within `text`. */
static const char *last_line(const lh_task *task, const char *name, char *text, size_t size) {
    int file = open_file(task, name);
    off_t from = file < 0 ? 0 : lseek(file, 0, SEEK_END) - (off_t)size + 1;
    ssize_t got = file < 0 ? 0 : pread(file, text, size - 1, from > 0 ? from : 0);
    if (file >= 0)
        close(file);
    text[got > 0 ? got : 0] = '\0';
    const char *trimmed = lh_text_trim(text), *end = strrchr(trimmed, '\n');
    return end ? end + 1 : trimmed;
}

int lh_task_status(const lh_task *task) {
    char text[32];
    double status;
    bool read = lh_number_parse(last_line(task, "exit", text, sizeof text), &status);
    return read && status >= LH_TIMED_OUT && status < 256 ? (int)status : LH_NO_STATUS;
}

static const char *cause_of(int status) {
    enum { CANNOT_RUN = 126, NOT_FOUND = 127 };
    if (status == EX_TEMPFAIL || status == EX_UNAVAILABLE || status == CANNOT_RUN || status == NOT_FOUND)
        return "equipment";
    return status == EX_DATAERR ? "settings" : "unknown";
}

bool lh_task_conclude(lh_task *task, int status) {
    char text[400];
    lh_task_read(task, true);
    const char *said = last_line(task, "stderr.log", text, sizeof text), *colon = *said ? ": " : "";
    if (status == LH_NO_STATUS)
        lh_run_fail(task->run, "equipment", "the command vanished without an exit status; see %s",
                    task->folder);
    else if (status == LH_TIMED_OUT)
        lh_run_fail(task->run, "unknown", "the command ran past its timeout; see %s", task->folder);
    else if (status > LH_SIGNALLED && status <= LH_SIGNALLED + 64)
        lh_run_fail(task->run, "unknown", "the command was ended by signal %d%s%s", status - LH_SIGNALLED,
                    colon, said);
    else if (status != 0)
        lh_run_fail(task->run, cause_of(status), "the command exited with status %d%s%s", status, colon,
                    said);
    else if (task->complaint && !task->measured)
        lh_run_fail(task->run, "unknown", "the command reported no value: %s", task->complaint);
    else if (!task->measured && !task->command->may_be_silent)
        lh_run_fail(task->run, "unknown", "the command printed no JSON line with a value; see %s",
                    task->folder);
    else
        return true;
    return false;
}
