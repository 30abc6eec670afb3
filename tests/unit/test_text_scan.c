#include "support/plain_text.h"
#include "test_text.h"
#include "text/scan.h"

static void check_scan(span text, span pattern, size_t from) {
    scanner s = scan_start(&system_host, text, pattern);
    scan_skip(&s, from);
    size_t count = 0, first = SCAN_NONE;
    for (size_t at = 0; at < text.length; at++) {
        if (!occurs_at(text, pattern, at))
            continue;
        count++;
        first = MIN(first, at);
        if (at >= from)
            assert_int_equal(next_match(&s), at);
    }
    assert_int_equal(next_match(&s), SCAN_NONE);
    assert_int_equal(next_match(&s), SCAN_NONE);
    assert_int_equal(first_match(text, pattern), first);
    assert_int_equal(count_matches(text, pattern), count);
}

static void empty_inputs(void **state) {
    (void)state;
    span none = {NULL, 0};
    assert_int_equal(first_match(BYTES("ab"), none), 0);
    check_scan(BYTES("ab"), BYTES("b"), SIZE_MAX);
    assert_int_equal(first_match(none, BYTES("a")), SCAN_NONE);
    assert_int_equal(count_matches(BYTES("ab"), none), 0);
    assert_int_equal(count_matches(none, none), 0);
}

/* Nearly periodic texts, which drive the search to its two-way half. */
static void random_texts(void **state) {
    (void)state;
    uint64_t seed = 1;
    for (unsigned round = 0; round < test_rounds(20000); round++) {
        uint32_t length = 1 + random_below(&seed, round % 4 ? 600 : 40);
        size_t period = round % 3 ? 1 + random_below(&seed, 7) : length;
        uint8_t *text = malloc(length), pattern[120];
        assert_non_null(text);
        random_text(&seed, text, length, round % 16 ? 2 : 256);
        for (size_t i = period; i < length; i++)
            text[i] = text[i - period];
        for (unsigned flaws = random_below(&seed, 6); flaws > 0; flaws--)
            random_text(&seed, text + random_below(&seed, length), 1, 3);
        uint32_t most = MIN(length, round % 5 ? sizeof pattern : 5);
        uint32_t pattern_length = 1 + random_below(&seed, most);
        memcpy(pattern, text + random_below(&seed, length - pattern_length + 1), pattern_length);
        if (random_below(&seed, 3) == 0)
            random_text(&seed, pattern + random_below(&seed, pattern_length), 1, 3);
        check_scan((span){text, length}, (span){pattern, pattern_length},
                   round % 2 ? random_below(&seed, length + 2) : 0);
        free(text);
    }
}

/* A quadratic search would take minutes. */
static void long_runs(void **state) {
    (void)state;
    enum { TEXT = 4000000, PATTERN = 1000000 };
    static uint8_t text[TEXT], pattern[PATTERN];
    memset(text, 'a', TEXT);
    memset(pattern, 'a', PATTERN);
    assert_int_equal(count_matches((span){text, TEXT}, (span){pattern, PATTERN}),
                     TEXT - PATTERN + 1);
    pattern[PATTERN - 2] = text[TEXT - 2] = 'b';
    assert_int_equal(first_match((span){text, TEXT}, (span){pattern, PATTERN}), TEXT - PATTERN);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(empty_inputs),
        cmocka_unit_test(random_texts),
        cmocka_unit_test(long_runs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
