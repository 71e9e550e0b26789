#include "common/base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

bool lh_file_read(const char *path, size_t limit, lh_text *content, lh_fault *fault) {
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return lh_fail(fault, "cannot read %s: %m", path);
    struct stat status;
    bool large = fstat(file, &status) == 0 && (size_t)status.st_size > limit << 20;
    char chunk[65536];
    ssize_t got = 0;
    lh_text_add(content, "", 0);
    while (!large && (got = read(file, chunk, sizeof chunk)) > 0) {
        large = content->size + (size_t)got > limit << 20;
        lh_text_add(content, chunk, large ? 0 : (size_t)got);
    }
    if (got < 0)
        lh_fail(fault, "cannot read %s: %m", path);
    close(file);
    return large ? lh_fail_as(fault, "too_large", "%s is larger than the limit of %zu MiB", path, limit)
                 : got >= 0;
}

static bool sync_parent(const char *path) {
    char *folder = lh_path_beside(path, ".");
    int descriptor = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    free(folder);
    if (descriptor < 0)
        return errno == EACCES;
    /* Network file systems cannot sync a folder, and do not need to. */
    bool synced = fsync(descriptor) == 0 || errno == EINVAL;
    close(descriptor);
    return synced;
}

bool lh_file_publish(const char *from, const char *to, lh_fault *fault) {
    return (rename(from, to) == 0 && sync_parent(to)) || lh_fail(fault, "cannot write %s: %m", to);
}

bool lh_file_write(const char *path, const void *bytes, size_t size, unsigned mode, lh_fault *fault) {
    char *name = lh_format(".%016llx.part", (unsigned long long)lh_entropy()),
         *draft = lh_path_beside(path, name);
    int file = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    size_t done = 0;
    while (file >= 0 && done < size) {
        ssize_t wrote = write(file, (const char *)bytes + done, size - done);
        if (wrote <= 0)
            break;
        done += (size_t)wrote;
    }
    bool written =
        (file >= 0 && done == size && fsync(file) == 0) || lh_fail(fault, "cannot write %s: %m", path);
    if (file >= 0)
        close(file);
    written = written && lh_file_publish(draft, path, fault);
    if (!written)
        unlink(draft);
    free(draft);
    free(name);
    return written;
}

bool lh_same_file(const char *a, const char *b) {
    struct stat first, second;
    return a && b && stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

bool lh_folder_make(const char *path, lh_fault *fault) {
    char *partial = lh_format("%s/", path);
    bool made = true;
    for (char *slash = strchr(partial + 1, '/'); made && slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        made = mkdir(partial, 0777) == 0 ? sync_parent(partial) : errno == EEXIST;
        *slash = '/';
    }
    if (!made)
        lh_fail(fault, "cannot make the folder %s: %m", path);
    free(partial);
    return made;
}

int lh_file_lock(const char *path) {
    int file = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (file < 0 || flock(file, LOCK_EX | LOCK_NB) == 0)
        return file;
    int cause = errno;
    close(file);
    errno = cause;
    return -1;
}

char *lh_path_beside(const char *file, const char *path) {
    const char *slash = strrchr(file, '/');
    return !slash || path[0] == '/' ? lh_strdup(path) : lh_format("%.*s/%s", (int)(slash - file), file, path);
}

char *lh_path_absolute(const char *path) {
    char *here = get_current_dir_name();
    char *full = path[0] == '/' || !here ? lh_strdup(path) : lh_format("%s/%s", here, path);
    free(here);
    return full;
}

char *lh_path_of_program(void) {
    char *path = realpath("/proc/self/exe", NULL);
    return path ? path : lh_strdup(program_invocation_name);
}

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
