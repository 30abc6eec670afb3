/* One suffix array against a naive sort, after every step. */
#include <stdlib.h>

#include "base/memory_storage.h"
#include "sa/change.h"
#include "sa/check.h"
#include "sa/record_set.h"
#include "sa/search.h"
#include "support/support.h"

enum { MAX_RECORDS = 64, MAX_LENGTH = 160, MAX_ROWS = MAX_RECORDS * (MAX_LENGTH + 1) };

typedef struct fixture {
    memory_storage blocks;
    cache cache;
    sa_setting setting;
    sa *a;
    uint32_t count;
    bool removed[MAX_RECORDS];
    uint32_t lengths[MAX_RECORDS];
    uint8_t texts[MAX_RECORDS][MAX_LENGTH];
    position order[MAX_ROWS];
    uint32_t rows;
    tree_row stored[MAX_ROWS];
} fixture;

static fixture f;

static span suffix_of(position at) {
    return (span){f.texts[at.record] + at.offset, f.lengths[at.record] - at.offset};
}

static uint32_t common_prefix(span a, span b) {
    uint32_t length = 0;
    while (length < a.length && length < b.length && a.bytes[length] == b.bytes[length])
        length++;
    return length;
}

static int compare_suffixes(const void *left, const void *right) {
    const position *p = left, *q = right;
    span a = suffix_of(*p), b = suffix_of(*q);
    uint32_t shared = common_prefix(a, b);
    if (shared < a.length && shared < b.length)
        return a.bytes[shared] - b.bytes[shared];
    return a.length != b.length ? (int)a.length - (int)b.length : (int)p->record - (int)q->record;
}

static void read_stored_rows(void) {
    static row_room room;
    static leaf_scratch scratch;
    row_arrays leaf = rows_in(&room, 0);
    for (uint32_t row = 0; row < f.a->header.tree.rows; row += leaf.count) {
        assert_ok(reader_unpack(&f.a->reader, row, &scratch, &leaf, &row));
        for (uint32_t i = 0; i < leaf.count; i++)
            f.stored[row + i] = (tree_row){leaf.symbols[i], leaf.lcps[i], leaf.samples[i]};
    }
}

static void assert_row(uint32_t row) {
    position expected = f.order[row], at;
    span suffix = suffix_of(expected);
    record r;
    uint32_t found;
    assert_int_equal(f.stored[row].symbol, expected.offset ? suffix.bytes[-1] + 1 : TERMINATOR);
    assert_int_equal(f.stored[row].lcp,
                     row ? common_prefix(suffix_of(f.order[row - 1]), suffix) : 0);
    assert_ok(sa_find_row(f.a, expected.record, expected.offset, suffix, &found));
    assert_int_equal(found, row);
    if (suffix.length == 0)
        return;
    assert_ok(sa_locate(f.a, row, &at, &r));
    assert_int_equal(at.record, expected.record);
    assert_int_equal(at.offset, expected.offset);
    assert_int_equal(r.row, expected.record);
}

static void assert_sorted(void) {
    assert_ok(sa_save(f.a));
    assert_ok(records_load(f.a));
    f.rows = 0;
    for (uint32_t number = 0; number < f.count; number++)
        for (uint32_t offset = 0; !f.removed[number] && offset <= f.lengths[number]; offset++)
            f.order[f.rows++] = (position){number, offset};
    qsort(f.order, f.rows, sizeof *f.order, compare_suffixes);
    assert_int_equal(f.a->header.tree.rows, f.rows);
    read_stored_rows();
    for (uint32_t row = 0; row < f.rows; row++)
        assert_row(row);
}

static void reopen_and_check(void) {
    batch text = {0};
    uint64_t blocks = 0;
    const char *problem;
    assert_ok(sa_save(f.a));
    sa_header header = f.a->header;
    sa_close(f.a);
    assert_ok(sa_open(&f.setting, &header, &f.a));
    assert_ok(sa_check(f.a, &text, &blocks, &problem));
    assert_int_equal(blocks, f.blocks.count);
    for (size_t i = 0; i < text.count; i++)
        assert_true(span_equal(batch_text(&text, i),
                               suffix_of((position){(uint32_t)text.records[i].row, 0})));
    batch_free(&system_host, &text);
}

static void stage(batch *b, span text) {
    memcpy(f.texts[f.count], text.bytes, text.length);
    f.lengths[f.count] = (uint32_t)text.length;
    assert_ok(batch_add(&system_host, b, (record){.row = f.count++}, text));
}

