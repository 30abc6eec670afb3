/* An index on damaged blocks: see also the fuzz target `blocks`. */
#include "index/state.h"
#include "support/index_damage.h"

static void the_subjects_have_blocks_of_every_kind(void **state) {
    (void)state;
    unsigned with_kind[BLOCK_FILTER + 1] = {0};
    for (uint64_t seed = 0; seed < DAMAGE_SUBJECTS; seed++) {
        model *m = model_used(seed);
        for (size_t i = 0; i < m->blocks.count; i++)
            with_kind[(uint32_t)m->blocks.blocks[i].key / block_key(0, 1, 0)]++;
        model_close(m);
    }
    for (size_t kind = 0; kind < COUNT_OF(with_kind); kind++)
        assert_in_range(with_kind[kind], 3, UINT32_MAX);
}

static void forged_blocks_do_no_harm(void **state) {
    (void)state;
    uint64_t seed = 1;
    unsigned found = 0, rounds = test_rounds(1000);
    for (unsigned round = 0; round < rounds; round++) {
        uint8_t script[19];
        random_text(&seed, script, sizeof script, 256);
        found += damage_trial((span){script, round % 4 ? 8 : sizeof script});
    }
    assert_in_range(found, rounds / 2, rounds - 1);
}

/* Without a forged checksum, no flipped bit goes unnoticed, and no answer is wrong. */
static void every_block_is_guarded(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < test_rounds(2); seed++) {
        model *m = model_used(seed);
        for (size_t i = 0; i < m->blocks.count; i++) {
            const memory_block *block = &m->blocks.blocks[i];
            uint32_t bit = random_below(&m->seed, (uint32_t)block->length * 8);
            block->bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
            status s = model_reopen(m);
            if (s == STATUS_OK)
                s = model_search(m, true);
            assert_true(s == STATUS_OK || s == STATUS_CORRUPT);
            assert_int_equal(model_check(m), STATUS_CORRUPT);
            block->bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
        }
        assert_ok(model_reopen(m));
        assert_ok(model_check(m));
        model_close(m);
    }
}

static void claim_rows(sa_header *header) {
    header->tree.rows = TREE_MAX_ROWS - 1;
    header->tree.next_node = TREE_MAX_NODES;
}

static void claim_removed_records(sa_header *header) {
    uint32_t more = SA_MAX_SLOTS / 2;
    header->records += more, header->removed += more;
    header->slots += more, header->retired += more;
}

static void claim_pieces(sa_header *header) {
    header->pieces = header->slots = header->retired = SA_MAX_WEAR;
}

static void sizes_beyond_the_storage_are_refused_at_once(void **state) {
    (void)state;
    void (*const claims[])(sa_header *) = {claim_rows, claim_removed_records, claim_pieces};
    for (size_t i = 0; i < COUNT_OF(claims); i++) {
        model *m = model_used(i);
        claims[i](&m->index->forest.trees[0]->header);
        assert_ok(forest_write(m->index));
        assert_int_equal(model_reopen(m), STATUS_CORRUPT);
        assert_ok(model_rebuild(m));
        assert_ok(model_check(m));
        model_close(m);
    }
}

/* Empty values make the rows that pack tightest. */
static void the_densest_index_is_believed(void **state) {
    (void)state;
    const int64_t rows = 1100000;
    model *m = model_open(0);
    m->settings =
        (index_settings){1, FOLD_NONE, INDEX_MAX_SAMPLE, {.shard_bytes = 16 << 20}, false};
    assert_int_not_equal(model_reopen(m), STATUS_OK); /* the settings are others */
    assert_ok(index_write_begin(m->index, true));
    for (int64_t row = 0; row < rows; row++)
        assert_ok(index_write_row(m->index, row, &(index_value){VALUE_BLOB, {0}}, NULL));
    assert_ok(index_write_end(m->index));
    assert_ok(model_reopen(m));
    assert_in_range(m->index->plausible_rows, rows, UINT64_MAX);
    model_close(m);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_subjects_have_blocks_of_every_kind),
        cmocka_unit_test(forged_blocks_do_no_harm),
        cmocka_unit_test(every_block_is_guarded),
        cmocka_unit_test(sizes_beyond_the_storage_are_refused_at_once),
        cmocka_unit_test(the_densest_index_is_believed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
