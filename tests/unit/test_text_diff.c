#include <stdio.h>

#include "test_text.h"
#include "text/diff.h"

static buffer old_text, new_text, rebuilt;
static diff result;

static status run_diff(const host *h, size_t max_changed, diff *out) {
    return diff_edits(h, buffer_span(&old_text), buffer_span(&new_text), max_changed, out);
}

/* Applying the edits must give the new text. */
static void check_diff(size_t max_changed) {
    assert_ok(run_diff(&system_host, max_changed, &result));
    size_t at = 0, changed = 0;
    rebuilt.length = 0;
    for (size_t i = 0; i < result.count; i++) {
        diff_edit e = result.edits[i];
        assert_true(i == 0 || e.old_offset > at);
        assert_true(e.removed + e.inserted > 0 && e.old_offset + e.removed <= old_text.length);
        append(&rebuilt, slice(buffer_span(&old_text), at, e.old_offset));
        assert_int_equal(e.new_offset, rebuilt.length);
        append(&rebuilt, (span){new_text.bytes + e.new_offset, e.inserted});
        at = e.old_offset + e.removed;
        changed += e.removed + e.inserted;
    }
    append(&rebuilt, slice(buffer_span(&old_text), at, old_text.length));
    assert_true(span_equal(buffer_span(&rebuilt), buffer_span(&new_text)));
    assert_int_equal(result.changed, changed);
    assert_true(changed <= max_changed);
}

static void append_random(uint64_t *seed, buffer *b, size_t length, unsigned letters) {
    assert_ok(buffer_reserve(&system_host, b, length));
    random_text(seed, b->bytes + b->length, length, letters);
    b->length += length;
}

static void make_old_text(uint64_t *seed, size_t length, size_t period, unsigned letters) {
    old_text.length = new_text.length = 0;
    append_random(seed, &old_text, length, letters);
    append(&new_text, BYTES(""));
    for (size_t i = period; i < length; i++)
        old_text.bytes[i] = old_text.bytes[i - period];
}

/* Changes up to `size` bytes in each of `count` equal parts. Returns the bytes changed. */
static size_t make_spread_edits(uint64_t *seed, size_t count, uint32_t size, unsigned letters) {
    size_t part = old_text.length / count, at = 0, changed = 0;
    for (size_t i = 0; i < count; i++) {
        size_t start = i * part + random_below(seed, (uint32_t)part / 4);
        size_t removed = random_below(seed, size), inserted = random_below(seed, size);
        inserted += removed == inserted;
        append(&new_text, slice(buffer_span(&old_text), at, start));
        append_random(seed, &new_text, inserted, letters);
        at = start + removed;
        changed += removed + inserted;
    }
    append(&new_text, slice(buffer_span(&old_text), at, old_text.length));
    return changed;
}

static void pieces_in_any_order(void **state) {
    (void)state;
    uint64_t seed = 1;
    for (unsigned round = 0; round < test_rounds(3000); round++) {
        uint32_t length = random_below(&seed, round % 3 ? 100 : 6000);
        unsigned letters = 1 + random_below(&seed, 4);
        make_old_text(&seed, length, 1 + random_below(&seed, round % 2 ? 9 : 9000), letters);
        for (unsigned pieces = random_below(&seed, 6); pieces > 0; pieces--) {
            uint32_t start = random_below(&seed, length + 1);
            append(&new_text,
                   (span){old_text.bytes + start, random_below(&seed, length - start + 1)});
            append_random(&seed, &new_text, random_below(&seed, 4), letters + 1);
        }
        check_diff(SIZE_MAX);
        size_t limit = random_below(&seed, (uint32_t)result.changed * 2 + 1);
        if (run_diff(&system_host, limit, &result) == STATUS_TOO_BIG)
            assert_int_equal(result.count, 0);
        else
            check_diff(limit);
    }
}

