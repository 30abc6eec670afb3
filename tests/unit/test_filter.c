/* Filters against a scan: they let all text through, and rule out most that is absent. */
#define _GNU_SOURCE /* NOLINT: for memmem() */
#include "base/memory_storage.h"
#include "sa/change.h"
#include "sa/filter.h"
#include "sa/records.h"
#include "support/support.h"

enum { LENGTH = 300000, ROOM = LENGTH + 4096, PATTERN = 16 };

static struct {
    memory_storage blocks;
    cache cache;
    sa_setting setting;
    sa *a;
    uint64_t seed;
    size_t length;
    uint8_t text[ROOM];
} f;

static void open_array(unsigned letters, size_t cache_bytes) {
    batch b = {0};
    f.blocks = (memory_storage){.host = &system_host};
    f.cache = (cache){.host = &system_host, .limit = cache_bytes};
    f.setting =
        (sa_setting){&system_host,     &system_host,       memory_storage_interface(&f.blocks),
                     &f.cache,         TREE_DEFAULT_SHAPE, 4,
                     RECORD_PAGE_SHIFT};
    random_text(&f.seed, f.text, f.length = LENGTH, letters);
    assert_ok(batch_add(&system_host, &b, (record){0}, (span){f.text, f.length}));
    assert_ok(sa_create(&f.setting, 1, &f.a));
    assert_ok(sa_build(f.a, &b));
    assert_ok(sa_save(f.a));
    assert_ok(filter_renew(f.a));
    batch_free(&system_host, &b);
}

static void close_array(void) {
    sa_close(f.a);
    assert_int_equal(f.cache.bytes, 0);
    cache_close(&f.cache);
    memory_storage_free(&f.blocks);
}

static bool passes(span pattern) {
    row_range range = {0, 1};
    assert_ok(filter_rule_out(&f.a, 1, pattern, &range));
    return range.start < range.end;
}

static status check(void) {
    record r = {.length = (uint32_t)f.length};
    uint64_t blocks = 0;
    return filter_check(f.a, &(batch){.text = {f.text, f.length, ROOM}, .records = &r, .count = 1},
                        &blocks);
}

static void the_gram_suits_the_text(void **state) {
    (void)state;
    static const unsigned letters[] = {2, 4, 6, 26}, grams[] = {12, 8, 6, 3};
    for (size_t i = 0; i < COUNT_OF(letters); i++) {
        open_array(letters[i], i % 2 ? 0 : 1 << 20);
        assert_int_equal(f.a->header.filter_gram, grams[i]);
        for (size_t at = 0; at < LENGTH - 64; at += 97)
            assert_true(passes((span){f.text + at, at % 64}));
        assert_ok(check());
        close_array();
    }
}

static void most_absent_patterns_are_ruled_out(void **state) {
    (void)state;
    enum { TRIES = 200 };
    unsigned passed = 0;
    open_array(6, 1 << 20);
    for (unsigned i = 0; i < TRIES; i++) {
        uint8_t pattern[PATTERN];
        random_text(&f.seed, pattern, PATTERN, 26);
        assert_null(memmem(f.text, f.length, pattern, PATTERN));
        passed += passes((span){pattern, PATTERN});
    }
    assert_in_range(passed, 0, TRIES / 20);
    f.text[LENGTH / 2] = f.text[LENGTH / 3] = 'z';
    assert_int_equal(check(), STATUS_CORRUPT);
    close_array();
}

static void edit(size_t at, uint32_t removed, uint32_t inserted) {
    record r;
    edit_work work = {0};
    assert_ok(records_get(f.a, 0, &r));
    memmove(f.text + at + inserted, f.text + at + removed, f.length - at - removed);
    random_text(&f.seed, f.text + at, inserted, 256);
    f.length = f.length - removed + inserted;
    factor change = {{f.text, at}, {f.text + at, f.length - at}, removed, inserted};
    assert_ok(sa_edit(f.a, 0, &r, &change, &work));
    assert_ok(records_update(f.a, 0, &r));
}

static void edits_add_their_grams(void **state) {
    (void)state;
    for (unsigned letters = 2; letters <= 26; letters += 12) {
        open_array(letters, 1 << 20);
        for (unsigned round = 0; round < 20; round++) {
            uint32_t removed = random_below(&f.seed, 3), last = (uint32_t)f.length - removed;
            uint32_t places[] = {round / 4, last - round / 4, random_below(&f.seed, last)};
            size_t at = places[MIN(round % 4, 2)], from = at - MIN(at, PATTERN / 2);
            (void)passes((span){f.text + from, MIN(PATTERN, f.length - from)}); /* now cached */
            edit(at, removed, random_below(&f.seed, 4) + !removed);
            assert_ok(sa_save(f.a));
            assert_true(passes((span){f.text + from, MIN(PATTERN, f.length - from)}));
            assert_ok(check());
        }
        assert_true(filter_is_stale(&f.a->header));
        assert_ok(filter_renew(f.a));
        assert_false(filter_is_stale(&f.a->header));
        assert_ok(check());
        close_array();
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_gram_suits_the_text),
        cmocka_unit_test(most_absent_patterns_are_ruled_out),
        cmocka_unit_test(edits_add_their_grams),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
