/* The inverse suffix array for queries: from a position to its row, through the reader's cache.
 * (sa_find_row() is its twin for a tree that is being changed.) */
#ifndef DYNSA_SA_INVERSE_H
#define DYNSA_SA_INVERSE_H

#include "sa/sa.h"

/* Moves `*row` to the suffix that is `steps` bytes longer, within its record. */
status sa_step_left(sa *a, uint32_t *row, uint32_t steps);

/* The row of the suffix at `offset` of record `number`, which is `r`. Given the record's `text`, it
 * searches for the bytes from there on; with text.bytes NULL, or where those repeat too often, it
 * walks from the record's end. Adds the steps that it took to `*steps`. Needs records_load(). */
status sa_row_at(sa *a, uint32_t number, const record *r, span text, uint32_t offset, uint32_t *row,
                 uint64_t *steps);

#endif
