#include "common/base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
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

static bool starts_with(const lh_text *content, const char *mark, size_t size) {
    return content->size >= size && memcmp(content->bytes, mark, size) == 0;
}

/* NULL for UTF-8. */
static const char *encoding_of(const lh_text *content) {
    const char *b = content->bytes;
    if (starts_with(content, "\xff\xfe\0\0", 4) || starts_with(content, "\0\0\xfe\xff", 4))
        return "UTF-32";
    if (starts_with(content, "\xff\xfe", 2) || starts_with(content, "\xfe\xff", 2))
        return "UTF-16";
    if (content->size >= 4 && (!b[0]) != (!b[1]) && (!b[0]) == (!b[2]) && (!b[1]) == (!b[3]))
        return b[0] ? "UTF-16LE" : "UTF-16BE";
    bool marked = starts_with(content, "\xef\xbb\xbf", 3);
    /* UTF-8 with a stray byte would pass as Windows-1252, with each of its accents garbled. */
    size_t sequences = 0, strays = 0;
    for (size_t at = 0; at < content->size; at++) {
        for (size_t end = at + lh_utf8_prefix(b + at, content->size - at); at < end; at++)
            sequences += (unsigned char)b[at] >= 0xc0;
        strays += at < content->size;
    }
    return marked || sequences >= strays ? NULL : "WINDOWS-1252";
}

static bool convert(lh_text *content, const char *encoding) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return false;
    lh_text converted = {0};
    char *in = content->bytes, chunk[65536];
    size_t left = content->size;
    bool valid = true;
    do {
        char *out = chunk;
        size_t room = sizeof chunk;
        valid = iconv(converter, &in, &left, &out, &room) != (size_t)-1 || errno == E2BIG;
        lh_text_add(&converted, chunk, sizeof chunk - room);
    } while (valid && left);
    iconv_close(converter);
    free(content->bytes);
    *content = converted;
    return valid;
}

bool lh_text_decode(lh_text *content, const char *name, lh_fault *fault) {
    if (starts_with(content, "PK\3\4", 4) || starts_with(content, "\xd0\xcf\x11\xe0", 4))
        return lh_fail(fault, "%s is a workbook or an archive, not text: save the sheet as CSV UTF-8", name);
    const char *encoding = encoding_of(content);
    if (encoding && !convert(content, encoding))
        return lh_fail(fault, "%s is not text in UTF-8, UTF-16 or Windows-1252: save it as UTF-8", name);
    size_t kept = 0, line = 1, valid = lh_utf8_prefix(content->bytes, content->size);
    /* Some programs end a file with NULs, or with the end mark of DOS. */
    while (content->size &&
           (content->bytes[content->size - 1] == '\0' || content->bytes[content->size - 1] == 0x1a))
        content->size--;
    for (size_t at = starts_with(content, "\xef\xbb\xbf", 3) ? 3 : 0; at < content->size; at++) {
        char c = content->bytes[at];
        if (c == '\0' || at >= valid)
            return lh_fail(fault, "%s:%zu: this is not text, or its encodings are mixed: save it as UTF-8",
                           name, line);
        if (c == '\r' && content->bytes[at + 1] == '\n')
            continue;
        line += c == '\r' || c == '\n';
        content->bytes[kept++] = (char)(c == '\r' ? '\n' : c);
    }
    content->bytes[content->size = kept] = '\0';
    return true;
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
    for (ssize_t wrote;
         file >= 0 && done < size && (wrote = write(file, (const char *)bytes + done, size - done)) > 0;)
        done += (size_t)wrote;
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
