#include "support/plain_text.h"
#include "test_text.h"
#include "text/offsets.h"
#include "text/scan.h"
#include "text/utf8.h"

static buffer value, fold;
static offset_map map;

static void known_positions(void **state) {
    (void)state;
    static const struct {
        fold_mode mode;
        const char *value, *match;
        size_t position, characters;
    } cases[] = {
        {FOLD_CASE, "Große Straße", "strasse", 7, 6},
        {FOLD_CASE, "aßb", "sb", 2, 2},
        {FOLD_CASE, "pure\u0301e.txt", "purée", 1, 6},
        {FOLD_CASE, "pure\u0301e.txt", ".txt", 7, 4},
        {FOLD_CASE, "x\u0301", "x", 1, 1},
        {FOLD_CASE, "e\u0301\u0316", "\u0316", 3, 1},
        {FOLD_CASE, "e\u0316\u0301", "é", 1, 3},
        {FOLD_CASE, "x\u0301\u0316", "x", 1, 1},
        {FOLD_CASE, "I\u0316\u0307x", "\u0316", 1, 3},
        {FOLD_CASE, "I\u0307x", "i", 1, 2},
        {FOLD_CASE, "\u212A\u023Ax", "x", 3, 1},
        {FOLD_CASE, "\xE9t\xE9 é\xA9z", "z", 6, 1},
        {FOLD_ACCENTS, "\u0301cafe\u0301\u0316s", "cafe", 2, 6},
        {FOLD_ACCENTS, "e\u0301s", "s", 3, 1},
        {FOLD_ACCENTS, "ﾎﾃﾙｶﾞ予約", "ガ予", 4, 3},
        {FOLD_NONE, "🌧🚲", "\x9A", 2, 1},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        span match = span_of(cases[i].match);
        assert_ok(offsets_load(&system_host, &map, cases[i].mode, span_of(cases[i].value), false));
        text_range r = range_of(&map, first_match(map.folded, match), match.length);
        assert_int_equal(r.position, cases[i].position);
        assert_int_equal(r.characters, cases[i].characters);
    }
}

static void assert_range(text_range actual, text_range expected) {
    assert_memory_equal(&actual, &expected, sizeof actual);
}

static void blobs_and_empty_ranges(void **state) {
    (void)state;
    assert_ok(offsets_load(&system_host, &map, FOLD_CASE, BYTES("ÉÉ"), true));
    assert_same(map.folded, BYTES("ÉÉ"));
    assert_range(range_of(&map, 1, SIZE_MAX), (text_range){2, 3, 1, 3});
    assert_ok(offsets_load(&system_host, &map, FOLD_CASE, BYTES("ÉÉ"), false));
    assert_range(range_of(&map, SIZE_MAX, 1), (text_range){3, 0, 4, 0});
    assert_range(range_of(&map, 3, 0), (text_range){2, 0, 2, 0});
    assert_ok(offsets_load(&system_host, &map, FOLD_CASE, (span){NULL, 0}, false));
    assert_range(range_of(&map, 0, 1), (text_range){1, 0, 0, 0});
}

/* In a regular text, each character owns the bytes of its own fold. */
static text_range locate_in_regular(fold_mode mode, span text, size_t offset, size_t length) {
    text_range r = {0};
    for (size_t at = 0, position = 1, folded_at = 0; at < text.length; position++) {
        size_t end = utf8_next(text, at);
        size_t folded_end = folded_at + folded(mode, slice(text, at, end), &fold, NULL).length;
        if (folded_at <= offset && offset < folded_end)
            r = (text_range){position, 0, at, 0};
        if (r.position && (folded_at < offset + length || folded_end == offset + length)) {
            r.characters++;
            r.length = end - r.offset;
        }
        at = end;
        folded_at = folded_end;
    }
    return r;
}

/* Ranges come in any order, and a fresh map must agree with the used one. */
static void random_ranges(void **state) {
    (void)state;
    uint64_t seed = 1;
    offset_map fresh = {0};
    for (unsigned round = 0; round < test_rounds(20000); round++) {
        fold_mode mode = (fold_mode)(round % 3);
        bool irregular;
        span text = awkward_text(&seed, 8, round % 4 == 0, &value);
        assert_ok(offsets_load(&system_host, &map, mode, text, false));
        assert_same(map.folded, folded(mode, text, &fold, &irregular));
        for (unsigned i = 0; i < 6 && map.folded.length > 0; i++) {
            size_t offset = random_below(&seed, (uint32_t)map.folded.length);
            size_t length = 1 + random_below(&seed, (uint32_t)(map.folded.length - offset));
            text_range r = range_of(&map, offset, length);
            assert_ok(offsets_load(&system_host, &fresh, mode, text, false));
            assert_range(r, range_of(&fresh, offset, length));
            assert_int_equal(skip_characters(text, r.position - 1), r.offset);
            assert_int_equal(skip_characters(text, r.position - 1 + r.characters),
                             r.offset + r.length);
            assert_true(contains(folded(mode, (span){text.bytes + r.offset, r.length}, &fold, NULL),
                                 slice(map.folded, offset, offset + length)));
            if (!irregular)
                assert_range(r, locate_in_regular(mode, text, offset, length));
        }
    }
    offsets_free(&system_host, &fresh);
}

static text_range locate_all(span pattern, size_t expected_count) {
    assert_ok(offsets_load(&system_host, &map, FOLD_CASE, buffer_span(&value), false));
    scanner s = scan_start(&system_host, map.folded, pattern);
    text_range r = {0};
    size_t count = 0;
    for (size_t at; (at = next_match(&s)) != SCAN_NONE; count++)
        r = range_of(&map, at, pattern.length);
    assert_int_equal(count, expected_count);
    return r;
}

/* Each of these would take minutes in quadratic time. */
static void many_occurrences(void **state) {
    (void)state;
    enum { N = 200000 };
    value.length = fold.length = 0;
    append_times(&value, "ẞ", N);
    append_times(&fold, "s", N);
    assert_int_equal(locate_all(buffer_span(&fold), N + 1).position, N / 2 + 1);
    value.length = 0;
    append_times(&value, "\u0301\u0316", N);
    assert_int_equal(locate_all(BYTES("\u0301"), N).characters, 2 * N);
    value.length = 0;
    append(&value, BYTES("\xC3"));
    append_times(&value, "\x80", N);
    assert_int_equal(locate_all(BYTES("\x80"), N - 1).length, N + 1);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(known_positions),
        cmocka_unit_test(blobs_and_empty_ranges),
        cmocka_unit_test(random_ranges),
        cmocka_unit_test(many_occurrences),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
