/* Number formats: a workbook stores 77% as 0.77, and a date as a count of days. */
#include "common/table/xlsx/workbook.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <time.h>

lh_shown lh_shown_by_id(size_t id) {
    if (id == 9 || id == 10 || id == 67 || id == 68)
        return LH_SHOWN_PERCENT;
    if ((id >= 18 && id <= 21) || (id >= 45 && id <= 47) || id == 32 || id == 33)
        return LH_SHOWN_TIME;
    /* From 27 on, these are East Asian and Thai. */
    bool date =
        (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58) || (id >= 71 && id <= 81);
    return date ? LH_SHOWN_DATE : LH_SHOWN_PLAIN;
}

lh_shown lh_shown_by_code(const char *code) {
    bool percent = false, date = false, clock = false, month = false, digits = false;
    for (const char *at = code; *at && *at != ';'; at++) {
        int c = tolower((unsigned char)*at);
        if (c == '"' || c == '[') {
            size_t length = strcspn(at + 1, c == '"' ? "\"" : "]");
            clock |= c == '[' && length && strspn(at + 1, "hmsHMS") == length;
            at += length + (at[length + 1] != '\0');
        } else if (strchr("\\_*", c)) {
            at += at[1] != '\0';
        } else {
            percent |= c == '%';
            date |= c == 'y' || c == 'd';
            clock |= c == 'h' || c == 's';
            month |= c == 'm';
            /* Digits before any of those make them a unit that was left unquoted, as in 0.0 mm. */
            digits |= !date && !clock && !month && (strchr("0#?", c) || strncasecmp(at, "general", 7) == 0);
        }
    }
    if (digits || !(date || clock || month))
        return percent ? LH_SHOWN_PERCENT : LH_SHOWN_PLAIN;
    return date || !clock ? LH_SHOWN_DATE : LH_SHOWN_TIME;
}

lh_digits lh_shown_text(double value, lh_shown shown, bool from_1904) {
    enum { DAY = 86400, LAST_DAY = 2958465 };
    lh_digits out = {"an impossible date"};
    if (shown == LH_SHOWN_PLAIN)
        return lh_number_text(value);
    if (shown == LH_SHOWN_PERCENT) {
        /* Fifteen digits, so that 0.07 gives 7 and not 7.000000000000001. */
        (void)snprintf(out.text, sizeof out.text, "%.15g", 100 * value);
        return out;
    }
    if (fabs(value) > LAST_DAY)
        return out;
    long long seconds = llround(fabs(value) * DAY);
    if (shown == LH_SHOWN_TIME || value < 1) {
        (void)snprintf(out.text, sizeof out.text, "%s%02lld:%02d:%02d", value < 0 ? "-" : "", seconds / 3600,
                       (int)(seconds / 60 % 60), (int)(seconds % 60));
        return out;
    }
    /* The usual calendar counts a 29 February 1900. */
    long long days_to_1970 = from_1904 ? 24107 : 25569 - (value < 60);
    time_t moment = (time_t)(seconds - days_to_1970 * DAY);
    struct tm parts;
    if (gmtime_r(&moment, &parts))
        (void)strftime(out.text, sizeof out.text, seconds % DAY ? "%Y-%m-%d %H:%M:%S" : "%Y-%m-%d", &parts);
    return out;
}
