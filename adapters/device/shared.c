#include "adapters/device/shared.h"

#include "common/base/file.h"

#include <stdlib.h>
#include <unistd.h>

char *lh_shared_path(const char *relative) {
    char *program = lh_path_of_program();
    char *share = lh_path_beside(program, "../share/labhelm");
    char *path = lh_format("%s/%s", share, relative);
    free(share);
    free(program);
    if (access(path, F_OK) == 0)
        return path;
    free(path);
    return NULL;
}
