/* A workbook's zip archive, whose parts are XML. It bounds the time and memory that a file can cost. */
#ifndef LH_PACKAGE_H
#define LH_PACKAGE_H

#include "common/base/text.h"

enum { LH_PACKED_MEBIBYTES = 64, LH_UNPACKED_MEBIBYTES = 128 };

typedef struct lh_package lh_package;

/* Names come without their namespace prefix. A handler that has set the fault returns false. */
typedef struct {
    bool (*start)(void *context, const char *name, const char **attributes);
    bool (*end)(void *context, const char *name, char *text); /* may be NULL; the text since the last tag */
    const bool *enough; /* if given, only the start of the part is wanted: until this turns true */
} lh_xml_handlers;

/* Borrows all three. Every later failure goes to this `fault`. */
lh_package *lh_package_open(const char *file, const void *bytes, size_t size, lh_fault *fault);
void lh_package_close(lh_package *package);

bool lh_package_has(const lh_package *package, const char *part);
bool lh_package_parse(lh_package *package, const char *part, lh_xml_handlers handlers, void *context);

/* Says that the workbook is damaged, and why. Returns false. */
bool lh_package_fail(const lh_package *package, const char *format, ...) LH_PRINTF(2);

/* "" if there is none. */
const char *lh_xml_attribute(const char **attributes, const char *name);

#endif
