/* The arguments of CREATE VIRTUAL TABLE, and commands.
 * Input: an argument a line. Each is also read as a command. */
#include <stdlib.h>
#include <string.h>

#include "../../ext/options.h"
#include "../../ext/tokens.h"
#include "../unit/support/plain_text.h"
#include "support/harness.h"
#include "text/utf8.h"

enum { MOST_ARGUMENTS = 32 };

static const host *const h = &fuzz_host;

/* A message about valid UTF-8 has to be valid UTF-8, or a driver cannot show it. */
static bool is_accepted(status s, const complaint *why, bool valid_input) {
    span message = {(const uint8_t *)why->text, strlen(why->text)};
    require(s == STATUS_OK || (s == STATUS_INVALID && message.length > 0));
    require(!valid_input || is_utf8(message));
    return s == STATUS_OK;
}

static void check_tokens(const char *text) {
    const char *passed = text;
    for (token t = token_next(&text); t.kind != TOKEN_END; t = token_next(&text)) {
        require(t.length > 0 && t.start >= passed && t.start + t.length == text);
        passed = text;
    }
    require(*text == '\0');
}

static void check_command(const char *text, bool valid_input) {
    command c;
    complaint why = {""};
    if (is_accepted(command_parse(h, text, &c, &why), &why, valid_input))
        require(c.kind == COMMAND_SET ? setting_allows(c.which, c.value) : c.value >= -1);
}

static void check_options(const options *o) {
    bool any_indexed = false;
    for (int i = 0; i < o->column_count; i++) {
        complaint why;
        require(options_find_column(o, o->columns[i].name) == i);
        require(options_check_name(o, o->columns[i].name, &why) == STATUS_INVALID);
        any_indexed |= !o->columns[i].unindexed;
    }
    require(any_indexed && (o->content || !o->content_rowid));
    require(o->sample >= 1 && o->sample <= INDEX_MAX_SAMPLE && o->fold <= FOLD_ACCENTS);
    for (int i = 0; i < SETTING_COUNT; i++)
        require(setting_allows((setting)i, o->settings[i]));
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length) {
    span input = {bytes, length};
    bool valid_input = is_utf8(input);
    char *arguments[MOST_ARGUMENTS];
    int count = 0;
    for (; input.length > 0 && count < MOST_ARGUMENTS; count++) {
        arguments[count] = string_copy(take_line(&input));
        check_tokens(arguments[count]);
        check_command(arguments[count], valid_input);
    }
    options o;
    complaint why = {""};
    status s = options_parse(h, count, (const char *const *)arguments, &o, &why);
    if (is_accepted(s, &why, valid_input))
        check_options(&o);
    options_free(h, &o);
    while (count > 0)
        free(arguments[--count]);
    require_no_leak();
    return 0;
}
