/* The map from slots to records, against a list of every slot's owner. */
#include "base/memory_storage.h"
#include "sa/change.h"
#include "sa/search.h"
#include "support/support.h"

enum { SAMPLE = 2, ROUND_SLOTS = 40000, MOST_SLOTS = 3 * ROUND_SLOTS, FIRST_ROW = -7 };

static struct {
    memory_storage blocks;
    cache cache;
    sa_setting setting;
    sa *a;
    uint64_t seed;
    uint32_t slots, records, owners[MOST_SLOTS];
    uint8_t text[ROUND_SLOTS * SAMPLE];
} f;

/* Every other record is tiny, so that some grains have two starts. */
static batch next_records(uint32_t longest, int64_t first_row) {
    batch b = {0};
    for (uint32_t end = f.slots + ROUND_SLOTS; f.slots < end; f.records++) {
        uint32_t length = random_below(&f.seed, random_below(&f.seed, 2) ? longest : 6);
        random_text(&f.seed, f.text, length, 4);
        assert_ok(batch_add(&system_host, &b, (record){.row = first_row + f.records},
                            (span){f.text, length}));
        for (uint32_t i = slots_for(length, SAMPLE); i > 0; i--)
            f.owners[f.slots++] = f.records;
    }
    return b;
}

static void open_array(uint32_t longest, uint32_t page_shift, size_t cache_bytes) {
    f.slots = f.records = 0;
    f.blocks = (memory_storage){.host = &system_host};
    f.cache = (cache){.host = &system_host, .limit = cache_bytes};
    f.setting = (sa_setting){&system_host, &system_host,       memory_storage_interface(&f.blocks),
                             &f.cache,     TREE_DEFAULT_SHAPE, SAMPLE,
                             page_shift};
    batch b = next_records(longest, FIRST_ROW);
    assert_ok(sa_create(&f.setting, 1, &f.a));
    assert_ok(sa_build(f.a, &b));
    assert_ok(sa_save(f.a));
    batch_free(&system_host, &b);
}

static void close_array(void) {
    sa_close(f.a);
    assert_int_equal(f.cache.bytes, 0);
    cache_close(&f.cache);
    memory_storage_free(&f.blocks);
}

/* Returns how many slots the map itself answered. */
static uint32_t check_every_slot(const owner_map *map) {
    uint32_t mapped = 0;
    for (uint32_t slot = 0; slot < f.slots; slot++) {
        uint32_t number;
        mapped += owner_map_find(map, slot, &number);
        assert_ok(sa_slot_owner(f.a, map, slot, &number));
        assert_int_equal(number, f.owners[slot]);
    }
    return mapped;
}

static void slots_find_their_records_before_and_after_more_come(void **state) {
    (void)state;
    static const uint32_t longest[] = {8, 300, 3000, 20000};
    for (unsigned round = 0; round < test_rounds(2 * COUNT_OF(longest)); round++) {
        owner_map map;
        open_array(longest[round / 2 % COUNT_OF(longest)], round % 2 ? 5 : RECORD_PAGE_SHIFT,
                   16 << 20);
        assert_ok(owner_map_get(f.a, 1, &map));
        assert_int_equal(check_every_slot(&map), 0);
        assert_ok(owner_map_get(f.a, f.slots, &map));
        assert_true(check_every_slot(&map) > f.slots / 2);
        uint32_t slots = f.slots, records = f.records;
        assert_int_equal(map.counting, records);
        assert_int_equal(map.first_row, FIRST_ROW);

        batch more = next_records(longest[round / 2 % COUNT_OF(longest)], FIRST_ROW + 1);
        assert_ok(sa_insert(f.a, &more));
        assert_ok(sa_save(f.a));
        batch_free(&system_host, &more);
        assert_ok(owner_map_get(f.a, 1, &map));
        assert_int_equal(map.slots, slots);
        check_every_slot(&map);
        assert_ok(owner_map_get(f.a, f.slots, &map));
        assert_int_equal(map.slots, f.slots);
        assert_true(map.counting <= records);
        check_every_slot(&map);
        close_array();
    }
}

static void a_small_cache_gets_no_map(void **state) {
    (void)state;
    owner_map map;
    open_array(8, RECORD_PAGE_SHIFT, 16 << 10);
    assert_ok(owner_map_get(f.a, f.slots, &map));
    assert_int_equal(check_every_slot(&map), 0);
    close_array();
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(slots_find_their_records_before_and_after_more_come),
        cmocka_unit_test(a_small_cache_gets_no_map),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
