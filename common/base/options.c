#include "common/base/options.h"

#include "common/base/text.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const lh_option *named(const lh_option *option) {
    while (option && !option->name)
        option = option->more;
    return option;
}

static _Noreturn void show_help(const lh_command_help *help, const lh_option *options) {
    printf("Usage: %s\n\n%s\n\nOptions:\n", help->usage, help->about);
    for (const lh_option *o = named(options); o; o = named(o + 1)) {
        int width = printf("  --%s %s", o->name, o->placeholder ? o->placeholder : "");
        printf("%*s%s\n", width < 26 ? 28 - width : 2, "", o->help);
    }
    printf("  --help, --version\n");
    exit(0);
}

static _Noreturn void exit_with_usage(const lh_command_help *help, const lh_fault *fault) {
    lh_log("%s", fault->message);
    (void)fprintf(stderr, "Usage: %s\nSee --help for more.\n", help->usage);
    exit(LH_EXIT_USAGE);
}

static const lh_option *find(const lh_option *options, const char *word, lh_fault *fault) {
    const char *name = word + strspn(word, "-");
    size_t length = strcspn(name, "=");
    lh_nearest nearest = {0};
    for (const lh_option *o = named(options); o; o = named(o + 1)) {
        if (name == word + 2 && strlen(o->name) == length && strncmp(o->name, name, length) == 0)
            return o;
        lh_nearest_offer(&nearest, name, o->name);
    }
    lh_fail(fault, "unknown option %s; the nearest is --%s", word, nearest.name ? nearest.name : "help");
    return NULL;
}

static bool store(const lh_option *option, const char *value, lh_fault *fault) {
    double number;
    if (option->text) {
        *option->text = value;
        return true;
    }
    if (option->texts) {
        size_t count = 0;
        while (option->texts[count])
            count++;
        if ((double)count >= option->high)
            return lh_fail(fault, "--%s may be given at most %.0f times", option->name, option->high);
        option->texts[count] = value;
        return true;
    }
    if (!lh_number_parse(value, &number) || (option->whole && value[strspn(value, "0123456789")]))
        return lh_fail(fault, "--%s needs a %snumber, not '%s'", option->name, option->whole ? "whole " : "",
                       value);
    if (option->low < option->high && (number < option->low || number > option->high))
        return lh_fail(fault, "--%s must be from %.15g to %.15g", option->name, option->low, option->high);
    errno = 0;
    if (option->whole)
        *option->whole = strtoull(value, NULL, 10);
    else
        *option->number = number;
    return errno == 0 || lh_fail(fault, "--%s is too large", option->name);
}

/* Advances `*cursor` past the option's value, if that is a word of its own. */
static bool take_option(char ***cursor, const lh_option *options, lh_fault *fault) {
    const lh_option *option = find(options, **cursor, fault);
    if (!option)
        return false;
    const char *equals = strchr(**cursor, '=');
    if (option->given)
        *option->given = true;
    if (option->flag) {
        *option->flag = true;
        return !equals || lh_fail(fault, "--%s takes no value", option->name);
    }
    const char *value = equals ? equals + 1 : *++*cursor;
    return value ? store(option, value, fault) : lh_fail(fault, "--%s needs a value", option->name);
}

size_t lh_options_parse(char **words, const lh_command_help *help, const lh_option *options) {
    size_t count = 0;
    bool literal = false;
    lh_fault fault;
    for (char **cursor = words; *cursor; cursor++) {
        const char *word = *cursor;
        if (literal || word[0] != '-' || !word[1]) {
            words[count++] = *cursor;
        } else if (strcmp(word, "--") == 0) {
            literal = true;
        } else if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0) {
            show_help(help, options);
        } else if (strcmp(word, "--version") == 0) {
            printf("%s %s\n", program_invocation_short_name, LH_VERSION);
            exit(0);
        } else if (!take_option(&cursor, options, &fault)) {
            exit_with_usage(help, &fault);
        }
    }
    words[count] = NULL;
    if (count >= help->least && count <= help->most)
        return count;
    if (count < help->least)
        lh_fail(&fault, "an argument is missing");
    else
        lh_fail(&fault, "unexpected argument '%s'", words[help->most]);
    exit_with_usage(help, &fault);
}
