/* The whole index as one array, against brute force on a plain table. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/block_store.h"
#include "index/whole.h"
#include "support/index_model.h"

enum { PLACES = MODEL_ROWS * MODEL_COLUMNS, MAX_SUFFIXES = PLACES * MODEL_LENGTH, MAX_QUERY = 160 };

static const model_value *value_at(const model *m, unsigned place) {
    return &m->rows[place / MODEL_COLUMNS].values[place % MODEL_COLUMNS];
}

static unsigned place_of(int64_t id, unsigned column) {
    unsigned row = 0;
    while (row < MODEL_ROWS && model_id(row) != id)
        row++;
    return row * MODEL_COLUMNS + column;
}

static uint8_t folded_as(const model *m, const model_value *value, uint8_t byte) {
    return m->settings.fold != FOLD_NONE && value->kind == VALUE_TEXT ? tolower(byte) : byte;
}

/* ---- The oracle ---- */

typedef struct naive_suffix {
    span text;
    unsigned place, offset;
} naive_suffix;

static uint8_t folded[PLACES][MODEL_LENGTH];
static naive_suffix sorted[MAX_SUFFIXES];
static uint32_t sorted_count;

static size_t common_prefix(span a, span b) {
    size_t length = 0;
    while (length < a.length && length < b.length && a.bytes[length] == b.bytes[length])
        length++;
    return length;
}

static int compare_suffixes(const void *left, const void *right) {
    span a = ((const naive_suffix *)left)->text, b = ((const naive_suffix *)right)->text;
    int order = memcmp(a.bytes, b.bytes, MIN(a.length, b.length));
    return order ? order : (int)a.length - (int)b.length;
}

static void sort_naively(const model *m) {
    sorted_count = 0;
    for (unsigned place = 0; place < PLACES; place++) {
        const model_value *value = value_at(m, place);
        for (unsigned i = 0; i < value->length; i++) {
            folded[place][i] = folded_as(m, value, value->bytes[i]);
            sorted[sorted_count++] =
                (naive_suffix){{folded[place] + i, value->length - i}, place, i};
        }
    }
    qsort(sorted, sorted_count, sizeof *sorted, compare_suffixes);
}

static uint32_t naive_lcp(uint32_t rank) {
    return rank ? (uint32_t)common_prefix(sorted[rank - 1].text, sorted[rank].text) : 0;
}

static int byte_before(unsigned place, unsigned offset) {
    return offset ? folded[place][offset - 1] : NO_BYTE;
}

/* Sets of rows are compared by the sum of their hashes. */
static uint64_t mixed(const uint64_t *fields, size_t count, span text) {
    uint64_t state = 0, sum = 0;
    for (size_t i = 0; i < count + text.length; i++) {
        state += sum + (i < count ? fields[i] : text.bytes[i - count]);
        sum = sum * 0x100000001b3 + random_below(&state, UINT32_MAX);
    }
    return sum;
}

static uint64_t repeat_hash(const index_repeat *r, span text) {
    return mixed((uint64_t[]){r->characters, r->occurrences, r->rows, r->in_blobs_only}, 4, text);
}

/* Of the word that starts the suffixes from `first` on, or 0 if it is no maximal repeat. */
static uint64_t word_hash(const model *m, uint32_t first, uint32_t length) {
    span word = {sorted[first].text.bytes, length};
    index_repeat r = {length, 0, 0, true};
    bool seen[MODEL_ROWS] = {0}, left_varies = false, right_varies = false;
    for (const naive_suffix *s = sorted + first;
         s < sorted + sorted_count && s->text.length >= length &&
         memcmp(s->text.bytes, word.bytes, length) == 0;
         s++) {
        int before = byte_before(s->place, s->offset);
        left_varies |=
            before == NO_BYTE || before != byte_before(sorted[first].place, sorted[first].offset);
        right_varies =
            right_varies || s->text.length == length || s->text.bytes[length] != word.bytes[length];
        r.occurrences++;
        r.rows += !seen[s->place / MODEL_COLUMNS];
        seen[s->place / MODEL_COLUMNS] = true;
        r.in_blobs_only &= value_at(m, s->place)->kind == VALUE_BLOB;
    }
    return r.occurrences > 1 && left_varies && right_varies ? repeat_hash(&r, word) : 0;
}

static uint64_t naive_repeats(const model *m, uint32_t least) {
    uint64_t sum = 0;
    for (uint32_t rank = 0; rank + 1 < sorted_count; rank++)
        for (uint32_t length = MAX(naive_lcp(rank) + 1, least), most = naive_lcp(rank + 1);
             length <= most; length++)
            sum += word_hash(m, rank, length);
    return sum;
}

static uint64_t overlap_hash(const index_overlap *o) {
    return mixed((uint64_t[]){o->row, o->column, o->position, o->query_position, o->length}, 5,
                 (span){0});
}

