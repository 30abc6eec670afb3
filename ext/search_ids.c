#include "search_ids.h"

#include <string.h>

#include "base/bits.h"

enum { WORD_BITS = 64, FEW_IDS = 48, BITMAP_WORDS_PER_ID = 2, DIGIT_BITS = 8, DIGITS = 256 };

static uint64_t distance(int64_t from, int64_t to) {
    return (uint64_t)to - (uint64_t)from;
}

status id_set_add(const host *h, id_set *set, const int64_t *ids, size_t count) {
    if (count == 0)
        return STATUS_OK;
    TRY(host_reserve(h, &set->ids, &set->capacity, set->count + count, sizeof *ids));
    memcpy(set->ids + set->count, ids, count * sizeof *ids);
    set->count += count;
    return STATUS_OK;
}

static void sort_by_insertion(id_set *set) {
    for (size_t i = 1; i < set->count; i++) {
        int64_t id = set->ids[i];
        size_t at = i;
        for (; at > 0 && set->ids[at - 1] > id; at--)
            set->ids[at] = set->ids[at - 1];
        set->ids[at] = id;
    }
}

static status sort_by_bitmap(const host *h, id_set *set, int64_t least, size_t words) {
    TRY(host_reserve(h, &set->words, &set->word_capacity, words, sizeof *set->words));
    memset(set->words, 0, words * sizeof *set->words);
    for (size_t i = 0; i < set->count; i++)
        bitmap_set(set->words, (size_t)distance(least, set->ids[i]));
    size_t count = 0;
    for (size_t i = 0; i < words; i++)
        for (uint64_t word = set->words[i]; word; word &= word - 1)
            set->ids[count++] = least + (int64_t)(i * WORD_BITS) + __builtin_ctzll(word);
    set->count = count;
    set->bitmap_words = words;
    return STATUS_OK;
}

static status sort_by_digits(const host *h, id_set *set, int64_t least, uint64_t range) {
    size_t count = set->count;
    TRY(host_reserve(h, &set->words, &set->word_capacity, count, sizeof *set->words));
    int64_t *from = set->ids, *to = (int64_t *)set->words;
    for (unsigned shift = 0; shift < WORD_BITS && range >> shift; shift += DIGIT_BITS) {
        size_t starts[DIGITS + 1] = {0};
        for (size_t i = 0; i < count; i++)
            starts[(distance(least, from[i]) >> shift) % DIGITS + 1]++;
        for (size_t digit = 1; digit < DIGITS; digit++)
            starts[digit] += starts[digit - 1];
        for (size_t i = 0; i < count; i++)
            to[starts[(distance(least, from[i]) >> shift) % DIGITS]++] = from[i];
        int64_t *sorted = to;
        to = from;
        from = sorted;
    }
    if (from != set->ids)
        memcpy(set->ids, from, count * sizeof *from);
    return STATUS_OK;
}

static void drop_repeats(id_set *set) {
    size_t count = MIN(set->count, 1);
    for (size_t i = 1; i < set->count; i++)
        if (set->ids[i] != set->ids[count - 1])
            set->ids[count++] = set->ids[i];
    set->count = count;
}

status id_set_sort(const host *h, id_set *set) {
    set->bitmap_words = 0;
    if (set->count <= FEW_IDS) {
        sort_by_insertion(set);
    } else {
        int64_t least = INT64_MAX, greatest = INT64_MIN;
        for (size_t i = 0; i < set->count; i++) {
            least = MIN(least, set->ids[i]);
            greatest = MAX(greatest, set->ids[i]);
        }
        uint64_t range = distance(least, greatest);
        if (range / WORD_BITS / BITMAP_WORDS_PER_ID < set->count)
            return sort_by_bitmap(h, set, least, (size_t)(range / WORD_BITS) + 1);
        TRY(sort_by_digits(h, set, least, range));
    }
    drop_repeats(set);
    return STATUS_OK;
}

bool id_set_has(const id_set *set, int64_t id) {
    if (set->count == 0)
        return false;
    if (set->bitmap_words) {
        uint64_t bit = distance(set->ids[0], id);
        return bit / WORD_BITS < set->bitmap_words && bitmap_get(set->words, (size_t)bit);
    }
    const int64_t *at = set->ids;
    for (size_t left = set->count; left > 1; left -= left / 2)
        at += at[left / 2] <= id ? left / 2 : 0;
    return *at == id;
}

void id_set_reverse(id_set *set) {
    for (size_t low = 0, high = set->count; low + 1 < high; low++, high--) {
        int64_t id = set->ids[low];
        set->ids[low] = set->ids[high - 1];
        set->ids[high - 1] = id;
    }
}

void id_set_clear(const host *h, id_set *set, size_t kept_bytes) {
    set->count = set->bitmap_words = 0;
    if ((set->capacity + set->word_capacity) * sizeof(int64_t) <= kept_bytes)
        return;
    host_free(h, set->ids);
    host_free(h, set->words);
    *set = (id_set){0};
}
