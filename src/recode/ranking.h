/* The rows of a linked array, ranked by what their junctions promise under a strategy.
 *
 * A tournament tree over chunks of rows. It must be told when a row's promise rises, and finds out
 * by itself, on the way to the best row, when one has fallen. */
#ifndef DYNSA_RECODE_RANKING_H
#define DYNSA_RECODE_RANKING_H

#include "recode/linked_array.h"
#include "recode/plan.h"

/* More score is better, then more length, then an earlier first occurrence. Score 0 is no word. */
typedef struct merit {
    uint32_t score, length, first;
} merit;

static inline bool merit_exceeds(merit a, merit b) {
    if (a.score != b.score)
        return a.score > b.score;
    return a.length != b.length ? a.length > b.length : a.first < b.first;
}

/* The number at `index` in the SplitMix64 stream of a seed. */
static inline uint64_t random_number(uint64_t seed, uint64_t index) {
    uint64_t x = seed + (index + 1) * UINT64_C(0x9E3779B97F4A7C15);
    x = (x ^ x >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    x = (x ^ x >> 27) * UINT64_C(0x94D049BB133111EB);
    return x ^ x >> 31;
}

/* Set the first three fields in a zeroed ranking. */
typedef struct ranking {
    const linked_array *array;
    recode_strategy strategy;
    uint64_t seed;
    uint32_t text_length; /* when the tree was built */
    size_t chunks;
    merit *tree;         /* node i is over 2i and 2i + 1; chunk c is node chunks + c */
    uint32_t raised[64]; /* rows that wait for their nodes to reach the cache */
    size_t raised_count;
} ranking;

/* Needed whenever rows are renumbered, too. The tree is built when it is first asked. */
void ranking_free(const host *h, ranking *r);

merit ranking_promise(const ranking *r, uint32_t row);
void ranking_raise(ranking *r, uint32_t row);

/* The row that promises most, or HEAD_ROW when none promises a word. */
status ranking_best(ranking *r, uint32_t *row);

#endif