static uint64_t naive_overlaps(const model *m, span query, uint32_t least) {
    uint64_t sum = 0;
    for (const naive_suffix *s = sorted; s < sorted + sorted_count; s++) {
        const model_value *value = value_at(m, s->place);
        for (uint32_t at = 0; at < query.length; at++) {
            uint32_t length = 0;
            if (at && folded_as(m, value, query.bytes[at - 1]) == byte_before(s->place, s->offset))
                continue;
            while (length < MIN(s->text.length, query.length - at) &&
                   s->text.bytes[length] == folded_as(m, value, query.bytes[at + length]))
                length++;
            if (length >= least)
                sum +=
                    overlap_hash(&(index_overlap){model_id(s->place / MODEL_COLUMNS), s->offset + 1,
                                                  length, at + 1, s->place % MODEL_COLUMNS});
        }
    }
    return sum;
}

/* ---- The three, with `compare` against the oracle ---- */

typedef status (*exercise)(model *m, whole_array *w, uint64_t *seed, bool compare);

static status try_rank(whole_array *w, uint32_t rank, rank_list *ranks, bool compare) {
    suffix_place at;
    suffix_text text;
    uint32_t lcp;
    int byte;
    TRY(suffixes_place(w, rank, &at));
    TRY(suffixes_lcp(w, rank, &lcp));
    TRY(suffixes_byte_before(w, rank, &byte));
    TRY(suffixes_ranks(w, at.row, at.column, at.offset, ranks));
    TRY(suffixes_text(w, rank, &text));
    if (!compare)
        return STATUS_OK;
    unsigned place = place_of(at.row, at.column);
    assert_true(span_equal((span){folded[place] + at.offset, at.length}, sorted[rank].text));
    assert_true(span_equal((span){text.whole.bytes + text.start, text.length}, sorted[rank].text));
    assert_int_equal(lcp, naive_lcp(rank));
    assert_int_equal(byte, byte_before(place, at.offset));
    assert_true(ranks->count == 1 && ranks->ranks[0] == rank);
    return STATUS_OK;
}

static status try_row(const model *m, whole_array *w, unsigned row, rank_list *ranks,
                      bool compare) {
    TRY(suffixes_ranks(w, model_id(row), INDEX_ANY_COLUMN, ANY_OFFSET, ranks));
    if (compare)
        assert_int_equal(ranks->count,
                         m->rows[row].values[0].length + m->rows[row].values[1].length);
    for (size_t i = 0; compare && i < ranks->count; i++) {
        suffix_place at;
        TRY(suffixes_place(w, ranks->ranks[i], &at));
        assert_true(at.row == model_id(row) && (i == 0 || ranks->ranks[i - 1] < ranks->ranks[i]));
    }
    return STATUS_OK;
}

/* Enough look-ups that a stored tree is unpacked on the way. */
static status try_suffixes(model *m, whole_array *w, uint64_t *seed, bool compare) {
    rank_list ranks = {0};
    uint32_t count, first = random_below(seed, MAX_SUFFIXES);
    TRY(suffixes_prepare(w, false, &count));
    if (compare)
        assert_int_equal(count, sorted_count);
    status s = try_row(m, w, random_below(seed, MODEL_ROWS), &ranks, compare);
    for (uint32_t i = 0; s == STATUS_OK && i < MIN(count, compare ? count : 200); i++)
        s = try_rank(w, (first + i) % count, &ranks, compare);
    if (s == STATUS_OK)
        s = try_row(m, w, random_below(seed, MODEL_ROWS), &ranks, compare);
    host_free(&m->host.base, ranks.ranks);
    return s;
}

static status try_repeats(model *m, whole_array *w, uint64_t *seed, bool compare) {
    uint32_t least = 1 + random_below(seed, 2) * random_below(seed, 12);
    uint64_t sum = 0;
    repeats_cursor *cursor;
    index_repeat found;
    span text;
    status s;
    TRY(repeats_open(w, least, &cursor));
    while ((s = repeats_next(cursor, &found)) == STATUS_OK && found.occurrences &&
           (s = repeats_text(cursor, &text)) == STATUS_OK)
        sum += repeat_hash(&found, text);
    repeats_close(cursor);
    if (compare && s == STATUS_OK)
        assert_int_equal(sum, naive_repeats(m, least));
    return s;
}

static span random_query(const model *m, uint64_t *seed, uint8_t *room) {
    size_t length = random_below(seed, MAX_QUERY);
    random_text(seed, room, length, m->letters);
    for (unsigned copies = 0; copies < 8 && length > 0; copies++) {
        const model_value *value = value_at(m, random_below(seed, PLACES));
        size_t from = random_below(seed, value->length / 2 + 1), to = random_below(seed, length);
        memcpy(room + to, value->bytes + from, MIN(value->length - from, length - to));
    }
    return (span){room, length};
}

static status try_overlaps(model *m, whole_array *w, uint64_t *seed, bool compare) {
    uint8_t room[MAX_QUERY];
    index_value query = {VALUE_TEXT, random_query(m, seed, room)};
    uint32_t least = 1 + random_below(seed, compare && random_below(seed, 2) ? 60 : 8);
    uint64_t sum = 0;
    overlaps_cursor *cursor;
    index_overlap found;
    status s;
    TRY(overlaps_open(w, &query, compare ? least : least + 4, &cursor));
    while ((s = overlaps_next(cursor, &found)) == STATUS_OK && found.length)
        sum += overlap_hash(&found);
    overlaps_close(cursor);
    if (compare && s == STATUS_OK)
        assert_int_equal(sum, naive_overlaps(m, query.bytes, least));
    return s;
}

