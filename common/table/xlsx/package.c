#include "common/table/xlsx/package.h"

#include <expat.h>
#include <stdlib.h>
#include <string.h>
#include <zip.h>

/* Expat keeps each open element, each distinct name, and the whole of an unfinished tag. */
enum { MAX_DEPTH = 64, MAX_NAMES = 2048, NAME_SLOTS = 1 << 15, LONGEST_TOKEN = 1 << 20, CHUNK = 1 << 16 };

struct lh_package {
    const char *file;
    zip_t *zip;
    size_t unpacked;
    lh_fault *fault;
};

typedef struct {
    lh_package *package;
    XML_Parser parser;
    lh_xml_handlers handlers;
    void *context;
    lh_text text;
    size_t depth, names, last_tag;
    uint64_t salt;
    bool failed, seen[NAME_SLOTS];
} part_reader;

bool lh_package_fail(const lh_package *package, const char *format, ...) {
    char cause[256];
    LH_FORMAT_ARGUMENTS(cause, format);
    return lh_fail(
        package->fault,
        "%s is a damaged or unfinished workbook (%s): save it again, or save the sheet as CSV UTF-8",
        package->file, cause);
}

static bool fail_encrypted(const char *file, lh_fault *fault) {
    return lh_fail(fault, "%s is encrypted: save it without a password, or save the sheet as CSV UTF-8",
                   file);
}

lh_package *lh_package_open(const char *file, const void *bytes, size_t size, lh_fault *fault) {
    static const char encrypted[] = "E\0n\0c\0r\0y\0p\0t\0e\0d\0P\0a\0c\0k\0a\0g\0e";
    if (size >= 4 && memcmp(bytes, "\xd0\xcf\x11\xe0", 4) == 0) {
        if (memmem(bytes, size, encrypted, sizeof encrypted))
            fail_encrypted(file, fault);
        else
            lh_fail(fault, "%s is in the old .xls format: save it as .xlsx, or save the sheet as CSV UTF-8",
                    file);
        return NULL;
    }
    if (size > (size_t)LH_PACKED_MEBIBYTES << 20) {
        lh_fail_as(fault, "too_large", "%s is larger than the limit of %d MiB for a workbook", file,
                   LH_PACKED_MEBIBYTES);
        return NULL;
    }
    lh_package *package = lh_alloc(1, sizeof *package);
    *package = (lh_package){.file = file, .fault = fault};
    zip_error_t error;
    zip_error_init(&error);
    zip_source_t *source = zip_source_buffer_create(bytes, size, 0, &error);
    package->zip = source ? zip_open_from_source(source, ZIP_RDONLY, &error) : NULL;
    if (!package->zip) {
        lh_package_fail(package, "%s", zip_error_strerror(&error));
        zip_source_free(source);
        free(package);
        package = NULL;
    }
    zip_error_fini(&error);
    return package;
}

void lh_package_close(lh_package *package) {
    if (package)
        zip_discard(package->zip);
    free(package);
}

bool lh_package_has(const lh_package *package, const char *part) {
    return zip_name_locate(package->zip, part, ZIP_FL_NOCASE) >= 0;
}

static const char *local_name(const char *name) {
    const char *colon = strchr(name, ':');
    return colon ? colon + 1 : name;
}

const char *lh_xml_attribute(const char **attributes, const char *name) {
    for (; *attributes; attributes += 2)
        if (strcmp(local_name(*attributes), name) == 0 && strncmp(*attributes, "xmlns", 5) != 0)
            return attributes[1];
    return "";
}

static void stop(part_reader *r) {
    r->failed = true;
    XML_StopParser(r->parser, XML_FALSE);
}

static void count_name(part_reader *r, const char *name) {
    uint64_t hash = lh_hash(r->salt, name, strlen(name));
    bool *seen = &r->seen[(hash ^ hash >> 32) % NAME_SLOTS];
    r->names += !*seen;
    *seen = true;
}

static void pass_tag(part_reader *r) {
    r->last_tag = (size_t)XML_GetCurrentByteIndex(r->parser);
    r->text.size = 0;
    r->text.bytes[0] = '\0';
}

