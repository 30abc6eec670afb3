#include "options.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "tokens.h"

/* The settings come first, under their own numbers. */
enum {
    OPTION_SAMPLE = SETTING_COUNT,
    OPTION_TINY,
    OPTION_FOLD,
    OPTION_CONTENT,
    OPTION_CONTENT_ROWID,
    OPTION_COUNT
};

static const struct {
    const char *name;
    int64_t least, most, usual; /* of a number */
} known[OPTION_COUNT] = {
    [SETTING_BUFFER] = {"buffer", 0, 1 << 30, 64 << 10},
    [SETTING_SHARD_MB] = {"shard_mb", 1, INDEX_MAX_SHARD >> 20, 16},
    [SETTING_CACHE_MB] = {"cache_mb", 1, 1 << 20, 64},
    [SETTING_THREADS] = {"threads", 1, INDEX_MAX_THREADS, 0},
    [OPTION_SAMPLE] = {"sample", 1, INDEX_MAX_SAMPLE, INDEX_DEFAULT_SAMPLE},
    [OPTION_TINY] = {"tiny", 0, 1, 0},
    [OPTION_FOLD] = {.name = "fold"},
    [OPTION_CONTENT] = {.name = "content"},
    [OPTION_CONTENT_ROWID] = {.name = "content_rowid"},
};

const char *setting_name(setting which) {
    return known[which].name;
}

bool setting_allows(setting which, int64_t value) {
    return value == known[which].usual ||
           (value >= known[which].least && value <= known[which].most);
}

/* How much of the user's text a message repeats: not all, and no part of a character. */
static int shown(const char *text) {
    size_t length = strnlen(text, 80);
    while (length > 0 && ((unsigned char)text[length] & 0xC0) == 0x80)
        length--;
    return (int)length;
}

#define SHOWN(text) shown(text), (text)

__attribute__((format(printf, 2, 3))) static status complain(complaint *why, const char *format,
                                                             ...) {
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(why->text, sizeof why->text, format, arguments);
    va_end(arguments);
    return STATUS_INVALID;
}

static status parse_number(const char *name, const char *text, int64_t least, int64_t most,
                           int64_t *out, complaint *why) {
    int64_t value = 0;
    const char *at = text;
    while (*at >= '0' && *at <= '9' && value <= most)
        value = value * 10 + (*at++ - '0');
    if (at == text || *at || value < least || value > most)
        return complain(why,
                        "%s must be a whole number from %" PRId64 " to %" PRId64 ", not '%.*s'",
                        name, least, most, SHOWN(text));
    *out = value;
    return STATUS_OK;
}

static status parse_known_number(int option, const char *text, int64_t *out, complaint *why) {
    return parse_number(known[option].name, text, known[option].least, known[option].most, out,
                        why);
}

/* What follows "name =": one quoted token, or else all the rest as it stands. */
static char *parse_value(const host *h, const char *text) {
    token value = token_next(&text);
    for (token more = token_next(&text); more.kind != TOKEN_END; more = token_next(&text))
        value = (token){TOKEN_OTHER, value.start, (size_t)(text - value.start)};
    return token_name(h, value);
}

static int find_option(const char *name, int count) {
    for (int option = 0; option < count; option++)
        if (names_equal(name, known[option].name))
            return option;
    return -1;
}

static status set_fold(options *o, const char *value, complaint *why) {
    static const char *const modes[] = {
        [FOLD_NONE] = "none", [FOLD_CASE] = "case", [FOLD_ACCENTS] = "accents"};
    for (size_t mode = 0; mode < COUNT_OF(modes); mode++) {
        if (names_equal(value, modes[mode])) {
            o->fold = (fold_mode)mode;
            return STATUS_OK;
        }
    }
    return complain(why, "fold must be none, case or accents, not '%.*s'", SHOWN(value));
}

/* May take `*value`, and leave NULL. */
static status set_option(options *o, int option, char **value, complaint *why) {
    if (option == OPTION_FOLD)
        return set_fold(o, *value, why);
    if (option == OPTION_CONTENT || option == OPTION_CONTENT_ROWID) {
        if (!**value)
            return complain(why, "the option %s is empty: give it a name, or leave it out",
                            known[option].name);
        *(option == OPTION_CONTENT ? &o->content : &o->content_rowid) = *value;
        *value = NULL;
        return STATUS_OK;
    }
    int64_t number = 0;
    TRY(parse_known_number(option, *value, &number, why));
    if (option == OPTION_SAMPLE)
        o->sample = (unsigned)number;
    else if (option == OPTION_TINY)
        o->tiny = number;
    else
        o->settings[option] = number;
    return STATUS_OK;
}

static status add_option(const host *h, options *o, const char *name, const char *rest,
                         unsigned *seen, complaint *why) {
    int option = find_option(name, OPTION_COUNT);
    if (option < 0)
        return complain(why,
                        "unknown option '%.*s': the options are content, content_rowid, fold, "
                        "sample, buffer, shard_mb, cache_mb and threads",
                        SHOWN(name));
    if (*seen >> option & 1)
        return complain(why, "the option %s is given twice", known[option].name);
    *seen |= 1U << option;
    char *value = parse_value(h, rest);
    status s = value ? set_option(o, option, &value, why) : STATUS_NO_MEMORY;
    host_free(h, value);
    return s;
}

