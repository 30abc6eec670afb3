/* The sort that can be interrupted, against qsort(). */
#include <stdlib.h>
#include <string.h>

#include "base/item_sort.h"
#include "support/support.h"

enum { MOST = 4 * ITEM_SORT_RUN + 3 };

static uint32_t items[MOST], expected[MOST];
static size_t comparisons, last_poll, longest_wait;
static const test_host *watched;

static int compare(const void *left, const void *right) {
    uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    return (a > b) - (a < b);
}

static int compare_and_count(const void *left, const void *right) {
    comparisons = watched->polls == last_poll ? comparisons + 1 : 0;
    last_poll = watched->polls;
    longest_wait = MAX(longest_wait, comparisons);
    return compare(left, right);
}

/* Whatever the result, no item is lost. */
static status sort_random(test_host *h, size_t count, uint32_t bound, item_order order) {
    uint64_t seed = count;
    for (size_t i = 0; i < count; i++)
        items[i] = expected[i] = bound ? random_below(&seed, bound) : (uint32_t)(count - i);
    qsort(expected, count, sizeof *items, compare);
    status s = item_sort(&h->base, items, count, sizeof *items, order);
    if (s != STATUS_OK)
        qsort(items, count, sizeof *items, compare);
    assert_int_equal(memcmp(items, expected, count * sizeof *items), 0);
    assert_int_equal(h->live_blocks, 0);
    return s;
}

static void it_equals_qsort_and_polls_often(void **state) {
    (void)state;
    static const size_t counts[] = {0, 1, 2, ITEM_SORT_RUN, ITEM_SORT_RUN + 1, MOST};
    static const uint32_t bounds[] = {0, 1, 5, UINT32_MAX};
    test_host h;
    test_host_open(&h);
    watched = &h;
    for (size_t i = 0; i < COUNT_OF(counts) * COUNT_OF(bounds); i++) {
        h.polls++;
        assert_ok(sort_random(&h, counts[i / COUNT_OF(bounds)], bounds[i % COUNT_OF(bounds)],
                              compare_and_count));
    }
    assert_in_range(longest_wait, 1, 32 * ITEM_SORT_RUN);
}

static void it_may_fail_at_any_point(void **state) {
    (void)state;
    test_host h;
    test_host_open(&h);
    assert_ok(sort_random(&h, MOST, UINT32_MAX, compare));
    for (size_t poll = h.polls; poll > 0; poll--) {
        test_host_open(&h);
        h.interrupt_at = poll;
        assert_int_equal(sort_random(&h, MOST, UINT32_MAX, compare), STATUS_INTERRUPTED);
    }
    test_host_open(&h);
    h.fail_at = 1;
    assert_int_equal(sort_random(&h, MOST, UINT32_MAX, compare), STATUS_NO_MEMORY);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_equals_qsort_and_polls_often),
        cmocka_unit_test(it_may_fail_at_any_point),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
