/* Finds the most frequent word without a suffix array, as Re-Pair does.
 *
 * The frequent plan leaves long repeats for last. Until then every step changes the LCP values all
 * along them, so on a text that holds a copy of itself each of thousands of steps is linear. But no
 * word is more frequent than its first pair, and a pair gains no occurrence once both its symbols
 * exist. So it is enough to list each pair's positions once, and weed the list when it is next
 * read.
 *
 * It picks the same words as the chooser. */
#ifndef DYNSA_RECODE_PAIR_INDEX_H
#define DYNSA_RECODE_PAIR_INDEX_H

#include "recode/occurrences.h"
#include "recode/ranking.h"

typedef struct listed_pair {
    merit promise;
    uint32_t symbols[2];
    uint32_t start, count; /* its positions, ascending; some may have been recoded since */
} listed_pair;

typedef struct pair_index {
    const host *host;
    sequence *text; /* a cell's `row` is taken over, for its pair's place on the shelf */
    numbers positions;
    listed_pair *heap;
    size_t heap_count, heap_capacity;
    listed_pair *shelf; /* pairs that no best word can start with */
    size_t shelf_count, shelf_capacity;
    numbers fresh, spare; /* working room */
    numbers tallies;      /* by sequence_slot(); zero between calls */
    size_t turns;         /* for polling */
} pair_index;

/* Close the index after a failure too. */
status pair_index_open(pair_index *p, const host *h, sequence *text);
void pair_index_close(const host *h, pair_index *p);

/* Sets the word's length and its disjoint positions; none when no pair occurs twice. */
status pair_index_next(pair_index *p, occurrences *word);

/* To be called when a new symbol has been written at `positions`, which ascend. */
status pair_index_add(pair_index *p, const numbers *positions);

#endif