static void start(tree_shape shape, uint32_t sample) {
    memset(&f, 0, offsetof(fixture, lengths));
    f.blocks.host = f.cache.host = &system_host;
    f.cache.limit = sample % 2 ? 1 << 20 : 8192;
    f.setting = (sa_setting){&system_host,
                             &system_host,
                             memory_storage_interface(&f.blocks),
                             &f.cache,
                             shape,
                             sample,
                             3};
    assert_ok(sa_create(&f.setting, 1, &f.a));
}

static void build(batch *b) {
    assert_ok(sa_build(f.a, b));
    batch_free(&system_host, b);
    assert_sorted();
}

static void start_with(const char *const *texts, size_t count) {
    batch b = {0};
    start(TREE_TINY_SHAPE, 2);
    for (size_t i = 0; i < count; i++)
        stage(&b, span_of(texts[i]));
    build(&b);
}

static void finish(void) {
    reopen_and_check();
    sa_close(f.a);
    assert_int_equal(f.cache.count, 0);
    cache_close(&f.cache);
    memory_storage_free(&f.blocks);
}

static void insert(span text) {
    batch b = {0};
    stage(&b, text);
    assert_ok(sa_insert(f.a, &b));
    batch_free(&system_host, &b);
}

static void remove_record(uint32_t number) {
    assert_ok(sa_remove(f.a, number));
    f.removed[number] = true;
}

static edit_work edit(uint32_t number, uint32_t offset, uint32_t removed, span inserted) {
    uint8_t *text = f.texts[number];
    edit_work work = {0};
    record r;
    memmove(text + offset + inserted.length, text + offset + removed,
            f.lengths[number] - offset - removed);
    memcpy(text + offset, inserted.bytes, inserted.length);
    f.lengths[number] += (uint32_t)inserted.length - removed;
    factor change = {
        {text, offset}, suffix_of((position){number, offset}), removed, (uint32_t)inserted.length};
    assert_ok(records_get(f.a, number, &r));
    assert_ok(sa_edit(f.a, number, &r, &change, &work));
    assert_ok(records_update(f.a, number, &r));
    return work;
}

static void assert_array(const char *offsets, const char *bwt, const char *lcps) {
    assert_sorted();
    assert_int_equal(f.rows, strlen(offsets));
    for (uint32_t row = 0; row < f.rows; row++) {
        assert_int_equal(f.order[row].offset, offsets[row] - '0');
        assert_int_equal(f.stored[row].symbol, bwt[row] == '$' ? TERMINATOR : bwt[row] + 1);
        assert_int_equal(f.stored[row].lcp, lcps[row] - '0');
    }
}

static void salsons_examples(void **state) {
    (void)state;
    start_with((const char *[]){"CTCTGC"}, 1);
    assert_array("6502413", "CG$TTCC", "0012001");
    assert_true(edit(0, 2, 0, span_of("G")).rows_moved > 0);
    assert_array("76305241", "CGG$TTCC", "00140203");
    finish();
    start_with((const char *[]){"CGACG"}, 1);
    edit(0, 0, 0, span_of("CA"));
    assert_array("74105263", "GGC$AACC", "00301201");
    finish();
}

static void urbanovichs_examples(void **state) {
    (void)state;
    start_with(NULL, 0);
    insert(span_of("banana"));
    assert_array("6531042", "annb$aa", "0013002");
    finish();
    start_with((const char *[]){"issippi"}, 1);
    edit(0, 0, 0, span_of("s"));
    assert_array("874165302", "ipsspis$i", "001101021");
    finish();
    start_with((const char *[]){"ac", "bs", "ac", "b"}, 4);
    remove_record(1);
    assert_array("22100011", "ccb$$$aa", "00002001");
    finish();
}

/* The printed reordering applies LF to a terminator here. */
static void reordering_stops_at_a_records_start(void **state) {
    (void)state;
    for (uint32_t number = 0; number < 2; number++) {
        start_with((const char *[]){"a", "a"}, 2);
        edit(number, 0, 0, span_of("a"));
        assert_sorted();
        edit(number, 2, 0, span_of("a"));
        assert_sorted();
        finish();
    }
}

static span random_record(uint64_t *seed, unsigned letters, uint32_t longest, uint8_t *room) {
    uint32_t length = random_below(seed, longest + 1), other = random_below(seed, 4 * f.count + 1);
    if (other < f.count && f.lengths[other] <= longest) {
        memcpy(room, f.texts[other], f.lengths[other]);
        return (span){room, f.lengths[other]};
    }
    random_text(seed, room, length, letters);
    for (uint32_t i = 0; letters == 3 && i < length; i++)
        room[i] -= 'a'; /* the bytes that the sorter escapes */
    return (span){room, length};
}