static void on_start(void *context, const char *name, const char **attributes) {
    part_reader *r = context;
    if (r->failed)
        return;
    pass_tag(r);
    count_name(r, name);
    for (const char **attribute = attributes; *attribute; attribute += 2)
        count_name(r, *attribute);
    bool plain = (++r->depth <= MAX_DEPTH && r->names <= MAX_NAMES) ||
                 lh_package_fail(r->package, "its XML is past the limit of depth or of names");
    if (!plain || !r->handlers.start(r->context, local_name(name), attributes))
        stop(r);
}

static void on_end(void *context, const char *name) {
    part_reader *r = context;
    if (r->failed)
        return;
    r->depth--;
    if (r->handlers.end && !r->handlers.end(r->context, local_name(name), r->text.bytes))
        stop(r);
    pass_tag(r);
}

static void on_text(void *context, const char *text, int length) {
    lh_text_add(&((part_reader *)context)->text, text, (size_t)length);
}

/* Entities can be declared nowhere else, and no workbook needs one. */
static void on_doctype(void *context, const char *name, const char *system_id, const char *public_id,
                       int subset) {
    (void)name;
    (void)system_id;
    (void)public_id;
    (void)subset;
    part_reader *r = context;
    lh_package_fail(r->package, "its XML has a DOCTYPE, which could declare entities");
    stop(r);
}

static bool check_room(const lh_package *package, zip_uint64_t more) {
    size_t limit = (size_t)LH_UNPACKED_MEBIBYTES << 20;
    return more <= limit - package->unpacked ||
           lh_fail_as(package->fault, "too_large",
                      "%s unpacks to more than the limit of %d MiB: save the sheet as CSV UTF-8",
                      package->file, LH_UNPACKED_MEBIBYTES);
}

static bool feed(part_reader *r, zip_file_t *file, const char *part, zip_uint64_t stated) {
    char chunk[CHUNK];
    for (size_t fed = 0; !r->handlers.enough || !*r->handlers.enough;) {
        zip_int64_t got = zip_fread(file, chunk, sizeof chunk);
        if (got < 0)
            return lh_package_fail(r->package, "%s: %s", part, zip_file_strerror(file));
        if (!check_room(r->package, (zip_uint64_t)got))
            return false;
        r->package->unpacked += (size_t)got;
        fed += (size_t)got;
        if (fed > stated)
            return lh_package_fail(r->package, "%s unpacks past the size that it states", part);
        if (XML_Parse(r->parser, chunk, (int)got, got == 0) != XML_STATUS_OK)
            return !r->failed &&
                   lh_package_fail(r->package, "%s: %s", part, XML_ErrorString(XML_GetErrorCode(r->parser)));
        if (fed - r->last_tag > LONGEST_TOKEN)
            return lh_package_fail(r->package, "%s has a tag or text past the limit of 1 MiB", part);
        if (got == 0)
            break;
    }
    return true;
}

bool lh_package_parse(lh_package *package, const char *part, lh_xml_handlers handlers, void *context) {
    zip_stat_t status;
    if (zip_stat(package->zip, part, ZIP_FL_NOCASE, &status) != 0)
        return lh_package_fail(package, "it lacks %s", part);
    if (status.encryption_method != ZIP_EM_NONE)
        return fail_encrypted(package->file, package->fault);
    if (!handlers.enough && !check_room(package, status.size))
        return false;
    zip_file_t *file = zip_fopen_index(package->zip, status.index, 0);
    if (!file)
        return lh_package_fail(package, "%s: %s", part, zip_strerror(package->zip));
    part_reader *r = lh_alloc(1, sizeof *r);
    r->package = package;
    r->handlers = handlers;
    r->context = context;
    r->salt = lh_entropy();
    r->parser = XML_ParserCreate(NULL);
    if (!r->parser)
        abort();
    lh_text_put(&r->text, "");
    XML_SetUserData(r->parser, r);
    XML_SetElementHandler(r->parser, on_start, on_end);
    XML_SetCharacterDataHandler(r->parser, on_text);
    XML_SetStartDoctypeDeclHandler(r->parser, on_doctype);
    bool good = feed(r, file, part, status.size);
    XML_ParserFree(r->parser);
    zip_fclose(file);
    free(r->text.bytes);
    free(r);
    return good;
}
