/* Number formats: a workbook stores 77% as 0.77, and a date as a count of days. */
#include "common/table/xlsx/workbook.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

static lh_shown shown_by_id(size_t id) {
    if (id == 9 || id == 10 || id == 67 || id == 68)
        return LH_SHOWN_PERCENT;
    if ((id >= 18 && id <= 21) || (id >= 45 && id <= 47) || id == 32 || id == 33)
        return LH_SHOWN_TIME;
    /* From 27 on, these are East Asian and Thai. */
    bool date =
        (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58) || (id >= 71 && id <= 81);
    return date ? LH_SHOWN_DATE : LH_SHOWN_PLAIN;
}

static lh_format_section for_any_number(lh_shown shown) {
    return (lh_format_section){.below = true, .at = true, .above = true, .shown = shown};
}

lh_number_format lh_format_by_id(size_t id) {
    return (lh_number_format){{for_any_number(shown_by_id(id))}};
}

/* What stands in one section of a format's code. */
typedef struct {
    lh_format_section served; /* by its condition, if it has one */
    bool conditional;
    bool percent, percent_sign; /* the sign that multiplies; and one that is only text */
    bool date, clock, month, digits, text;
} section_code;

/* Between square brackets: a condition such as <=1, elapsed time such as h, a colour or a language. */
static void read_brackets(section_code *code, const char *inside, size_t length) {
    size_t signs = strspn(inside, "<>= ");
    code->clock |= length && strspn(inside, "hmsHMS") == length;
    code->percent_sign |= *inside == '$' && memchr(inside, '%', length);
    if (!signs)
        return;
    char *end;
    double limit = strtod(inside + signs, &end);
    code->conditional = true;
    code->served = (lh_format_section){.below = memchr(inside, '<', signs),
                                       .at = memchr(inside, '=', signs),
                                       .above = memchr(inside, '>', signs),
                                       .limit = *end == '%' ? limit / 100 : limit};
}

/* Returns the semicolon or the NUL that ends it. */
static const char *read_section(const char *at, section_code *code) {
    for (; *at && *at != ';'; at++) {
        int c = tolower((unsigned char)*at);
        if (c == '"' || c == '[') {
            size_t length = strcspn(at + 1, c == '"' ? "\"" : "]");
            if (c == '[')
                read_brackets(code, at + 1, length);
            else
                code->percent_sign |= memchr(at + 1, '%', length) != NULL;
            at += length + (at[length + 1] != '\0');
        } else if (strchr("\\_*", c)) {
            code->percent_sign |= c == '\\' && at[1] == '%';
            at += at[1] != '\0';
        } else {
            code->percent |= c == '%';
            code->text |= c == '@';
            code->date |= c == 'y' || c == 'd';
            code->clock |= c == 'h' || c == 's';
            code->month |= c == 'm';
            /* Digits before any of those make them a unit that was left unquoted, as in 0.0 mm. */
            code->digits |= !code->date && !code->clock && !code->month &&
                            (strchr("0#?", c) || strncasecmp(at, "general", 7) == 0);
        }
    }
    return at;
}

static bool shows_its_number(const section_code *code) {
    return code->digits || code->date || code->clock || code->month;
}

static lh_shown shown_by(const section_code *code) {
    if (!code->digits && shows_its_number(code))
        return code->date || !code->clock ? LH_SHOWN_DATE : LH_SHOWN_TIME;
    if (code->percent)
        return LH_SHOWN_PERCENT;
    return code->percent_sign ? LH_SHOWN_IN_PERCENT : LH_SHOWN_PLAIN;
}

/* Without conditions, the sections are for positive numbers, negative ones and zero. The last takes all that
 * is left, and of two the first takes zero. */
static lh_format_section served_by(const section_code *code, size_t index, size_t count) {
    if (code->conditional)
        return code->served;
    if (index + 1 == count)
        return for_any_number(LH_SHOWN_PLAIN);
    return (lh_format_section){.below = index == 1, .at = count == 2, .above = index == 0};
}

lh_number_format lh_format_by_code(const char *code) {
    section_code sections[LH_FORMAT_SECTIONS] = {0};
    size_t count = 0;
    while (count < LH_FORMAT_SECTIONS) {
        const char *end = read_section(code, &sections[count++]);
        if (*end != ';')
            break;
        code = end + 1;
    }
    if (count > 1 && sections[count - 1].text)
        count--;
    /* A section of words alone, as in [<0.001]"trace";0.0%, hides a number on the scale of the others. */
    size_t usual = 0;
    while (usual + 1 < count && !shows_its_number(&sections[usual]))
        usual++;
    lh_number_format format = {0};
    for (size_t i = 0; i < count; i++) {
        format.sections[i] = served_by(&sections[i], i, count);
        format.sections[i].shown = shown_by(&sections[shows_its_number(&sections[i]) ? i : usual]);
    }
    return format;
}

static bool serves(const lh_format_section *section, double value) {
    if (value < section->limit)
        return section->below;
    return value > section->limit ? section->above : section->at;
}

lh_shown lh_format_shows(const lh_number_format *format, double value) {
    bool fractions_in_percent = false;
    lh_shown shown = LH_SHOWN_PLAIN;
    for (size_t i = format ? LH_FORMAT_SECTIONS : 0; i-- > 0;) {
        const lh_format_section *section = &format->sections[i];
        fractions_in_percent |= section->shown == LH_SHOWN_PERCENT;
        if (serves(section, value))
            shown = section->shown;
    }
    /* [<1]0.0%;0.0 is made for a column that holds both 0.773 and 55. */
    return shown == LH_SHOWN_PLAIN && fractions_in_percent && value >= 1 ? LH_SHOWN_IN_PERCENT : shown;
}

lh_digits lh_shown_text(double value, lh_shown shown, bool from_1904) {
    enum { DAY = 86400, LAST_DAY = 2958465 };
    lh_digits out = {"an impossible date"};
    if (shown == LH_SHOWN_PLAIN || shown == LH_SHOWN_IN_PERCENT)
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
    /* Excel's calendar has a 29 February 1900, which never was, as day 60. */
    long long days_to_1970 = value < 60 ? 25568 : 25569;
    if (from_1904)
        days_to_1970 = 24107;
    time_t moment = (time_t)(seconds - days_to_1970 * DAY);
    struct tm parts;
    if (gmtime_r(&moment, &parts))
        (void)strftime(out.text, sizeof out.text, seconds % DAY ? "%Y-%m-%d %H:%M:%S" : "%Y-%m-%d", &parts);
    return out;
}
