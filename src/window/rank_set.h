/* A set of numbers below a bound, which finds the members next to any number in a few steps.
 *
 * Level 0 has a bit per number. Each further level has a bit per word of the one below, set while
 * that word is not zero. */
#ifndef DYNSA_WINDOW_RANK_SET_H
#define DYNSA_WINDOW_RANK_SET_H

#include "base/host.h"

enum { RANK_SET_MAX_LEVELS = 6 }; /* enough for 2^36 numbers */

#define RANK_SET_NONE SIZE_MAX

typedef struct rank_set {
    uint64_t *levels[RANK_SET_MAX_LEVELS];
    size_t level_count, word_count;
} rank_set;

/* An empty set. Closing is also safe on a zeroed set, and after a failure. */
status rank_set_open(const host *h, rank_set *set, size_t bound);
void rank_set_close(const host *h, rank_set *set);

void rank_set_clear(rank_set *set);

static inline void rank_set_add(rank_set *set, size_t number) {
    for (size_t level = 0; level < set->level_count; level++, number /= 64) {
        uint64_t word = set->levels[level][number / 64];
        set->levels[level][number / 64] = word | (uint64_t)1 << number % 64;
        if (word != 0)
            break;
    }
}

static inline void rank_set_remove(rank_set *set, size_t number) {
    for (size_t level = 0; level < set->level_count; level++, number /= 64)
        if ((set->levels[level][number / 64] &= ~((uint64_t)1 << number % 64)) != 0)
            break;
}

/* The nearest member greater than `number` if `above`, else less than it; or RANK_SET_NONE. */
size_t rank_set_neighbour(const rank_set *set, size_t number, bool above);

#endif
