#include "common/base/file.h"
#include "controller/cli/commands.h"

#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

// clang-format off
static const lh_command commands[] = {
    {"init", "write a commented campaign file", lh_command_init,
     {"labhelm init [FILE] [--data SHEET] [--sheet NAME]",
      "Prints a campaign file to start from, or writes it to FILE. With a CSV or a workbook, it guesses\n"
      "the parameters, outputs and rules from the columns, and lists each guess.\n\n  labhelm init campaign.yaml --data last-year.csv", 0, 2}},
    {"check", "validate a campaign file, and say what it would optimise", lh_command_check,
     {"labhelm check CONFIG", "Validates a campaign file, and says in plain words what it would optimise.\n\n"
      "  labhelm check snar.yaml", 1, 1}},
    {"run", "start or resume a campaign, and exit when it is finished", lh_command_run,
     {"labhelm run CONFIG [OPTION...]",
      "Starts or resumes the campaign and its adapters, shows progress, and prints the recommendation when it\n"
      "is finished. SIGTERM and SIGINT stop it; SIGHUP reloads the file.\n\n  labhelm run snar.yaml", 1, 1}},
    {"serve", "the same, but stay up afterwards", lh_command_run,
     {"labhelm serve CONFIG [OPTION...]",
      "Like run, but stays up when the campaign is finished, for late results and a raised budget.\n\n"
      "  labhelm serve snar.yaml --state /var/lib/labhelm/snar", 1, 1}},
    {"suggest", "print the next experiments, from a spreadsheet alone", lh_command_suggest,
     {"labhelm suggest CONFIG [--data SHEET] [--count Q] [--fix NAME=VALUE] [--output FILE | --append]",
      "Prints the next experiments as CSV, with no controller. Rows without results count as running.\n\n"
      "  labhelm suggest campaign.yaml --data results.csv --count 8", 1, 1}},
    {"recommend", "print the best settings", lh_command_recommend,
     {"labhelm recommend [CONFIG --data SHEET] [--fix NAME=VALUE] [--json]",
      "Prints the best settings that meet every limit with 95% confidence, and the best run so far: from a\n"
      "spreadsheet, or else from a controller or a state folder.\n\n"
      "  labhelm recommend campaign.yaml --data results.csv", 0, 1}},
    {"status", "show how a campaign stands", lh_command_status,
     {"labhelm status [--json]", "Shows how a campaign stands.\n\n  labhelm status\n"
      "  labhelm status --state snar.labhelm --json", 0, 0}},
    {"watch", "follow a campaign as it runs", lh_command_watch,
     {"labhelm watch [--json]", "Prints a line for each experiment, alert and change of status.\n\n"
      "  labhelm watch --json | jq .counts", 0, 0}},
    {"pause", "hand out nothing until resumed", lh_command_control,
     {"labhelm pause", "Hands out nothing more. Results are still taken.\n\n  labhelm pause", 0, 0}},
    {"resume", "undo pause, stop and suspensions", lh_command_control,
     {"labhelm resume", "Undoes pause and stop, and lets suspended adapters work again.\n\n  labhelm resume", 0, 0}},
    {"stop", "finish the campaign now", lh_command_control,
     {"labhelm stop", "Finishes the campaign, whatever is left of its budget.\n\n  labhelm stop", 0, 0}},
    {"reload", "apply an edited campaign file", lh_command_control,
     {"labhelm reload", "Has the controller read its file again. A refused file changes nothing.\n\n"
      "  labhelm reload", 0, 0}},
    {"approve", "release planned experiments", lh_command_mark,
     {"labhelm approve ID...", "Releases experiments that wait for approval.\n\n  labhelm approve 7 8", 1, SIZE_MAX}},
    {"cancel", "withdraw experiments", lh_command_mark,
     {"labhelm cancel ID...", "Withdraws queued or running experiments.\n\n  labhelm cancel 7", 1, SIZE_MAX}},
    {"exclude", "keep experiments out of the model", lh_command_mark,
     {"labhelm exclude [--undo] ID...", "Keeps experiments in the record, but out of the model.\n\n"
      "  labhelm exclude 12", 1, SIZE_MAX}},
    {"enqueue", "run chosen settings next", lh_command_enqueue,
     {"labhelm enqueue NAME=VALUE...", "Has these settings run before any planned ones, and prints the id.\n\n"
      "  labhelm enqueue temperature=80 solvent=water", 1, SIZE_MAX}},
    {"next", "hand out runs to do by hand", lh_command_next,
     {"labhelm next [FILE] [--count Q] [--open]",
      "Hands out runs as CSV with empty output columns, or as a workbook if FILE ends in .xlsx. They stay open\n"
      "for as long as they take. Give their results with enter, or fill in the sheet and import it.\n\n"
      "  labhelm next --count 4\n  labhelm next --config snar.yaml --count 8 monday.xlsx", 0, 1}},
    {"enter", "give the results of a run", lh_command_enter,
     {"labhelm enter ID NAME=VALUE...",
      "Adds results, some or all, as a sheet's cells would give them. A parameter's value is the setting that was\n"
      "really used. A result that is far from the prediction is saved, with a warning.\n\n"
      "  labhelm enter 4 yield=77.3 'impurity=<0.05'\n  labhelm enter 5 --failed settings", 1, SIZE_MAX}},
    {"correct", "mend an experiment's results or settings", lh_command_correct,
     {"labhelm correct ID NAME=VALUE...",
      "Replaces results or settings. The old ones stay on record, with who changed them and when. A result may\n"
      "be a bound, or n/a to take it back; name an output again for a replicate.\n\n"
      "  labhelm correct 4 yield=77.3 'impurity=<0.05'", 1, SIZE_MAX}},
    {"note", "write a remark on an experiment", lh_command_note,
     {"labhelm note ID TEXT", "Sets the experiment's note. An empty one removes it.\n\n"
      "  labhelm note 4 'new bottle of base'", 2, SIZE_MAX}},
    {"import", "add or update results from a spreadsheet", lh_command_import,
     {"labhelm import SHEET|FOLDER [--as NAME=VALUE] [--sheet NAME] [--skip-bad-rows]",
      "Adds the rows of a CSV or .xlsx file that the campaign does not have yet, and applies the edits in an\n"
      "export: all of them, or none if a row cannot be read. It says what it changed.\n"
      "With --as, it takes another campaign's export or state folder as a related task.\n\n"
      "  labhelm import last-year.csv\n  labhelm import edited.xlsx --state snar.labhelm\n"
      "  labhelm import first.labhelm --as substrate=A", 1, 1}},
    {"export", "write all experiments as a spreadsheet", lh_command_export,
     {"labhelm export [FILE]",
      "Writes every experiment as CSV, or as a workbook if FILE ends in .xlsx. Edit it, and import it again.\n\n"
      "  labhelm export --state snar.labhelm results.csv", 0, 1}},
    {"report", "write the dashboard as one HTML file", lh_command_report,
     {"labhelm report [CONFIG --data SHEET] [FILE]",
      "Writes the dashboard, with all the data, as one file that needs no controller.\n\n"
      "  labhelm report --state snar.labhelm snar.html\n"
      "  labhelm report campaign.yaml --data results.csv report.html", 0, 2}},
    {"keygen", "make keys for the controller and its clients", lh_command_keygen,
     {"labhelm keygen NAME...",
      "Writes NAME.key, the secret key that only its owner can read, and NAME.pub, the public one.\n\n"
      "  labhelm keygen controller reactor", 1, SIZE_MAX}},
    {"backup", "copy a campaign, even while it runs", lh_command_backup,
     {"labhelm backup --state DIR FOLDER",
      "Makes FOLDER a state folder that holds a consistent copy of the campaign.\n\n"
      "  labhelm backup --state snar.labhelm /mnt/safe/snar-friday", 0, 2}},
};
// clang-format on

