#include "index_damage.h"

#include "base/bits.h"
#include "index/whole.h"
#include "sa/sa.h"

enum { MOST_EDITS = 6, LARGEST_ALLOCATION = 32 << 20, LONGEST_INSERT = 32 };

typedef enum damage_kind {
    FLIP_BIT,
    SET_BITS,
    SET_NUMBER, /* replaces a code of bits_put_code(), so that the fields after it stay readable */
    SHIFT_BITS,
    TRUNCATE,
    COPY_BLOCK,
    OLDER_BLOCK,
    ERASE_BLOCK,
    DAMAGE_KINDS
} damage_kind;

/* In tiny nodes, a trial costs much time by the byte. */
static void shorten_values(model *m) {
    for (unsigned row = 0; m->settings.tiny && row < MODEL_ROWS; row++)
        for (model_value *v = m->rows[row].values; v < m->rows[row].values + MODEL_COLUMNS; v++)
            v->length = MIN(v->length, row % 8 ? 2 : 36);
}

static void write_a_little(model *m) {
    for (int changes = 0; changes < 4; changes++)
        assert_ok(model_change(m));
    shorten_values(m);
    assert_ok(model_drain(m));
}

model *model_used(uint64_t seed) {
    model *m = model_open(seed);
    m->settings.tuning.cache_bytes = 1 << 20;
    m->settings.tiny = seed % 8 != 7;
    if (!m->settings.tiny) { /* enough text in one tree for leaves of full size to split */
        m->settings.tuning.shard_bytes = 1 << 20;
        for (int changes = 0; changes < 2 * MODEL_ROWS; changes++)
            assert_ok(model_change(m));
    }
    shorten_values(m);
    (void)model_reopen(m); /* it may refuse the trees of the other settings */
    assert_ok(model_rebuild(m));
    for (int writes = 0; writes < 12; writes++)
        write_a_little(m);
    return m;
}

static status tour_suffixes(model *m, whole_array *w, rank_list *ranks) {
    uint32_t count, lcp;
    TRY(suffixes_prepare(w, random_below(&m->seed, 2), &count));
    for (int turns = 0; count > 0 && turns < 4; turns++) {
        uint32_t rank = random_below(&m->seed, count);
        suffix_place place;
        suffix_text text;
        int byte;
        TRY(suffixes_place(w, rank, &place));
        TRY(suffixes_lcp(w, rank, &lcp));
        TRY(suffixes_byte_before(w, rank, &byte));
        TRY(suffixes_text(w, rank, &text));
        assert_in_range((size_t)text.start + text.length, 1, text.whole.length);
        TRY(suffixes_ranks(w, place.row, place.column, turns ? place.offset : ANY_OFFSET, ranks));
    }
    return STATUS_OK;
}

static status tour_repeats(model *m, whole_array *w) {
    repeats_cursor *c;
    index_repeat repeat;
    span text;
    TRY(repeats_open(w, 1 + random_below(&m->seed, 4), &c));
    status s = repeats_next(c, &repeat);
    while (s == STATUS_OK && repeat.occurrences && (s = repeats_text(c, &text)) == STATUS_OK)
        s = repeats_next(c, &repeat);
    repeats_close(c);
    return s;
}

static status tour_overlaps(model *m, whole_array *w) {
    const model_value *value = m->rows[8 * random_below(&m->seed, MODEL_ROWS / 8)].values;
    index_value text = {VALUE_TEXT, {value->bytes, MIN(value->length, 12)}};
    overlaps_cursor *c;
    index_overlap overlap = {.length = 1};
    status s = overlaps_open(w, &text, 1 + random_below(&m->seed, 6), &c);
    TRY(s);
    while (s == STATUS_OK && overlap.length > 0)
        s = overlaps_next(c, &overlap);
    overlaps_close(c);
    return s;
}

status model_tour(model *m) {
    whole_array *w;
    rank_list ranks = {0};
    TRY(whole_open(m->index, model_read_value, m, &w));
    uint32_t choice = random_below(&m->seed, 3);
    status s = choice == 0   ? tour_suffixes(m, w, &ranks)
               : choice == 1 ? tour_repeats(m, w)
                             : tour_overlaps(m, w);
    host_free(&m->host.base, ranks.ranks);
    whole_close(w);
    return s;
}

static status write_as_told(model *m, unsigned choice) {
    m->settings.tuning.shard_bytes <<= 2 * (choice & 4);
    index_tune(m->index, &m->settings.tuning);
    if (choice % 4 == 0)
        return index_optimize(m->index, SIZE_MAX);
    for (unsigned changes = 2U << choice % 4; changes > 0; changes--)
        TRY(model_change(m));
    return model_drain(m);
}

typedef struct subject {
    model *older, *present;
} subject;

static const subject *subject_at(unsigned number) {
    static subject subjects[DAMAGE_SUBJECTS];
    subject *s = &subjects[number];
    if (!s->present) {
        s->present = model_used(number);
        s->older = model_copy(s->present);
        write_a_little(s->present);
        if (number % 5 == 0) /* one clean tree, which answers a tour by itself */
            assert_ok(write_as_told(s->present, 4));
        else
            assert_ok(model_change(s->present));
    }
    return s;
}

static uint64_t group_of(const memory_storage *blocks, size_t i) {
    return blocks->blocks[i].key / block_key(0, 1, 0);
}

/* Each table of each tree is as likely as the next, and the nodes that were written last, which are
 * the inner ones, come first. */