static void random_step(uint64_t *seed, unsigned letters, uint32_t longest) {
    uint8_t room[MAX_LENGTH];
    uint32_t number = random_below(seed, f.count + 1), choice = random_below(seed, 8);
    if (number == f.count || f.removed[number]) {
        insert(random_record(seed, letters, longest, room));
    } else if (choice == 0) {
        remove_record(number);
    } else {
        uint32_t length = f.lengths[number], removed = random_below(seed, MIN(length, 6) + 1);
        uint32_t offset = choice == 1   ? 0
                          : choice == 2 ? length - removed
                                        : random_below(seed, length - removed + 1);
        edit(number, offset, removed,
             random_record(seed, letters, MIN(6, MAX_LENGTH - length), room));
    }
}

/* A walk meets each occurrence at exactly one nearest sample. */
static void assert_walk(span pattern) {
    uint32_t met[MAX_RECORDS][MAX_LENGTH] = {{0}};
    walk_batch found;
    walk w = {0};
    row_range range;
    assert_ok(sa_search(f.a, pattern, &range));
    assert_ok(walk_add(f.a, &w, range));
    while (!walk_is_done(&w)) {
        assert_ok(walk_next(&w, f.rows % 2 ? 3 : 50, &found));
        for (const walk_run *run = found.runs; run < found.runs + found.run_count; run++) {
            for (uint32_t i = run->first; i < run->end; i++) {
                position at;
                record r;
                bool nearest;
                assert_ok(sa_position(f.a, found.slots[i], run->level, &at, &r, &nearest));
                met[at.record][at.offset] += nearest;
            }
        }
    }
    walk_free(&system_host, &w);
    for (uint32_t row = 0; row < f.rows; row++) {
        position at = f.order[row];
        bool matches = common_prefix(suffix_of(at), pattern) == pattern.length;
        assert_int_equal(row >= range.start && row < range.end, matches);
        assert_int_equal(at.offset < MAX_LENGTH ? met[at.record][at.offset] : 0, matches);
    }
}

static void random_changes_equal_a_naive_sort(void **state) {
    (void)state;
    static const unsigned alphabets[] = {1, 2, 3, 4, 256};
    static const uint32_t samples[] = {1, 2, 3, 4, 7, 32};
    cpu_features found = cpu;
    for (uint64_t round = 0; round < test_rounds(240); round++) {
        uint64_t seed = round;
        unsigned letters = alphabets[round % COUNT_OF(alphabets)];
        uint32_t longest = round % 7 == 0 ? 120 : 14;
        uint8_t room[MAX_LENGTH];
        batch b = {0};
        cpu = round % 11 < 3 ? (cpu_features){0} : found;
        start(round % 7 == 0 ? (tree_shape){4052, 40, 48, 12} : TREE_TINY_SHAPE,
              samples[round % COUNT_OF(samples)]);
        for (uint32_t left = random_below(&seed, 5); left > 0; left--)
            stage(&b, random_record(&seed, letters, longest, room));
        build(&b);
        for (int step = 0; step < 30; step++) {
            /* Sometimes several, so that an editor goes on from nodes that it has changed. */
            for (int left = step % 5 ? 1 : 3; left > 0; left--)
                random_step(&seed, letters, longest);
            assert_sorted();
            span pattern = random_record(&seed, letters, 3, room);
            if (pattern.length)
                assert_walk(pattern);
            if (step % 10 == 0)
                reopen_and_check();
        }
        finish();
    }
    cpu = found;
}

static void a_record_can_be_read_back_and_all_removed(void **state) {
    (void)state;
    buffer text = {0};
    uint32_t length;
    start_with((const char *[]){"abracadabra", "", "cadabra!"}, 3);
    assert_ok(sa_read_back(f.a, 2, &text));
    assert_true(span_equal(buffer_span(&text), span_of("cadabra!")));
    assert_ok(sa_repeated_length(f.a, span_of("abracadab"), 100, &length));
    assert_int_equal(length, strlen("cadab") + 1);
    assert_ok(sa_repeated_length(f.a, span_of("abracadab"), 3, &length));
    assert_int_equal(length, 3);
    for (uint32_t number = 0; number < 3; number++)
        remove_record(number);
    assert_sorted();
    insert(span_of("again"));
    assert_sorted();
    buffer_free(&system_host, &text);
    finish();
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(salsons_examples),
        cmocka_unit_test(urbanovichs_examples),
        cmocka_unit_test(reordering_stops_at_a_records_start),
        cmocka_unit_test(random_changes_equal_a_naive_sort),
        cmocka_unit_test(a_record_can_be_read_back_and_all_removed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
