#include "adapters/device/drivers/codec/field.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define DIGITS "0123456789"

enum {
    MAX_WIDTH = 40,
    MAX_PRECISION = 15,
    MAX_DECIMALS = 40,
    MAX_HEX_DIGITS = 12, /* a double holds them all */
    PLAIN_DECIMALS = 4,
    MAX_NUMBER = 400,
};

static bool is_hex(const lh_field *field) {
    return field->type == 'x' || field->type == 'X';
}

static bool take(const char **at, char wanted) {
    if (**at != wanted)
        return false;
    (*at)++;
    return true;
}

/* -1 if there is none. */
static int take_count(const char **at) {
    int count = -1;
    for (int i = 0; i < 2 && **at >= '0' && **at <= '9'; i++, (*at)++)
        count = (count < 0 ? 0 : 10 * count) + (**at - '0');
    return count;
}

size_t lh_field_parse(const char *text, lh_field *field) {
    const char *at = text;
    *field = (lh_field){0};
    if (!take(&at, ':'))
        return *at == '}';
    field->left = take(&at, '<');
    field->plus = take(&at, '+');
    field->zeros = take(&at, '0');
    int width = take_count(&at);
    bool point = take(&at, '.');
    int precision = point ? take_count(&at) : 6;
    field->is_unsigned = take(&at, 'U');
    if (!*at || !strchr("fdeEgnxX", *at) || at[1] != '}')
        return 0;
    field->type = *at;
    field->width = width < 0 ? 0 : width;
    bool fractional = strchr("feEg", *at);
    field->precision = fractional ? precision : 0;
    if (width > MAX_WIDTH || precision < (*at == 'g') || precision > MAX_PRECISION ||
        (point && !fractional) || (field->left && field->zeros) || (*at == 'n' && !field->width))
        return 0;
    /* Two's complement needs a width, to say which bit is the sign. */
    if (is_hex(field) ? field->plus || width > MAX_HEX_DIGITS || (!field->width && !field->is_unsigned)
                      : field->is_unsigned)
        return 0;
    return (size_t)(at + 2 - text);
}

static double hex_span(const lh_field *field) {
    return ldexp(1, 4 * (field->width ? field->width : MAX_HEX_DIGITS));
}

void lh_field_range(const lh_field *field, double *low, double *high) {
    *low = -INFINITY;
    *high = INFINITY;
    if (is_hex(field)) {
        *low = field->is_unsigned ? 0 : -hex_span(field) / 2;
        *high = *low + hex_span(field) - 1;
    } else if (field->width && field->type != 'e' && field->type != 'E') {
        int decimals = field->type == 'f' ? field->precision : 0;
        int digits = field->width - (decimals ? decimals + 1 : 0);
        double step = pow(10, -decimals);
        *low = digits > 1 ? step - pow(10, digits - 1) : 0;
        *high = pow(10, digits - field->plus) - step;
    }
}

static int decimals_for_digits(double number, int significant) {
    char text[MAX_PRECISION + 16];
    (void)snprintf(text, sizeof text, "%.*e", significant - 1, number);
    const char *exponent = strchr(text, 'e');
    return (int)fmin(significant - 1 - (exponent ? (double)strtol(exponent + 1, NULL, 10) : 0), MAX_DECIMALS);
}

/* The decimals of a plain {}: four, or more where four would send 7.6e-6 as 0. Below 1e-15 a number is only
 * rounding error. */
static int plain_decimals(double number) {
    double scale = pow(10, PLAIN_DECIMALS);
    if (fabs(number) < 1e-15 || fabs(number) > 1 || fabs(round(number * scale) / scale / number - 1) <= 0.01)
        return PLAIN_DECIMALS;
    return decimals_for_digits(number, PLAIN_DECIMALS);
}

int lh_field_decimals(const lh_field *field, double number) {
    int decimals = field->precision;
    switch (field->type) {
    case 0:
        return plain_decimals(number);
    case 'e':
    case 'E':
        return decimals_for_digits(number, field->precision + 1);
    case 'g':
        return decimals_for_digits(number, field->precision);
    case 'n':
        decimals = field->width;
        while (decimals && snprintf(NULL, 0, field->plus ? "%+.*f" : "%.*f", decimals, number) > field->width)
            decimals--;
        return decimals;
    default:
        return decimals;
    }
}

