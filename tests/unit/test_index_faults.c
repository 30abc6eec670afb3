/* Fails each allocation, storage call and poll of each operation on an index in turn. */
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "support/index_damage.h"

/* ---- system_host, which build threads use. The Makefile routes it here. ---- */

static atomic_size_t system_blocks, system_allocations, system_fail_at;

void *failing_realloc(void *block, size_t size);
void failing_free(void *block);

void *failing_realloc(void *block, size_t size) {
    if (++system_allocations == system_fail_at)
        return NULL;
    system_blocks += block == NULL;
    return realloc(block, size);
}

void failing_free(void *block) {
    free(block);
    system_blocks--;
}

/* A thread that was abandoned ends by itself. */
static void await_system_blocks(size_t expected) {
    for (int naps = 0; naps < 100000 && system_blocks != expected; naps++)
        usleep(100);
    assert_int_equal(system_blocks, expected);
}

/* ---- Faults ---- */

typedef enum fault { ALLOCATION, SYSTEM_ALLOCATION, STORAGE_CALL, POLL, FAULT_KINDS } fault;

static const status status_of[FAULT_KINDS] = {STATUS_NO_MEMORY, STATUS_NO_MEMORY, STATUS_STORAGE,
                                              STATUS_INTERRUPTED};

static void arm(model *m, fault kind, size_t nth) {
    m->host.fail_at = kind == ALLOCATION ? m->host.allocations + nth : 0;
    system_fail_at = kind == SYSTEM_ALLOCATION ? system_allocations + nth : 0;
    m->fail_call_at = kind == STORAGE_CALL ? m->storage_calls + nth : 0;
    m->host.interrupt_at = kind == POLL ? m->host.polls + nth : 0;
}

/* Returns whether the fault has struck. */
static bool disarm(model *m, fault kind) {
    const size_t counts[] = {m->host.allocations, system_allocations, m->storage_calls,
                             m->host.polls};
    const size_t set[] = {m->host.fail_at, system_fail_at, m->fail_call_at, m->host.interrupt_at};
    arm(m, FAULT_KINDS, 0);
    return counts[kind] >= set[kind];
}

/* ---- Operations ---- */

static status change_rows(model *m, int rows) {
    while (rows-- > 0)
        TRY(model_change(m));
    return STATUS_OK;
}

static status write_few(model *m) {
    TRY(change_rows(m, 2));
    return model_drain(m);
}

static status write_many(model *m) {
    TRY(change_rows(m, 14));
    return model_drain(m);
}

static status optimize(model *m) {
    return index_optimize(m->index, SIZE_MAX);
}

static status search(model *m) {
    TRY(change_rows(m, 2));
    for (int searches = 0; searches < 4; searches++)
        TRY(model_search(m, true));
    uint64_t occurrences;
    index_pattern run = {span_of("Ab"), INDEX_ANY_COLUMN, PATTERN_RUN_ANY_CASE};
    return index_estimate(m->index, &run, &occurrences);
}

static status tour(model *m) {
    TRY(model_tour(m));
    TRY(change_rows(m, 1));
    return model_tour(m);
}

typedef status (*operation)(model *m);

/* ---- Trials ---- */

static void assert_same_blocks(const memory_storage *a, const memory_storage *b) {
    assert_int_equal(a->count, b->count);
    for (const memory_block *x = a->blocks, *y = b->blocks; x < a->blocks + a->count; x++, y++)
        assert_true(x->key == y->key &&
                    span_equal((span){x->bytes, x->length}, (span){y->bytes, y->length}));
}

static void roll_back(model *m, const model *before) {
    model_copy_blocks(m, before);
    memcpy(m->rows, before->rows, sizeof m->rows);
    assert_ok(m->index ? model_refresh(m) : model_reopen(m));
    assert_ok(model_search(m, true));
    m->seed = before->seed;
}

/* After a rollback, the same index must answer rightly, and end with the blocks of a run without
 * faults. Returns whether the fault struck. */
static bool trial(const model *before, const model *after, operation run, fault kind, size_t nth) {
    size_t blocks_before = system_blocks;
    model *m = model_copy(before);
    assert_ok(model_reopen(m));
    arm(m, kind, nth);
    status s = run(m);
    bool struck = disarm(m, kind);
    /* Some memory only saves time. */
    if (s != STATUS_OK || kind != ALLOCATION)
        assert_int_equal(s, struck ? status_of[kind] : STATUS_OK);
    if (s != STATUS_OK) {
        roll_back(m, before);
        assert_ok(run(m));
    }
    assert_same_blocks(&m->blocks, &after->blocks);
    model_close(m);
    await_system_blocks(blocks_before);
    return struck;
}

enum { QUICK_SEEDS = 4 };

/* The quick form takes every fault of the first few, and ever fewer of the rest. */
static size_t stride_at(size_t nth) {
    return test_rounds(1) > 1 ? 1 : 1 + nth / 16;
}

static void fail_in_turn(void **state) {
    operation run = *(operation *)*state;
    size_t struck[FAULT_KINDS] = {0};
    for (uint64_t seed = 0; seed < MAX(test_rounds(1) / 4, QUICK_SEEDS); seed++) {
        model *before = model_used(seed), *after = model_copy(before);
        assert_ok(model_reopen(after));
        assert_ok(run(after));
        assert_ok(model_check(after));
        for (fault kind = 0; kind < FAULT_KINDS; kind++)
            for (size_t nth = 1; trial(before, after, run, kind, nth); nth += stride_at(nth))
                struck[kind]++;
        model_close(before);
        model_close(after);
    }
    print_message("%zu allocations, %zu of the system's, %zu storage calls, %zu polls\n",
                  struck[ALLOCATION], struck[SYSTEM_ALLOCATION], struck[STORAGE_CALL],
                  struck[POLL]);
    assert_true(struck[ALLOCATION] > 0 && struck[STORAGE_CALL] > 0);
}

static void the_writes_take_every_method(void **state) {
    (void)state;
    index_activity seen = {0};
    uint64_t masked = 0;
    for (uint64_t seed = 0; seed < QUICK_SEEDS; seed++) {
        model *m = model_used(seed);
        assert_ok(model_reopen(m));
        assert_ok(write_many(m));
        index_summary now = index_summarize(m->index);
        seen.left_insertions += now.activity.left_insertions;
        seen.record_removals += now.activity.record_removals;
        seen.rows_moved += now.activity.rows_moved;
        seen.bulk_builds += now.activity.bulk_builds;
        masked += now.masked;
        model_close(m);
    }
    assert_true(seen.left_insertions && seen.record_removals && seen.rows_moved);
    assert_true(seen.bulk_builds && masked);
}

int main(void) {
    operation runs[] = {model_reopen, model_rebuild, write_few,   write_many,
                        optimize,     search,        model_check, tour};
    const struct CMUnitTest tests[] = {
        {"open", fail_in_turn, NULL, NULL, &runs[0]},
        {"build", fail_in_turn, NULL, NULL, &runs[1]},
        {"write_few", fail_in_turn, NULL, NULL, &runs[2]},
        {"write_many", fail_in_turn, NULL, NULL, &runs[3]},
        {"optimize", fail_in_turn, NULL, NULL, &runs[4]},
        {"search", fail_in_turn, NULL, NULL, &runs[5]},
        {"check", fail_in_turn, NULL, NULL, &runs[6]},
        {"tour", fail_in_turn, NULL, NULL, &runs[7]},
        cmocka_unit_test(the_writes_take_every_method),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
