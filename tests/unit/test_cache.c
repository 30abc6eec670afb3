/* What the cache keeps, and that it stays within its limit. */
#include "base/cache.h"
#include "support/support.h"

enum { ENTRY_BYTES = 100, ROOM = 4096, LINKS = 8 * ROOM, MODEST = 16 /* entries */ };

static cache c;
static cache_entry *links[LINKS];

static int open_cache(void **state) {
    (void)state;
    c = (cache){.host = &system_host, .limit = ROOM * ENTRY_BYTES};
    return 0;
}

static int close_cache(void **state) {
    (void)state;
    for (size_t i = LINKS; i-- > 0;)
        cache_drop(&c, links[i]);
    bool is_empty = c.count + c.bytes + c.fresh_end + c.lasting_end == 0;
    cache_close(&c);
    return !is_empty;
}

/* An odd entry hangs from the one before it. Returns how many it had to load. */
static size_t operate(size_t first, size_t count) {
    size_t loaded = 0;
    cache_begin_operation(&c);
    for (size_t i = first; i < first + count; i++) {
        if (i % 2 == 0) {
            cache_trim(&c);
            assert_in_range(c.bytes, 0, c.limit);
        }
        if (!links[i]) {
            cache_entry *entry = host_alloc(&system_host, 1, sizeof *entry);
            assert_non_null(entry);
            entry->bytes = ENTRY_BYTES;
            assert_ok(cache_add(&c, entry, i % 2 ? links[i - 1] : NULL, &links[i]));
            loaded++;
        }
        cache_touch(links[i]);
    }
    return loaded;
}

static size_t operate_modestly(size_t first, size_t count) {
    size_t loaded = 0;
    for (size_t at = first; at < first + count; at += MODEST)
        loaded += operate(at, MODEST);
    return loaded;
}

static void a_large_operation_flushes_little_of_the_others(void **state) {
    (void)state;
    assert_int_equal(operate_modestly(0, ROOM / 2), ROOM / 2);
    assert_int_equal(operate(ROOM, 4 * ROOM), 4 * ROOM);
    assert_in_range(operate_modestly(0, ROOM / 2), 0, ROOM / 20);
}

static void a_large_operation_is_kept_where_there_is_room(void **state) {
    (void)state;
    operate(0, ROOM);
    assert_int_equal(operate(0, ROOM), 0);
}

static void unused_entries_give_way_to_any_new_work(void **state) {
    (void)state;
    size_t (*const kinds[])(size_t, size_t) = {operate_modestly, operate};
    for (size_t kind = 0; kind < COUNT_OF(kinds); kind++) {
        size_t first = (2 + kind) * 2 * ROOM, loaded = 0;
        operate_modestly(0, 2 * ROOM);
        for (int turn = 0; turn < 200; turn++)
            loaded = kinds[kind](first, ROOM / 2);
        assert_in_range(loaded, 0, ROOM / 20);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_large_operation_flushes_little_of_the_others, open_cache,
                                        close_cache),
        cmocka_unit_test_setup_teardown(a_large_operation_is_kept_where_there_is_room, open_cache,
                                        close_cache),
        cmocka_unit_test_setup_teardown(unused_entries_give_way_to_any_new_work, open_cache,
                                        close_cache),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