static const memory_block *pick_block(const memory_storage *blocks, bit_reader *script) {
    size_t end = blocks->count, first = end;
    for (uint64_t groups = 1 + bits_get(script, 8) % 64; groups > 0; groups--) {
        end = first ? first : blocks->count;
        for (first = end - 1; first && group_of(blocks, first - 1) == group_of(blocks, first);)
            first--;
    }
    return &blocks->blocks[end - 1 - bits_get(script, 8) % (end - first)];
}

static span unsealed(const memory_block *block) {
    return (span){block->bytes, block->length - MIN(block->length, BLOCK_CHECKSUM_BYTES)};
}

static void copy_bits(bit_writer *to, bit_reader *from, size_t end) {
    while (from->bit < end) {
        unsigned width = (unsigned)MIN(end - from->bit, BITS_MAX_FIELD);
        bits_put(to, bits_get(from, width), width);
    }
}

/* Takes five bytes of the script. */
static span edit_bits(span block, damage_kind kind, bit_reader *script, uint8_t *room) {
    bit_reader from = {block, 0};
    bit_writer to = {.at = room};
    size_t at = bits_get(script, 16) % (block.length * 8 + 1);
    unsigned width = (unsigned)bits_get(script, 5), order = (unsigned)bits_get(script, 3);
    uint64_t value = bits_get(script, 16);
    copy_bits(&to, &from, at);
    if (kind == FLIP_BIT) {
        bits_put(&to, !bits_get(&from, 1), 1);
    } else if (kind == SET_BITS) {
        bits_put(&to, low_bits(value | value << 16, width), width);
        from.bit += width;
    } else if (kind == SET_NUMBER) {
        uint64_t old = bits_get_code(&from, order);
        bits_put_code(&to, old + (unzigzag(value) << width), order);
    } else if (kind == SHIFT_BITS) {
        bits_put_wide(&to, value, order % 2 ? 2 * width : 0);
        from.bit += order % 2 ? 0 : width;
    }
    copy_bits(&to, &from, kind == TRUNCATE ? 0 : block.length * 8);
    return (span){room, (size_t)(bits_align(&to) - room)};
}

static void damage_block(model *m, const subject *s, bit_reader *script) {
    block_store store = {.host = &system_host, .storage = memory_storage_interface(&m->blocks)};
    damage_kind kind = (damage_kind)(bits_get(script, 8) % DAMAGE_KINDS);
    const model *donor = kind == OLDER_BLOCK ? s->older : m->blocks.count ? m : s->present;
    const memory_block *block = pick_block(&donor->blocks, script);
    uint64_t key = block->key;
    span bytes = unsealed(block);
    buffer room = {0};
    assert_ok(buffer_reserve(&system_host, &room, bytes.length + LONGEST_INSERT));
    if (kind == COPY_BLOCK)
        key = pick_block(&donor->blocks, script)->key;
    else if (kind < COPY_BLOCK)
        bytes = edit_bits(bytes, kind, script, room.bytes);
    assert_ok(kind == ERASE_BLOCK ? block_erase(&store, key, key)
                                  : block_write(&store, key, bytes));
    buffer_free(&system_host, &room);
    block_store_close(&store);
}

/* A tree can claim to have used up its ids or slots. */
static bool works(status s) {
    assert_true(s == STATUS_OK || s == STATUS_CORRUPT || s == STATUS_TOO_BIG);
    return s == STATUS_OK;
}

static void search_often(model *m, bool sound) {
    index_pattern run = {span_of("Ab"), INDEX_ANY_COLUMN, PATTERN_RUN_ANY_CASE};
    uint64_t number;
    for (int searches = 0; searches < 3; searches++)
        assert_true(works(model_search(m, sound)) || !sound);
    works(index_estimate(m->index, &run, &number));
    works(index_text_bytes(m->index, &number));
}

/* Visits most leaves, samples and pieces, as a few random patterns do not. */
static void locate_letters(model *m) {
    for (unsigned i = 0; i < MIN(m->letters, 4); i++) {
        uint8_t letter = (uint8_t)('a' + i);
        index_occurrence *found;
        size_t count;
        works(index_locate(m->index, (span){&letter, 1}, &found, &count));
        host_free(&m->host.base, found);
    }
}

static bool put_to_work(model *m, unsigned writes) {
    bool sound = works(model_check(m));
    locate_letters(m);
    search_often(m, sound);
    assert_true(works(model_tour(m)) || !sound);
    for (int i = 0; i < 2; i++, writes >>= 3) {
        status s = write_as_told(m, writes % 8);
        assert_true(works(s) || s == STATUS_TOO_BIG || !sound);
        if (s != STATUS_OK)
            return sound;
        search_often(m, sound);
    }
    return sound;
}

bool damage_trial(span bytes) {
    bit_reader script = {bytes, 0};
    const subject *s = subject_at((unsigned)(bits_get(&script, 8) % DAMAGE_SUBJECTS));
    unsigned writes = (unsigned)bits_get(&script, 8);
    model *m = model_copy(s->present);
    m->settings.tuning.cache_bytes >>= writes >= 0xF0 ? 6 : 0;
    m->seed = bits_get(&script, 8);
    for (int edits = 0; edits < MOST_EDITS && script.bit < bytes.length * 8; edits++)
        damage_block(m, s, &script);
    bool sound = works(model_reopen(m)) && put_to_work(m, writes);
    assert_in_range(m->host.largest, 1, LARGEST_ALLOCATION);
    model_close(m);
    return !sound;
}