static const exercise EXERCISES[] = {try_suffixes, try_repeats, try_overlaps};

static status run(model *m, exercise what, uint64_t seed, bool compare) {
    whole_array *w;
    TRY(whole_open(m->index, model_read_value, m, &w));
    status s = what(m, w, &seed, compare);
    whole_close(w);
    return s;
}

/* Leaves rows in the overlay, or masked, or in several trees, or all in one tree. */
static void churn(model *m) {
    for (uint32_t changes = random_below(&m->seed, 12); changes > 0; changes--)
        assert_ok(model_change(m));
    if (random_below(&m->seed, 4))
        assert_ok(model_drain(m));
    sort_naively(m);
}

static void all_equal_brute_force(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < test_rounds(16); seed++) {
        model *m = model_open(seed);
        for (uint64_t turn = 0; turn < 4; turn++) {
            churn(m);
            for (size_t i = 0; i < COUNT_OF(EXERCISES); i++)
                assert_ok(run(m, EXERCISES[i], seed * 4 + turn, true));
        }
        model_close(m);
    }
}

/* Fails `*trigger` at 1, 2, ... past `*counter`; the same array must then give the right rows. */
static void fail_in_turn(model *m, exercise what, size_t *counter, size_t *trigger,
                         status expected) {
    for (size_t turn = 1, reached = 1; reached; turn += 1 + turn / 32) {
        whole_array *w = NULL;
        uint64_t seed = 1;
        assert_ok(model_reopen(m));
        *trigger = *counter + turn;
        status s = whole_open(m->index, model_read_value, m, &w);
        if (s == STATUS_OK)
            s = what(m, w, &seed, false);
        reached = *counter >= *trigger;
        *trigger = 0;
        assert_int_equal(s, reached ? expected : STATUS_OK);
        if (w && turn % 16 == 1)
            assert_ok(what(m, w, &seed, true));
        whole_close(w);
    }
}

static void allocations_and_polls_may_fail(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < test_rounds(3); seed++) {
        model *m = model_open(seed);
        test_host *h = &m->host;
        churn(m);
        for (size_t i = 0; i < COUNT_OF(EXERCISES); i++) {
            fail_in_turn(m, EXERCISES[i], &h->allocations, &h->fail_at, STATUS_NO_MEMORY);
            fail_in_turn(m, EXERCISES[i], &h->polls, &h->interrupt_at, STATUS_INTERRUPTED);
        }
        model_close(m);
    }
}

static void a_changed_index_is_not_read(void **state) {
    (void)state;
    model *m = model_open(1);
    whole_array *unused, *used;
    uint64_t seed = 0;
    sort_naively(m);
    assert_ok(whole_open(m->index, model_read_value, m, &unused));
    assert_ok(whole_open(m->index, model_read_value, m, &used));
    assert_ok(try_repeats(m, used, &seed, true));
    assert_ok(index_overlay_put(m->index, model_id(3), NULL));
    assert_false(whole_is_current(used));
    assert_ok(try_repeats(m, used, &seed, true));
    for (size_t i = 0; i < COUNT_OF(EXERCISES); i++)
        assert_int_equal(EXERCISES[i](m, unused, &seed, false), STATUS_INVALID);
    whole_close(unused);
    whole_close(used);
    model_close(m);
}

/* The checksum is made to fit, so that the damage reaches the decoders. */
static void damage_a_block(model *m) {
    const memory_block *block = &m->blocks.blocks[random_below(&m->seed, m->blocks.count)];
    block_store store = {.host = &system_host, .storage = memory_storage_interface(&m->blocks)};
    size_t length = block->length - BLOCK_CHECKSUM_BYTES;
    block->bytes[random_below(&m->seed, length)] ^= 1 << random_below(&m->seed, 8);
    assert_ok(block_write(&store, block->key, (span){block->bytes, length}));
    block_store_close(&store);
}

static void damage_gives_an_error_or_some_rows(void **state) {
    (void)state;
    unsigned noticed = 0;
    for (uint64_t seed = 0; seed < test_rounds(100); seed++) {
        model *m = model_open(seed);
        churn(m);
        for (unsigned turn = 0; turn < 3; turn++) {
            damage_a_block(m);
            status opened = model_reopen(m);
            for (size_t i = 0; opened == STATUS_OK && i < COUNT_OF(EXERCISES); i++) {
                status s = run(m, EXERCISES[i], seed, false);
                assert_true(s == STATUS_OK || s == STATUS_CORRUPT);
                noticed += s == STATUS_CORRUPT;
            }
        }
        model_close(m);
    }
    assert_true(noticed > 30);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_equal_brute_force),
        cmocka_unit_test(allocations_and_polls_may_fail),
        cmocka_unit_test(a_changed_index_is_not_read),
        cmocka_unit_test(damage_gives_an_error_or_some_rows),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