static void distant_changes_stay_small(void **state) {
    (void)state;
    uint64_t seed = 2;
    for (unsigned round = 0; round < test_rounds(400); round++) {
        size_t count = 1 + random_below(&seed, 20), part = 80 << random_below(&seed, 8);
        unsigned letters = round % 2 ? 4 : 26;
        make_old_text(&seed, count * part, SIZE_MAX, letters);
        check_diff(make_spread_edits(&seed, count, (uint32_t)(round % 3 ? 10 : part / 4), letters));
        /* Among four letters, a chance anchor can split a large edit. */
        assert_in_range(result.count, count, count + (letters == 4 && round % 3 == 0 ? 2 : 0));
    }
}

static void periodic_text_stays_in_step(void **state) {
    (void)state;
    static const size_t periods[] = {1, 2, 7, 100, 3000};
    uint64_t seed = 3;
    for (unsigned round = 0; round < test_rounds(50); round++) {
        size_t period = periods[round % COUNT_OF(periods)];
        make_old_text(&seed, 100000, period, 26);
        size_t changed = make_spread_edits(&seed, 5, 10, 26);
        check_diff(2 * changed + 10 * MIN(period, 100));
        buffer swapped = old_text;
        old_text = new_text;
        new_text = swapped;
        check_diff(2 * changed + 10 * MIN(period, 100));
    }
}

static void like_lines_stay_in_step(void **state) {
    (void)state;
    size_t removed = 0;
    old_text.length = new_text.length = 0;
    for (unsigned i = 0; i < 5000; i++) {
        char line[160];
        snprintf(line, sizeof line, "%07u INFO %s, %s\n", i * 1999,
                 "the request was served from the cache", "and nothing else of any note happened");
        append(&old_text, span_of(line));
        if (i % 1000 == 10)
            removed += strlen(line);
        else
            append(&new_text, span_of(line));
    }
    check_diff(removed);
    assert_int_equal(result.count, 5);
}

static void equal_and_empty_texts(void **state) {
    (void)state;
    span none = {NULL, 0};
    assert_ok(diff_edits(&system_host, none, none, 0, &result));
    assert_int_equal(result.count, 0);
    assert_ok(diff_edits(&system_host, BYTES("abc"), none, 3, &result));
    assert_memory_equal(result.edits, &((diff_edit){0, 3, 0, 0}), sizeof(diff_edit));
    assert_ok(diff_edits(&system_host, BYTES("abc"), BYTES("abc"), 0, &result));
    assert_int_equal(result.count, 0);
    assert_int_equal(diff_edits(&system_host, BYTES("abc"), BYTES("axc"), 1, &result),
                     STATUS_TOO_BIG);
}

/* Polls measure the bytes hashed. */
static void unlike_texts_cost_what_the_limit_allows(void **state) {
    (void)state;
    enum { LENGTH = 1 << 20 };
    uint64_t seed = 4;
    make_old_text(&seed, LENGTH, SIZE_MAX, 26);
    append_random(&seed, &new_text, LENGTH, 26);
    test_host h;
    diff out = {0};
    test_host_open(&h);
    assert_int_equal(run_diff(&h.base, 1000, &out), STATUS_TOO_BIG);
    assert_int_equal(h.polls, 0);
    assert_ok(run_diff(&h.base, SIZE_MAX, &out));
    assert_int_equal(out.count, 1);
    assert_in_range(h.polls, 1, 16 * LENGTH >> 16);
    diff_free(&h.base, &out);
    assert_int_equal(h.live_blocks, 0);
}

static status diff_and_free(const host *h, const void *unused) {
    (void)unused;
    diff out = {0};
    status s = run_diff(h, SIZE_MAX, &out);
    assert_int_equal(out.count > 0, s == STATUS_OK);
    diff_free(h, &out);
    return s;
}

static void failures_leave_no_edits(void **state) {
    (void)state;
    uint64_t seed = 5;
    make_old_text(&seed, 200000, SIZE_MAX, 26);
    make_spread_edits(&seed, 12, 4000, 26);
    fail_every_step(diff_and_free, NULL);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pieces_in_any_order),
        cmocka_unit_test(distant_changes_stay_small),
        cmocka_unit_test(periodic_text_stays_in_step),
        cmocka_unit_test(like_lines_stay_in_step),
        cmocka_unit_test(equal_and_empty_texts),
        cmocka_unit_test(unlike_texts_cost_what_the_limit_allows),
        cmocka_unit_test(failures_leave_no_edits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
