/* Which trees merge. That decides how long a write can stall. */
#include "index/policy.h"
#include "support/support.h"

enum { MOST_TREES = 16, KB = 1 << 10, SHARD_KB = 16 << 10 };

/* The KB that the due merge rebuilds, among trees of these rising sizes; a 0 ends them. */
static size_t merged_of(const uint32_t sizes[MOST_TREES]) {
    static sa trees[MOST_TREES];
    sa *sorted[MOST_TREES];
    size_t count = 0, first, total = 0;
    for (; count < MOST_TREES && sizes[count]; count++) {
        trees[count].header.tree.rows = sizes[count] * KB;
        sorted[count] = &trees[count];
    }
    policy p = {.tuning.shard_bytes = (size_t)SHARD_KB * KB};
    for (size_t run = policy_merge(&p, sorted, count, &first); run > 0; run--)
        total += sizes[first++];
    return total;
}

#define MERGED_OF(...) merged_of((const uint32_t[MOST_TREES]){__VA_ARGS__})

static void sealed_trees_merge_whether_or_not_they_have_lost_rows(void **state) {
    (void)state;
    assert_int_equal(MERGED_OF(200, 200, 200, 200, 300, 300, 300, 300), 2000);
    assert_int_equal(MERGED_OF(200, 200, 200, 300, 300, 300, 300), 0);
}

static void a_merged_tree_is_not_rebuilt_with_small_ones(void **state) {
    (void)state;
    assert_int_equal(MERGED_OF(300, 300, 300, 300, 300, 300, 1800, 1900), 0);
    assert_int_equal(MERGED_OF(300, 300, 300, 300, 300, 300, 300, 300, 1800), 2400);
}

static void no_merge_outgrows_a_shard_or_mostly_rebuilds_one_tree(void **state) {
    (void)state;
    assert_int_equal(MERGED_OF(2500, 2500, 2500, 2500, 2500, 2500, 2500, 2500), 15000);
    assert_int_equal(MERGED_OF(4200, 12000, SHARD_KB, SHARD_KB), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sealed_trees_merge_whether_or_not_they_have_lost_rows),
        cmocka_unit_test(a_merged_tree_is_not_rebuilt_with_small_ones),
        cmocka_unit_test(no_merge_outgrows_a_shard_or_mostly_rebuilds_one_tree),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
