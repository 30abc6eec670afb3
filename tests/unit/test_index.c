/* The index of many trees against a scan of a plain table. */
#include <string.h>

#include "base/cpu.h"
#include "support/index_model.h"

static void random_step(model *m) {
    uint32_t choice = random_below(&m->seed, 24);
    for (uint32_t left = choice == 0 ? 30 : 1 + choice % 3; left > 0; left--)
        assert_ok(model_change(m));
    if (choice < 12)
        assert_ok(model_drain(m));
    if (choice == 1 || choice == 12)
        assert_ok(index_optimize(m->index, random_below(&m->seed, 2) ? SIZE_MAX : 200));
    if (choice == 2 || choice == 13)
        assert_ok(model_reopen(m));
}

static void random_writes_equal_a_scan(void **state) {
    (void)state;
    index_activity total = {0};
    uint64_t most_trees = 0, most_masked = 0;
    for (uint64_t seed = 0; seed < test_rounds(24); seed++) {
        model *m = model_open(seed);
        for (int step = 0; step < 60; step++) {
            random_step(m);
            for (int search = 0; search < 3; search++)
                assert_ok(model_search(m, true));
            if (step % 20 == 19)
                assert_ok(model_check(m));
            index_summary now = index_summarize(m->index);
            assert_true(!m->settings.tuning.immediate || now.masked == 0);
            most_trees = MAX(most_trees, now.trees);
            most_masked = MAX(most_masked, now.masked);
            total.left_insertions += now.activity.left_insertions;
            total.record_removals += now.activity.record_removals;
            total.rows_moved += now.activity.rows_moved;
        }
        model_close(m);
    }
    assert_true(most_trees > 5 && most_masked > 5);
    assert_true(total.left_insertions && total.record_removals && total.rows_moved);
}

static void optimize_leaves_one_clean_tree(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < 6; seed++) {
        model *m = model_open(seed);
        for (int step = 0; step < 20; step++)
            random_step(m);
        m->settings.tuning.shard_bytes = 1 << 20;
        index_tune(m->index, &m->settings.tuning);
        assert_ok(index_optimize(m->index, SIZE_MAX));
        assert_int_equal(index_summarize(m->index).trees, 1);
        assert_int_equal(index_summarize(m->index).masked, 0);
        assert_ok(model_check(m));
        model_close(m);
    }
}

/* A row that matches before and after the changes comes exactly once, and no row comes twice. */
static void a_cursor_outlives_changes(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < test_rounds(8); seed++) {
        model *m = model_open(seed);
        index_pattern pattern = {span_of("a"), INDEX_ANY_COLUMN, PATTERN_MATCH};
        unsigned listed[MODEL_ROWS] = {0};
        index_cursor *cursor;
        const int64_t *ids;
        for (int step = 0; step < 40; step++)
            random_step(m);
        assert_ok(index_cursor_open(m->index, &cursor));
        assert_ok(index_cursor_start(cursor, &pattern));
        bool always[MODEL_ROWS];
        memset(always, true, sizeof always);
        for (size_t count = 1; count > 0;) {
            assert_ok(index_cursor_next(cursor, &ids, &count));
            for (unsigned row = 0; row < MODEL_ROWS; row++) {
                always[row] &= model_row_matches(m, row, &pattern);
                for (size_t i = 0; i < count; i++)
                    listed[row] += ids[i] == model_id(row);
            }
            assert_ok(model_change(m));
            assert_ok(seed % 3 ? model_drain(m) : model_rebuild(m));
        }
        for (unsigned row = 0; row < MODEL_ROWS; row++)
            assert_in_range(listed[row], always[row], 1);
        index_cursor_close(cursor);
        model_close(m);
    }
}

static model *after_writes(uint64_t seed, unsigned threads, size_t cache_bytes) {
    model *m = model_open(seed);
    m->settings.tuning.threads = threads;
    m->settings.tuning.cache_bytes = cache_bytes;
    index_tune(m->index, &m->settings.tuning);
    assert_ok(model_rebuild(m));
    for (int step = 0; step < 40; step++)
        random_step(m);
    return m;
}

static void stored_bytes_depend_on_the_writes_alone(void **state) {
    (void)state;
    cpu_features found = cpu;
    for (uint64_t seed = 0; seed < test_rounds(6); seed++) {
        cpu = (cpu_features){0};
        model *plain = after_writes(seed, 1, 0);
        cpu = found;
        model *quick = after_writes(seed, 2 + seed % 3, 1 << 20);
        assert_int_equal(plain->blocks.count, quick->blocks.count);
        for (size_t i = 0; i < plain->blocks.count; i++) {
            const memory_block *a = &plain->blocks.blocks[i], *b = &quick->blocks.blocks[i];
            assert_int_equal(a->key, b->key);
            assert_true(span_equal((span){a->bytes, a->length}, (span){b->bytes, b->length}));
        }
        model_close(plain);
        model_close(quick);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_writes_equal_a_scan),
        cmocka_unit_test(optimize_leaves_one_clean_tree),
        cmocka_unit_test(a_cursor_outlives_changes),
        cmocka_unit_test(stored_bytes_depend_on_the_writes_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
