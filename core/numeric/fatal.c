#include "core/numeric/fatal.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

void lh_fatal(const char *format, ...) {
    char message[256];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    (void)fprintf(stderr, "liblabhelm: %s\n", message);
    abort();
}
