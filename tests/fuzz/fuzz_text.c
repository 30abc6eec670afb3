/* Folding, search boxes, LIKE and GLOB patterns, and markup.
 * Input: a byte of choices, a line as a user typed it, and then a value. */
#include <ctype.h>
#include <sqlite3.h>
#include <stdlib.h>

#include "../unit/support/plain_text.h"
#include "support/harness.h"
#include "text/markup.h"
#include "text/offsets.h"
#include "text/scan.h"
#include "text/search_box.h"
#include "text/utf8.h"
#include "text/wildcard.h"

enum { MOST_PARTS = 8 };

static const host *const h = &fuzz_host;

/* Returns whether the value is irregular. */
static bool check_fold(fold_mode mode, span value, buffer *fold) {
    bool irregular;
    buffer joined = {0};
    require_ok(fold_append(h, mode, value, fold, &irregular));
    require(fold->length <= 11 * value.length);
    for (size_t at = 0; at < value.length; at = utf8_next(value, at)) {
        span character = {value.bytes + at, utf8_next(value, at) - at};
        require_ok(fold_append(h, mode, character, &joined, NULL));
    }
    bool same = span_equal(buffer_span(fold), buffer_span(&joined));
    require(irregular == !(is_utf8(value) && same));
    buffer_free(h, &joined);
    return irregular;
}

static void check_offsets(fold_mode mode, span value, span fold, size_t step) {
    offset_map map = {0};
    require_ok(offsets_load(h, &map, mode, value, false));
    require(span_equal(map.folded, fold));
    size_t characters = count_characters(value);
    for (size_t at = 0; at < fold.length; at += step) {
        text_range range = range_of(&map, at, step);
        require(range.length > 0 && range.offset + range.length <= value.length);
        require(range.characters > 0 && range.position - 1 + range.characters <= characters);
        require(range.offset == skip_characters(value, range.position - 1));
    }
    offsets_free(h, &map);
}

static bool sqlite_accepts(wildcard_syntax syntax, span pattern, span value) {
    char *wanted = string_copy(pattern), *given = string_copy(value);
    int differs = syntax == WILDCARD_LIKE ? sqlite3_strlike(wanted, given, 0)
                                          : sqlite3_strglob(wanted, given);
    free(wanted);
    free(given);
    return !differs;
}

static void lower_ascii(buffer *text) {
    for (uint8_t *at = text->bytes; text->length && at < text->bytes + text->length; at++)
        *at = (uint8_t)tolower(*at);
}

/* With `must_hold`, the fold has to contain every run. */
static void check_runs(wildcard_syntax syntax, fold_mode mode, span pattern, buffer *fold,
                       bool must_hold) {
    bool any_case = mode == FOLD_NONE && syntax == WILDCARD_LIKE;
    buffer run = {0};
    if (any_case)
        lower_ascii(fold);
    do {
        require_ok(wildcard_next_run(h, syntax, mode, &pattern, &run));
        if (any_case)
            lower_ascii(&run);
        require(!must_hold || first_match(buffer_span(fold), buffer_span(&run)) != SCAN_NONE);
    } while (run.length > 0);
    buffer_free(h, &run);
}

static size_t read_search_box(span typed, span *parts) {
    const uint8_t *passed = typed.bytes, *end = typed.bytes + typed.length;
    size_t count = 0;
    for (search_part part; next_part(&typed, &part);) {
        require(part.text.length > 0 && part.text.bytes >= passed);
        passed = part.text.bytes + part.text.length;
        require(passed <= end);
        if (count < MOST_PARTS)
            parts[count++] = part.text;
    }
    return count;
}

/* Without markers, a highlight is the value and a snippet is a stretch of it. */
static void check_markup(const markup_input *in, size_t characters) {
    markup_style bare = {0}, html = {{(const uint8_t *)"[", 1}, .html = true};
    buffer out = {0};
    require_ok(markup_highlight(h, in, &bare, &out));
    require(span_equal(buffer_span(&out), in->value));
    out.length = 0;
    require_ok(markup_snippet(h, in, &bare, characters, &out, NULL));
    require(first_match(in->value, buffer_span(&out)) != SCAN_NONE);
    require((in->is_blob ? out.length : count_characters(buffer_span(&out))) <= characters);
    out.length = 0;
    require_ok(markup_highlight(h, in, &html, &out));
    require(count_matches(buffer_span(&out), (span){(const uint8_t *)"<", 1}) == 0);
    buffer_free(h, &out);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length) {
    span value = {bytes, length}, parts[MOST_PARTS];
    unsigned choices = take_byte(&value), size = 1 + choices / 12;
    fold_mode mode = (fold_mode)(choices % 3);
    wildcard_syntax syntax = choices & 1 ? WILDCARD_GLOB : WILDCARD_LIKE;
    span typed = take_line(&value);
    uint8_t *copy = exact_copy(typed);
    typed.bytes = copy;

    buffer fold = {0};
    bool irregular = check_fold(mode, value, &fold);
    check_offsets(mode, value, buffer_span(&fold), size);
    check_runs(syntax, mode, typed, &fold, !irregular && sqlite_accepts(syntax, typed, value));
    markup_input in = {value, choices & 2, mode, parts, read_search_box(typed, parts)};
    check_markup(&in, size);
    buffer_free(h, &fold);
    free(copy);
    require_no_leak();
    return 0;
}
