#include "adapters/device/shared.h"

#include "common/base/file.h"

#include <stdlib.h>
#include <unistd.h>

static char *existing(const char *folder, const char *relative) {
    char *path = lh_format("%s/%s", folder, relative);
    if (access(path, F_OK) == 0)
        return path;
    free(path);
    return NULL;
}

char *lh_shared_path(const char *relative) {
    char *program = lh_path_of_program();
    char *share = lh_path_beside(program, "../share/labhelm");
    char *pointer = lh_path_beside(program, "../source-folder");
    char *path = existing(share, relative);
    lh_text sources = {0};
    lh_fault ignored;
    if (!path && lh_file_read(pointer, 1, &sources, &ignored) && sources.size)
        path = existing(sources.bytes, relative);
    free(sources.bytes);
    free(pointer);
    free(share);
    free(program);
    return path;
}