int lh_emit(lh_text *result, const char *path) {
    lh_fault fault;
    bool written = true;
    if (path && strcmp(path, "-") != 0)
        written = lh_file_write(path, result->bytes, result->size, 0666, &fault);
    else if (fputs(result->bytes ? result->bytes : "", stdout) < 0 || fflush(stdout) != 0)
        written = lh_fail(&fault, "cannot write the result: %m");
    free(result->bytes);
    *result = (lh_text){0};
    return written ? 0 : lh_complain(&fault, LH_EXIT_FAILED);
}

static void list_commands(FILE *out) {
    (void)fputs("Usage: labhelm COMMAND [ARGUMENT...]\n\nRuns a laboratory's experiments, choosing each next "
                "batch to find "
                "the best settings\nthat meet limits known only by measuring.\n\nCommands:\n",
                out);
    for (size_t i = 0; i < LH_COUNT(commands); i++)
        (void)fprintf(out, "  %-10s %s\n", commands[i].name, commands[i].summary);
    (void)fputs("\nFor example:\n  labhelm init campaign.yaml\n  labhelm check campaign.yaml\n  labhelm run "
                "campaign.yaml\n\n"
                "labhelm COMMAND --help tells more.\n",
                out);
}

/* Before main, OpenBLAS starts a thread for each core unless its environment says otherwise. We use none of
 * them, and they would spin, map memory and take our signals. So start again with that setting, then drop it,
 * so that adapters do not inherit it. */
static void restart_without_blas_threads(char **argv) {
    const char *threads = getenv("OPENBLAS_NUM_THREADS"), *before = getenv("LABHELM_BLAS_THREADS");
    if (before) {
        if (*before)
            setenv("OPENBLAS_NUM_THREADS", before, true);
        else
            unsetenv("OPENBLAS_NUM_THREADS");
        unsetenv("LABHELM_BLAS_THREADS");
    } else if (!threads || strcmp(threads, "1") != 0) {
        char *self = lh_path_of_program();
        setenv("LABHELM_BLAS_THREADS", threads ? threads : "", true);
        setenv("OPENBLAS_NUM_THREADS", "1", true);
        execv(self, argv);
        free(self);
    }
}

int main(int argc, char **argv) {
    restart_without_blas_threads(argv);
    /* Each further heap reserves 64 MiB of address space. */
    mallopt(M_ARENA_MAX, 2);
    const char *name = argc > 1 ? argv[1] : "";
    lh_nearest nearest = {0};
    for (const lh_command *command = commands; command < commands + LH_COUNT(commands); command++) {
        if (strcmp(command->name, name) == 0)
            return command->run(command, argv + 2);
        lh_nearest_offer(&nearest, name, command->name);
    }
    if (strcmp(name, "--version") == 0)
        return printf("labhelm %s\n", LH_VERSION) < 0;
    bool help = lh_name_index((const char *const[]){"--help", "-h", "help", NULL}, name) >= 0;
    if (help || !*name)
        list_commands(help ? stdout : stderr);
    else
        lh_log("unknown command '%s'; the nearest is '%s'. See labhelm --help", name, nearest.name);
    return help ? 0 : LH_EXIT_USAGE;
}
