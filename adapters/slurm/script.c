#include "adapters/slurm/script.h"

#include "common/base/text.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const char directive[] = "#SBATCH";

/* Like sbatch, it reads as far as the first line that is neither blank nor a comment. */
static void read_directives(const char *path, lh_text *lines) {
    struct stat status;
    FILE *file = path && stat(path, &status) == 0 && S_ISREG(status.st_mode) ? fopen(path, "re") : NULL;
    if (!file)
        return;
    char *line = NULL;
    for (size_t room = 0; getline(&line, &room, file) > 0;) {
        char first = line[strspn(line, " \t\r\n")];
        if (first && first != '#')
            break;
        if (strncmp(line, directive, strlen(directive)) == 0)
            lh_text_printf(lines, "%s\n", lh_text_trim(line));
    }
    free(line);
    (void)fclose(file);
}

/* As a shell finds it, or NULL. The caller frees it. */
static char *find_program(const char *name) {
    if (strchr(name, '/'))
        return lh_strdup(name);
    char *folders = lh_strdup(getenv("PATH")), *rest = folders, *found = NULL;
    for (char *folder; !found && (folder = strsep(&rest, ":"));) {
        char *path = lh_format("%s/%s", folder, name);
        if (access(path, X_OK) == 0)
            found = path;
        else
            free(path);
    }
    free(folders);
    return found;
}

static char *directives_of(char *const *command) {
    lh_text lines = lh_text_new();
    char *program = find_program(command[0]);
    read_directives(program, &lines);
    free(program);
    size_t script = 1;
    while (command[script] && command[script][0] == '-')
        script++;
    if (!lines.size)
        read_directives(command[script], &lines);
    return lines.bytes;
}

char *lh_batch_script(char *const *command) {
    char *directives = directives_of(command);
    char *script = lh_format("#!/bin/sh\n"
                             "%s"
                             "mkdir started || exit 1\n"
                             "\"$@\" <experiment.json >stdout.log 2>stderr.log\n"
                             "status=$?\n"
                             "echo $status >exit.part && mv exit.part exit\n"
                             "exit $status\n",
                             directives);
    free(directives);
    return script;
}

/* Cuts up a line of options, and returns the last clusters that it names, or else `clusters`. */
static const char *clusters_in(char *options, const char *clusters) {
    static const char gaps[] = " \t=\"'";
    for (char *word; (word = strtok_r(options, gaps, &options)) && *word != '#';)
        if (lh_name_index((const char *const[]){"-M", "--cluster", "--clusters", NULL}, word) >= 0)
            clusters = strtok_r(options, gaps, &options);
        else if (strncmp(word, "-M", 2) == 0)
            clusters = word + 2;
    return clusters;
}

char *lh_batch_clusters(char *const *command, const char *options) {
    char *directives = directives_of(command), *rest = directives, *own = lh_strdup(options ? options : "");
    const char *clusters = NULL;
    for (char *line; (line = strtok_r(rest, "\n", &rest));)
        clusters = clusters_in(line + strlen(directive), clusters);
    if (getenv("SBATCH_CLUSTERS"))
        clusters = getenv("SBATCH_CLUSTERS");
    if (getenv("SLURM_CLUSTERS"))
        clusters = getenv("SLURM_CLUSTERS");
    char *found = lh_strdup(clusters_in(own, clusters));
    free(directives);
    free(own);
    return found;
}
