/* The sliding suffix array, its sorter and LZ77, each against a naive model. */
#include "support/support.h"

#include <stdlib.h>
#include <string.h>

#include "base/induced_sort.h"
#include "base/suffix_sort.h"
#include "window/lz77.h"

enum { RANDOM, RUNS, PERIODIC, FIBONACCI, COPIES, EXTREME_BYTES, SHAPE_COUNT };

static const window_policy policies[] = {WINDOW_ALWAYS_SLIDE, WINDOW_CHEAPEST, WINDOW_ALWAYS_SORT};

/* Allocated at its exact length, so that the sanitizer sees any read past it. */
static span make_text(uint64_t *seed, unsigned shape, size_t length) {
    uint8_t *text = malloc(MAX(length, 1));
    assert_non_null(text);
    random_text(seed, text, length, random_below(seed, 8) ? 2 + random_below(seed, 3) : 256);
    size_t distance = 1 + random_below(seed, 7);
    for (size_t i = 0, word = 1, next_word = 2; i < length; i++) {
        if (shape == COPIES && random_below(seed, 40) == 0)
            distance = 1 + random_below(seed, (uint32_t)i);
        else if (shape == RUNS && i > 0 && random_below(seed, 20) > 0)
            text[i] = text[i - 1];
        else if ((shape == PERIODIC || shape == COPIES) && i >= distance)
            text[i] = text[i - distance];
        else if (shape == EXTREME_BYTES)
            text[i] = (random_below(seed, 12) == 0) == (distance % 2 == 0) ? 0 : UINT8_MAX;
        else if (shape == FIBONACCI) {
            if (i == word + next_word)
                word = next_word, next_word = i;
            text[i] = i < 2 ? (uint8_t)('a' + i) : text[i - next_word];
        }
    }
    return (span){text, length};
}

static span any_text(uint64_t *seed, size_t length) {
    return make_text(seed, random_below(seed, SHAPE_COUNT), length);
}

static void free_text(span text) {
    free((void *)text.bytes);
}

/* Offsets inside the window whose suffixes strictly ascend can only be its suffix array. */
static void assert_sorted(const window *w, size_t start) {
    const window_array *a = &w->array;
    size_t end = start + a->length, faults = 0;
    for (size_t rank = 0; rank < a->length && faults == 0; rank++) {
        size_t here = (size_t)a->order[rank], before = (size_t)a->order[rank - (rank > 0)];
        faults += here < start || here >= end;
        if (rank > 0 && faults == 0) {
            int order =
                memcmp(a->text.bytes + before, a->text.bytes + here, end - MAX(before, here));
            faults += order > 0 || (order == 0 && before <= here);
        }
    }
    assert_int_equal(a->start, start);
    assert_int_equal(faults, 0);
}

static void assert_counts(const window *w, span pattern) {
    const window_array *a = &w->array;
    size_t expected = 0;
    for (size_t i = 0; pattern.length > 0 && i + pattern.length <= a->length; i++)
        expected += memcmp(a->text.bytes + a->start + i, pattern.bytes, pattern.length) == 0;
    size_t count;
    assert_ok(window_count(w, pattern, &count));
    assert_int_equal(count, expected);
}

/* Checks every window, and returns how many were reached by sliding. */
static size_t check_windows(span text, size_t size, size_t step, window_policy policy) {
    window w;
    assert_ok(window_open(&w, &system_host, text, size));
    w.policy = policy;
    for (size_t start = 0; start + w.array.length <= text.length; start += step) {
        assert_ok(window_move(&w, start));
        assert_sorted(&w, start);
        size_t from = start * 7 % (text.length + 1);
        assert_counts(&w, (span){text.bytes + from, MIN((start + size) % 6, text.length - from)});
    }
    size_t slides = w.slides;
    if (policy == WINDOW_ALWAYS_SLIDE && step < size)
        assert_int_equal(w.sorts, 1);
    if (policy == WINDOW_ALWAYS_SORT)
        assert_int_equal(slides, 0);
    window_close(&w);
    return slides;
}

static void the_example_of_the_talk(void **state) {
    (void)state;
    static const int32_t from_3[] = {12, 7, 9, 8, 10, 5, 3, 11, 6, 4};
    static const int32_t from_5[] = {7, 9, 12, 14, 8, 5, 10, 6, 11, 13};
    window w;
    assert_ok(window_open(&w, &system_host, span_of("GACTCTACACTATCA"), 10));
    w.policy = WINDOW_ALWAYS_SLIDE;
    for (size_t start = 3; start <= 5; start += 2) {
        assert_ok(window_move(&w, start - 1));
        for (size_t rank = 0; rank < 10; rank++)
            assert_int_equal(w.array.order[rank] + 1, (start == 3 ? from_3 : from_5)[rank]);
    }
    assert_int_equal(w.slides, 1);
    window_close(&w);
}

static void the_entering_bytes_reorder_the_tail(void **state) {
    (void)state;
    assert_int_equal(check_windows(span_of("abbabbb"), 5, 2, WINDOW_ALWAYS_SLIDE), 1);
}

