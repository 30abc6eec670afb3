/* The occurrences of one word, read from its interval in a linked array. */
#ifndef DYNSA_RECODE_OCCURRENCES_H
#define DYNSA_RECODE_OCCURRENCES_H

#include "recode/linked_array.h"

/* Starts as {0}, and is reused from word to word. */
typedef struct occurrences {
    uint32_t length;    /* of the word, in symbols */
    uint32_t width;     /* of the word, in positions */
    uint32_t first_row; /* of its interval */
    uint32_t rows;
    numbers positions; /* ascending */
    numbers spare;
} occurrences;

/* Finds all occurrences of the first `length` symbols of `row`. */
status occurrences_find(linked_array *a, uint32_t row, uint32_t length, occurrences *found);

/* How many can be taken from the left without overlaps. */
uint32_t occurrences_count_disjoint(const occurrences *found);

/* Drops the others from `positions`. */
void occurrences_keep_disjoint(occurrences *found);

/* The least shift, in symbols, between two that overlap; the word's length if none do. */
uint32_t occurrences_least_shift(const linked_array *a, const occurrences *found);

/* The longest prefix of the word that fits between the first occurrence and the last. */
uint32_t occurrences_longest_disjoint(const linked_array *a, const occurrences *found);

void occurrences_free(const host *h, occurrences *found);

#endif