/* Whether one of the hidden columns has, or may have, this name. */
static bool is_reserved(const char *name) {
    static const char *const words[] = {"mode", "key", "rank", "event", "old"};
    size_t prefix = strlen("dynsa_");
    if (!token_is((token){TOKEN_WORD, name, strnlen(name, prefix)}, "dynsa_"))
        return false;
    name += prefix;
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (names_equal(name, words[i]))
            return true;
    return *name && !name[strspn(name, "0123456789")];
}

static status check_column(const options *o, const char *name, const char *rest, bool *unindexed,
                           complaint *why) {
    token next = token_next(&rest);
    *unindexed = token_is(next, "unindexed");
    if (*unindexed)
        next = token_next(&rest);
    if (next.kind != TOKEN_END)
        return complain(why, "only UNINDEXED may follow the column '%.*s', not '%.*s'", SHOWN(name),
                        SHOWN(next.start));
    if (is_reserved(name))
        return complain(why, "the name '%.*s' is reserved: rename the column", SHOWN(name));
    if (options_find_column(o, name) >= 0)
        return complain(why, "the column '%.*s' is listed twice", SHOWN(name));
    if (o->column_count == OPTIONS_MAX_COLUMNS)
        return complain(why, "too many columns: an index can have %d", OPTIONS_MAX_COLUMNS);
    return STATUS_OK;
}

static status add_argument(const host *h, options *o, const char *text, unsigned *seen,
                           complaint *why) {
    const char *rest = text;
    token first = token_next(&rest);
    if (!token_is_name(first))
        return complain(why, "expected a column or option=value, not '%.*s'", SHOWN(text));
    char *name = token_name(h, first);
    if (!name)
        return STATUS_NO_MEMORY;
    const char *value = rest;
    bool is_option = token_is(token_next(&value), "="), unindexed = false;
    status s = is_option ? add_option(h, o, name, value, seen, why)
                         : check_column(o, name, rest, &unindexed, why);
    if (s == STATUS_OK && !is_option)
        o->columns[o->column_count++] = (column_option){name, unindexed};
    else
        host_free(h, name);
    return s;
}

status options_parse(const host *h, int count, const char *const *arguments, options *out,
                     complaint *why) {
    *out = (options){.fold = FOLD_CASE, .sample = (unsigned)known[OPTION_SAMPLE].usual};
    for (int i = 0; i < SETTING_COUNT; i++)
        out->settings[i] = known[i].usual;
    out->columns = host_zalloc(h, (size_t)count, sizeof *out->columns);
    if (!out->columns)
        return STATUS_NO_MEMORY;
    unsigned seen = 0;
    for (int i = 0; i < count; i++)
        TRY(add_argument(h, out, arguments[i], &seen, why));
    if (out->content_rowid && !out->content)
        return complain(why, "content_rowid needs the option content, to name its table");
    for (int i = 0; i < out->column_count; i++)
        if (!out->columns[i].unindexed)
            return STATUS_OK;
    return complain(why, "no column to index: list one, as in dynsa(body, content=docs)");
}

void options_free(const host *h, options *o) {
    for (int i = 0; i < o->column_count; i++)
        host_free(h, o->columns[i].name);
    host_free(h, o->columns);
    host_free(h, o->content);
    host_free(h, o->content_rowid);
    *o = (options){0};
}

int options_find_column(const options *o, const char *name) {
    for (int i = 0; i < o->column_count; i++)
        if (names_equal(o->columns[i].name, name))
            return i;
    return -1;
}

status options_check_name(const options *o, const char *name, complaint *why) {
    if (is_reserved(name) || options_find_column(o, name) >= 0)
        return complain(why, "an index cannot be named '%.*s', like one of its columns",
                        SHOWN(name));
    return STATUS_OK;
}

/* `value` is NULL where the command has none. */
static status find_command(const char *text, const char *name, const char *value, command *out,
                           complaint *why) {
    *out = (command){.kind = COMMAND_OPTIMIZE, .value = -1};
    if (names_equal(name, "optimize"))
        return value ? parse_number("optimize", value, 0, 1 << 30, &out->value, why) : STATUS_OK;
    int option = find_option(name, OPTION_COUNT);
    if (option >= SETTING_COUNT)
        return complain(why, "%s cannot be changed: drop the index and create it again",
                        known[option].name);
    if (option >= 0) {
        *out = (command){.kind = COMMAND_SET, .which = (setting)option};
        return parse_known_number(option, value ? value : "", &out->value, why);
    }
    out->kind = names_equal(name, "rebuild") ? COMMAND_REBUILD : COMMAND_INTEGRITY_CHECK;
    if (!value && (out->kind == COMMAND_REBUILD || names_equal(name, "integrity-check")))
        return STATUS_OK;
    return complain(why,
                    "unknown command '%.*s': the commands are rebuild, optimize, optimize=N, "
                    "integrity-check, buffer=N, shard_mb=N, cache_mb=N and threads=N",
                    SHOWN(text));
}

status command_parse(const host *h, const char *text, command *out, complaint *why) {
    const char *rest = text;
    token name = token_next(&rest), next = name;
    while (next.kind != TOKEN_END && !token_is(next, "=")) {
        name = (token){TOKEN_OTHER, name.start, (size_t)(rest - name.start)};
        next = token_next(&rest);
    }
    bool has_value = next.kind != TOKEN_END;
    char *word = token_name(h, name), *value = has_value ? parse_value(h, rest) : NULL;
    status s = word && (value || !has_value) ? find_command(text, word, value, out, why)
                                             : STATUS_NO_MEMORY;
    host_free(h, word);
    host_free(h, value);
    return s;
}
