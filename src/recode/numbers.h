/* Lists and sets of 32-bit numbers: positions, rows and symbols. */
#ifndef DYNSA_RECODE_NUMBERS_H
#define DYNSA_RECODE_NUMBERS_H

#include "base/host.h"

/* Starts as {0}. */
typedef struct numbers {
    uint32_t *items;
    size_t count;
    size_t capacity;
} numbers;

/* Makes room for `total` items. */
static inline status numbers_reserve(const host *h, numbers *list, size_t total) {
    if (total <= list->capacity)
        return STATUS_OK;
    return host_reserve(h, &list->items, &list->capacity, total, sizeof *list->items);
}

static inline status numbers_push(const host *h, numbers *list, uint32_t item) {
    TRY(numbers_reserve(h, list, list->count + 1));
    list->items[list->count++] = item;
    return STATUS_OK;
}

/* Sorts in linear time, smallest first. `spare` is working room, to be kept between calls. */
status numbers_sort(const host *h, numbers *list, numbers *spare);

void numbers_free(const host *h, numbers *list);

/* As host_alloc(), for a large array that is read all over. Where the system offers huge pages it
 * asks for them, which spares page faults and misses in the translation cache. */
void *alloc_scattered(const host *h, size_t count, size_t size);

/* An empty set for the numbers up to `largest`, or NULL. */
static inline uint64_t *bitset_new(const host *h, uint32_t largest) {
    return host_zalloc(h, largest / 64 + 1, sizeof(uint64_t));
}

static inline bool bitset_has(const uint64_t *set, uint32_t number) {
    return set[number / 64] >> number % 64 & 1;
}

static inline void bitset_add(uint64_t *set, uint32_t number) {
    set[number / 64] |= UINT64_C(1) << number % 64;
}

static inline void bitset_remove(uint64_t *set, uint32_t number) {
    set[number / 64] &= ~(UINT64_C(1) << number % 64);
}

/* For loops with cheap turns: polls the host when `turn` ends a round of 16,384. */
static inline status poll_at_turn(const host *h, size_t turn) {
    return (turn & 0x3FFF) == 0x3FFF ? host_poll(h) : STATUS_OK;
}

#endif
