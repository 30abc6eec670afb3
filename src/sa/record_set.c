#include "sa/record_set.h"

#include "base/number_column.h"

static block_kind kind_of(const sa *a, const record_set *set) {
    return set == &a->masked ? BLOCK_MASKED : BLOCK_REMOVED;
}

static uint32_t size_of(const sa *a, const record_set *set) {
    return set == &a->masked ? a->header.masked : a->header.removed;
}

static status cover_all_records(sa *a, record_set *set) {
    size_t count = bitmap_words(a->header.records);
    if (count <= set->word_count)
        return STATUS_OK;
    uint64_t *words = host_zgrow(a->host, set->words, set->word_count, count, sizeof *words);
    if (!words)
        return STATUS_NO_MEMORY;
    set->words = words;
    set->word_count = count;
    return STATUS_OK;
}

static status load(sa *a, record_set *set) {
    if (set->words || size_of(a, set) == 0)
        return STATUS_OK;
    bit_reader r;
    TRY(sa_read(a, kind_of(a, set), 0, &r));
    TRY(cover_all_records(a, set));
    column_reader gaps = column_start(&r);
    for (uint32_t left = size_of(a, set), next = 0; left > 0; left--) {
        uint64_t gap = column_next(&gaps);
        if (gap >= a->header.records - next || bits_overrun(&r)) {
            record_set_forget(a, set);
            return STATUS_CORRUPT;
        }
        next += (uint32_t)gap;
        bitmap_set(set->words, next++);
    }
    return STATUS_OK;
}

status record_sets_load(sa *a) {
    TRY(load(a, &a->masked));
    return load(a, &a->removed);
}

status record_set_save(sa *a, record_set *set) {
    if (!set->changed)
        return STATUS_OK;
    set->changed = false;
    uint32_t count = size_of(a, set);
    if (count == 0)
        return sa_write(a, kind_of(a, set), 0, (span){0});
    uint64_t *gaps = host_alloc(a->host, count, sizeof *gaps);
    buffer block = {0};
    bit_writer w;
    status s = gaps ? column_writer(a->host, &block, count + 2, &w) : STATUS_NO_MEMORY;
    if (s == STATUS_OK) {
        for (uint32_t i = 0, next = 0; i < count; next += (uint32_t)gaps[i++] + 1)
            gaps[i] = record_set_next(set, next) - next;
        column_put(&w, gaps, count);
        s = sa_write(a, kind_of(a, set), 0, column_bytes(&block, &w));
    }
    buffer_free(a->host, &block);
    host_free(a->host, gaps);
    return s;
}

void record_set_forget(sa *a, record_set *set) {
    host_free(a->host, set->words);
    *set = (record_set){0};
}

uint32_t record_set_next(const record_set *set, uint32_t number) {
    for (size_t i = number / 64; i < set->word_count; i++) {
        uint64_t word = set->words[i];
        if (i == number / 64)
            word -= low_bits(word, number % 64);
        if (word)
            return (uint32_t)(i * 64 + (size_t)__builtin_ctzll(word));
    }
    return UINT32_MAX;
}

static status add(sa *a, record_set *set, uint32_t number) {
    TRY(cover_all_records(a, set));
    if (record_set_has(set, number))
        return STATUS_CORRUPT;
    bitmap_set(set->words, number);
    set->counted += number / 64 < set->counted_words;
    set->changed = true;
    return STATUS_OK;
}

status record_mask(sa *a, uint32_t number, uint32_t length) {
    if (length > sa_live_bytes(&a->header))
        return STATUS_CORRUPT;
    TRY(add(a, &a->masked, number));
    a->header.masked++;
    a->header.masked_bytes += length;
    return STATUS_OK;
}

status record_note_removal(sa *a, uint32_t number, uint32_t length) {
    TRY(add(a, &a->removed, number));
    a->header.removed++;
    if (record_set_has(&a->masked, number)) {
        a->masked.words[number / 64] ^= UINT64_C(1) << number % 64;
        a->masked.changed = true;
        a->header.masked--;
        a->header.masked_bytes -= MIN(length, a->header.masked_bytes);
    }
    return STATUS_OK;
}

/* Counts on from the last call, as a purge asks for every record in turn. */
uint32_t record_terminator(sa *a, uint32_t number) {
    record_set *set = &a->removed;
    size_t word = MIN(number / 64, set->word_count);
    for (; set->counted_words < word; set->counted_words++)
        set->counted += count_ones(set->words[set->counted_words]);
    while (set->counted_words > word)
        set->counted -= count_ones(set->words[--set->counted_words]);
    uint64_t last = word < set->word_count ? low_bits(set->words[word], number % 64) : 0;
    return number - set->counted - count_ones(last);
}