static char *digits_of(const lh_field *field, double number) {
    if (is_hex(field)) {
        unsigned long long bits = (unsigned long long)(number < 0 ? number + hex_span(field) : number);
        return lh_format(field->type == 'x' ? "%llx" : "%llX", bits);
    }
    if (field->type == 'e' || field->type == 'E')
        return lh_format(field->type == 'e' ? "%.*e" : "%.*E", field->precision, fabs(number));
    int decimals = lh_field_decimals(field, number);
    if (decimals < 0)
        return lh_format("%.0f", round(fabs(number) / pow(10, -decimals)) * pow(10, -decimals));
    return lh_format("%.*f", decimals, fabs(number));
}

char *lh_field_format(const lh_field *field, double number) {
    double low, high;
    lh_field_range(field, &low, &high);
    number = is_hex(field) ? round(number) : number;
    if (!isfinite(number) || (is_hex(field) && (number < low || number > high)))
        return NULL;
    char *digits = digits_of(field, number);
    bool negative = number < 0 && !is_hex(field) && strtod(digits, NULL) != 0;
    const char *plus = field->plus ? "+" : "", *sign = negative ? "-" : plus;
    int spare = field->width ? field->width - (int)(strlen(sign) + strlen(digits)) : 0;
    lh_text text = {0};
    if (spare >= 0) {
        int spaces = field->zeros || field->type == 'n' ? 0 : spare;
        lh_text_printf(&text, "%*s%s", field->left ? 0 : spaces, "", sign);
        for (int i = 0; field->zeros && i < spare; i++)
            lh_text_put(&text, "0");
        lh_text_printf(&text, "%s%*s", digits, field->left ? spaces : 0, "");
    }
    free(digits);
    return text.bytes;
}

static size_t scan_hex(const lh_field *field, const char *text, double *number) {
    size_t blank = field->zeros ? 0 : strspn(text, " ");
    size_t length = strspn(text + blank, DIGITS "abcdefABCDEF");
    if (!length || length > MAX_HEX_DIGITS)
        return 0;
    char digits[MAX_HEX_DIGITS + 1] = "";
    memcpy(digits, text + blank, length);
    *number = (double)strtoull(digits, NULL, 16);
    if (!field->is_unsigned && *number >= hex_span(field) / 2)
        *number -= hex_span(field);
    return blank + length;
}

/* The grammar is ours, since strtod would also take "nan", "inf" and "0x10". */
static size_t scan_decimal(const lh_field *field, const char *text, bool fixed, double *number) {
    const char *at = text + strspn(text, " ");
    bool negative = take(&at, '-');
    if (!negative && !take(&at, '+') && field->plus)
        return 0;
    at += strspn(at, " ");
    const char *start = at;
    size_t whole = strspn(at, DIGITS);
    at += whole;
    bool point = take(&at, '.');
    size_t decimals = strspn(at, DIGITS);
    at += decimals;
    if (whole + decimals == 0 || (whole == 1 && !point && *start == '0' && (*at == 'x' || *at == 'X')) ||
        (fixed && field->type == 'f' && decimals != (size_t)field->precision))
        return 0;
    if (*at == 'e' || *at == 'E') {
        const char *exponent = at + 1 + (at[1] == '+' || at[1] == '-');
        size_t length = strspn(exponent, DIGITS);
        at = length ? exponent + length : at;
    }
    size_t length = (size_t)(at - start);
    if (length >= MAX_NUMBER || (field->type == 'd' && length != whole))
        return 0;
    char digits[MAX_NUMBER];
    memcpy(digits, start, length);
    digits[length] = '\0';
    *number = negative ? -strtod(digits, NULL) : strtod(digits, NULL);
    return (size_t)(at - text);
}

size_t lh_field_scan(const lh_field *field, const char *text, double *number) {
    size_t width = field->type == 'n' ? 0 : (size_t)field->width;
    char part[MAX_WIDTH + 1] = "";
    if (width) {
        if (strnlen(text, width) < width)
            return 0;
        text = memcpy(part, text, width);
    }
    size_t length = is_hex(field) ? scan_hex(field, text, number) : scan_decimal(field, text, width, number);
    if (length && width && field->left)
        length += strspn(text + length, " ");
    return !width || length == width ? length : 0;
}
