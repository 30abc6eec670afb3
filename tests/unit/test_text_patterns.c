#include <ctype.h>
#include <sqlite3.h>

#include "support/plain_text.h"
#include "test_text.h"
#include "text/search_box.h"
#include "text/utf8.h"
#include "text/wildcard.h"

static buffer value, pattern, fold, run, joined;

static span runs_of(wildcard_syntax syntax, fold_mode mode, span rest) {
    joined.length = 0;
    for (;;) {
        assert_ok(wildcard_next_run(&system_host, syntax, mode, &rest, &run));
        if (run.length == 0)
            return buffer_span(&joined);
        append(&joined, buffer_span(&run));
        append(&joined, BYTES("|"));
    }
}

static void known_runs(void **state) {
    (void)state;
    static const char *const cases[][3] = {
        /* pattern, as LIKE, as GLOB */
        {"", "", ""},
        {"%Ab_ß%%c", "ab|ss|c|", "%ab_ss%%c|"},
        {"*a?b[c-e]f]", "*a?b[c-e]f]|", "a|b|f]|"},
        {"a[]x]b[^]y]c[z", "a[]x]b[^]y]c[z|", "a|b|c|"},
        {"x\xFFy\uFFFEzé\xA9w", "x|y|z|w|", "x|y|z|w|"},
        {"J\u030C", "j\u030C|", "j\u030C|"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_same(runs_of(WILDCARD_LIKE, FOLD_CASE, span_of(cases[i][0])), span_of(cases[i][1]));
        assert_same(runs_of(WILDCARD_GLOB, FOLD_CASE, span_of(cases[i][0])), span_of(cases[i][2]));
    }
    assert_same(runs_of(WILDCARD_LIKE, FOLD_NONE, BYTES("%Ab\0cd")), BYTES("Ab|"));
    assert_same(runs_of(WILDCARD_LIKE, FOLD_ACCENTS, BYTES("\u0301%é")), BYTES("e|"));
    assert_same(runs_of(WILDCARD_GLOB, FOLD_CASE, (span){NULL, 0}), BYTES(""));
}

/* The value with some characters changed, so that SQLite often accepts it. */
static void make_pattern(uint64_t *seed, wildcard_syntax syntax, span text) {
    static const char *const others[][8] = {
        {"%", "%", "_", "_", "\xC0\xA5", "\uFFFE", "\xA9", "%\xC2\x80%"},
        {"*", "?", "[^]]", "[]a-z]", "\xED\xA0\x80", "[", "\xE0\x83\xA9", "*\xC2\x80*"}};
    pattern.length = 0;
    for (size_t at = 0; at < text.length; at = utf8_next(text, at)) {
        if (random_below(seed, 4) == 0) {
            append(&pattern, span_of(others[syntax][random_below(seed, 8)]));
            continue;
        }
        append(&pattern, slice(text, at, utf8_next(text, at)));
        if (syntax == WILDCARD_LIKE && text.bytes[at] < 0x80 && isalpha(text.bytes[at]))
            pattern.bytes[pattern.length - 1] ^= (uint8_t)(random_below(seed, 2) * 0x20);
    }
    append(&pattern, BYTES("\0"));
}

static void lower_ascii(buffer *b) {
    for (size_t i = 0; i < b->length; i++)
        b->bytes[i] = b->bytes[i] < 0x80 ? (uint8_t)tolower(b->bytes[i]) : b->bytes[i];
}

static void accepted_values_hold_every_run(void **state) {
    (void)state;
    uint64_t seed = 1;
    unsigned checked = 0;
    for (unsigned round = 0; round < test_rounds(100000); round++) {
        wildcard_syntax syntax = round % 2 ? WILDCARD_LIKE : WILDCARD_GLOB;
        fold_mode mode = (fold_mode)(round % 3);
        bool irregular;
        span text = awkward_text(&seed, 5, round % 5 == 0, &value);
        make_pattern(&seed, syntax, text);
        folded(mode, text, &fold, &irregular);
        append(&value, BYTES("\0"));
        const char *wanted = (const char *)pattern.bytes, *given = (const char *)value.bytes;
        if (irregular || (syntax == WILDCARD_LIKE ? sqlite3_strlike(wanted, given, 0)
                                                  : sqlite3_strglob(wanted, given)) != 0)
            continue;
        span rest = buffer_span(&pattern);
        do {
            assert_ok(wildcard_next_run(&system_host, syntax, mode, &rest, &run));
            if (mode == FOLD_NONE && syntax == WILDCARD_LIKE) {
                lower_ascii(&fold);
                lower_ascii(&run);
            }
            assert_true(contains(buffer_span(&fold), buffer_span(&run)));
            checked += run.length > 0;
        } while (run.length > 0);
    }
    assert_true(checked > 10000);
}

static void runs_without_memory(void **state) {
    (void)state;
    test_host h;
    test_host_open(&h);
    h.fail_at = 1;
    span rest = BYTES("%a");
    buffer out = {0};
    assert_int_equal(wildcard_next_run(&h.base, WILDCARD_LIKE, FOLD_CASE, &rest, &out),
                     STATUS_NO_MEMORY);
    assert_int_equal(h.live_blocks, 0);
}

static void search_box_parts(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"", ""},
        {" \t\r\n", ""},
        {"tato  LEEK ", "+tato|+LEEK|"},
        {"猫\u3000犬\u00A0a\u2003b", "+猫|+犬|+a|+b|"},
        {"\"and  potato\" -leek", "+and  potato|-leek|"},
        {"-\"a b\"c \"-d\"", "-a b|+c|+-d|"},
        {"a - b -", "+a|+-|+b|+-|"},
        {"KX-4471 --x --", "+KX-4471|--x|--|"},
        {"9\" \"tin\" 8\"", "+9\"|+tin|+8\"|"},
        {"\"open -end", "+\"open|-end|"},
        {"\"\" -\"\" \" \" -\"", "+ |-\"|"},
        {"à\x85\xA0\xE3\x80 z", "+à\x85\xA0\xE3\x80|+z|"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        span rest = span_of(cases[i][0]);
        joined.length = 0;
        for (search_part part; next_part(&rest, &part);) {
            append(&joined, span_of(part.excluded ? "-" : "+"));
            append(&joined, part.text);
            append(&joined, BYTES("|"));
        }
        assert_same(buffer_span(&joined), span_of(cases[i][1]));
    }
}

/* Whatever the syntax around them, the letters all come out, in order. */
static void search_box_loses_no_letter(void **state) {
    (void)state;
    uint64_t seed = 2;
    for (unsigned round = 0; round < test_rounds(20000); round++) {
        uint8_t typed[12];
        for (size_t i = 0; i < sizeof typed; i++)
            typed[i] = (uint8_t) "a\0 \"-"[random_below(&seed, 5)];
        span rest = {typed, sizeof typed};
        size_t at = 0;
        for (search_part part; next_part(&rest, &part); at += part.text.length) {
            for (; typed + at < part.text.bytes; at++)
                assert_true(typed[at] != 'a' && typed[at] != 0);
            assert_true(typed + at == part.text.bytes);
            assert_in_range(part.text.length, 1, sizeof typed - at);
        }
        assert_null(memchr(typed + at, 'a', sizeof typed - at));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(known_runs),
        cmocka_unit_test(accepted_values_hold_every_run),
        cmocka_unit_test(runs_without_memory),
        cmocka_unit_test(search_box_parts),
        cmocka_unit_test(search_box_loses_no_letter),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