static void small_windows_under_every_policy(void **state) {
    (void)state;
    uint64_t seed = 1;
    for (unsigned round = 0; round < test_rounds(6000); round++) {
        span text = any_text(&seed, random_below(&seed, 90));
        size_t size = 1 + random_below(&seed, 50);
        size_t step = 1 + random_below(&seed, round % 2 ? 4 : (uint32_t)size + 2);
        for (size_t i = 0; i < COUNT_OF(policies); i++)
            check_windows(text, size, step, policies[i]);
        free_text(text);
    }
}

/* Only long windows search for their deletions, and move their blocks in groups. */
static void long_windows(void **state) {
    (void)state;
    uint64_t seed = 2;
    for (unsigned round = 0; round < test_rounds(90); round++) {
        bool longest = round % 3 == 0;
        size_t size = longest ? 20000 : 1000 + random_below(&seed, 3000);
        size_t step = 1 + random_below(&seed, round % 2 ? 4 : (uint32_t)size / (1 + round % 16));
        unsigned shape = longest ? (round % 4 ? RANDOM : COPIES) : random_below(&seed, SHAPE_COUNT);
        span text = make_text(&seed, shape, size + 8 * step);
        check_windows(text, size, step, WINDOW_ALWAYS_SLIDE);
        check_windows(text, size, step, WINDOW_CHEAPEST);
        free_text(text);
    }
}

static void moves_of_any_length_and_direction(void **state) {
    (void)state;
    uint64_t seed = 3;
    span text = make_text(&seed, COPIES, 1500);
    window w;
    assert_ok(window_open(&w, &system_host, text, 700));
    for (size_t i = 0, start = 0; i < test_rounds(500); i++) {
        start = (start + random_below(&seed, i % 5 ? 10 : 800)) % 801;
        assert_ok(window_move(&w, start));
        assert_sorted(&w, start);
    }
    window_close(&w);
    free_text(text);
}

static void the_rule_slides_only_where_that_pays(void **state) {
    (void)state;
    enum { SIZE = 4096, LENGTH = 3 * SIZE };
    static uint8_t bytes[LENGTH];
    uint64_t seed = 4;
    random_text(&seed, bytes, LENGTH, 4);
    assert_int_equal(check_windows((span){bytes, SIZE + 160}, SIZE, 16, WINDOW_CHEAPEST), 10);
    assert_int_equal(check_windows((span){bytes, LENGTH}, SIZE, SIZE - 9, WINDOW_CHEAPEST), 0);
    for (size_t i = 0; i < LENGTH; i++)
        bytes[i] = "abc"[i % 3];
    assert_int_equal(check_windows((span){bytes, SIZE + 30}, SIZE, 1, WINDOW_CHEAPEST), 0);
    assert_int_equal(check_windows((span){bytes, SIZE + 30}, SIZE, 3, WINDOW_CHEAPEST), 10);
}

static void induced_sort_agrees_with_the_library(void **state) {
    (void)state;
    uint64_t seed = 5;
    for (unsigned round = 0; round < test_rounds(1500); round++) {
        span text = any_text(&seed, 1 + random_below(&seed, round % 100 ? 200 : 100000));
        int32_t *ours = malloc(text.length * sizeof *ours);
        int32_t *theirs = malloc(text.length * sizeof *theirs);
        assert_ok(induced_sort(&system_host, text, ours));
        assert_ok(suffix_sort(text, theirs));
        assert_memory_equal(ours, theirs, text.length * sizeof *ours);
        free(ours);
        free(theirs);
        free_text(text);
    }
}

static size_t match_length(span text, size_t position, size_t distance) {
    size_t end = position;
    while (end < text.length && text.bytes[end] == text.bytes[end - distance])
        end++;
    return end - position;
}

/* Checks every factor, and returns how often the window slid. */
static size_t check_factors(span text, size_t reach, window_policy policy) {
    lz77 z;
    lz77_factor factor;
    assert_ok(lz77_open(&z, &system_host, text, reach));
    z.window.policy = policy;
    for (size_t position = 0; position < text.length; position += factor.length) {
        size_t longest = 0;
        for (size_t distance = 1; distance <= MIN(reach, position); distance++)
            longest = MAX(longest, match_length(text, position, distance));
        assert_ok(lz77_next(&z, &factor));
        assert_int_equal(factor.position, position);
        assert_int_equal(factor.length, MAX(longest, 1));
        assert_in_range(factor.distance, longest > 0, longest > 0 ? MIN(reach, position) : 0);
        if (longest > 0)
            assert_int_equal(match_length(text, position, factor.distance), longest);
    }
    assert_ok(lz77_next(&z, &factor));
    assert_int_equal(factor.length, 0);
    size_t slides = z.window.slides;
    lz77_close(&z);
    return slides;
}

static void factors_are_the_longest_matches(void **state) {
    (void)state;
    uint64_t seed = 6;
    for (unsigned round = 0; round < test_rounds(2000); round++) {
        bool is_long = round % 5 == 0;
        span text = any_text(&seed, random_below(&seed, is_long ? 4000 : 60));
        size_t reach = 1 + random_below(&seed, is_long && round % 2 ? 900 : 70);
        check_factors(text, reach, policies[round % COUNT_OF(policies)]);
        free_text(text);
    }
}

static void factorising_slides_the_window(void **state) {
    (void)state;
    static uint8_t bytes[30000];
    uint64_t seed = 7;
    random_text(&seed, bytes, sizeof bytes, 4);
    assert_true(check_factors((span){bytes, sizeof bytes}, 4096, WINDOW_CHEAPEST) >= 4);
}

static void sizes_past_the_limits_are_refused_unread(void **state) {
    (void)state;
    span unreadable = {NULL, WINDOW_MAX_LENGTH + 1};
    window w;
    lz77 z;
    assert_ok(window_open(&w, &system_host, unreadable, WINDOW_MAX_LENGTH));
    assert_int_equal(window_open(&w, &system_host, unreadable, SIZE_MAX), STATUS_TOO_BIG);
    assert_int_equal(lz77_open(&z, &system_host, unreadable, LZ77_MAX_REACH + 1), STATUS_TOO_BIG);
    lz77_close(&z);
    unreadable.length = (size_t)INT32_MAX + 1;
    assert_int_equal(window_open(&w, &system_host, unreadable, 10), STATUS_TOO_BIG);
}

/* Fails one allocation, or one poll, in turn. A move that failed must succeed when repeated. */
static void check_failures(bool interrupts) {
    enum { SIZE = 3000, REACH = 1500 };
    uint64_t seed = 8;
    span text = make_text(&seed, COPIES, 3 * SIZE);
    size_t turn = 0;
    for (bool failed = true; failed;) {
        test_host h;
        test_host_open(&h);
        *(interrupts ? &h.interrupt_at : &h.fail_at) = ++turn;
        status failure = interrupts ? STATUS_INTERRUPTED : STATUS_NO_MEMORY;
        failed = false;

        window w;
        assert_ok(window_open(&w, &h.base, text, SIZE));
        w.policy = WINDOW_ALWAYS_SLIDE;
        for (size_t start = 0; start < SIZE; start = 4 * start + 1) {
            status moved = window_move(&w, start);
            if (moved != STATUS_OK) {
                assert_int_equal(moved, failure);
                failed = true;
                h.interrupt_at = 0;
                assert_ok(window_move(&w, start));
            }
            assert_sorted(&w, start);
        }
        window_close(&w);

        lz77 z;
        lz77_factor factor = {.length = 1};
        status parsed = lz77_open(&z, &h.base, text, REACH);
        while (parsed == STATUS_OK && factor.length > 0)
            parsed = lz77_next(&z, &factor);
        assert_true(parsed == failure || (parsed == STATUS_OK && factor.position == text.length));
        failed |= parsed != STATUS_OK;
        lz77_close(&z);
        assert_int_equal(h.live_blocks, 0);
        assert_true(failed || turn > (interrupts ? h.polls : h.allocations));
    }
    assert_true(turn > 10);
    free_text(text);
}

static void every_allocation_may_fail(void **state) {
    (void)state;
    check_failures(false);
}

static void every_poll_may_interrupt(void **state) {
    (void)state;
    check_failures(true);
}

static void a_long_sort_stops_at_any_poll(void **state) {
    (void)state;
    enum { LENGTH = 90000 };
    static int32_t order[LENGTH];
    uint64_t seed = 9;
    span text = make_text(&seed, FIBONACCI, LENGTH);
    test_host h;
    size_t turn = 0;
    for (status sorted = STATUS_INTERRUPTED; sorted != STATUS_OK;) {
        test_host_open(&h);
        h.interrupt_at = ++turn;
        sorted = induced_sort(&h.base, text, order);
        assert_int_equal(sorted, h.polls == turn ? STATUS_INTERRUPTED : STATUS_OK);
        assert_int_equal(h.live_blocks, 0);
    }
    assert_true(turn > 10);
    free_text(text);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_example_of_the_talk),
        cmocka_unit_test(the_entering_bytes_reorder_the_tail),
        cmocka_unit_test(small_windows_under_every_policy),
        cmocka_unit_test(long_windows),
        cmocka_unit_test(moves_of_any_length_and_direction),
        cmocka_unit_test(the_rule_slides_only_where_that_pays),
        cmocka_unit_test(induced_sort_agrees_with_the_library),
        cmocka_unit_test(factors_are_the_longest_matches),
        cmocka_unit_test(factorising_slides_the_window),
        cmocka_unit_test(sizes_past_the_limits_are_refused_unread),
        cmocka_unit_test(every_allocation_may_fail),
        cmocka_unit_test(every_poll_may_interrupt),
        cmocka_unit_test(a_long_sort_stops_at_any_poll),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
