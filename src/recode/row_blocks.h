/* Changes to the list of a linked array, made so that the tree of blocks stays in step. */
#ifndef DYNSA_RECODE_ROW_BLOCKS_H
#define DYNSA_RECODE_ROW_BLOCKS_H

#include "recode/linked_array.h"

/* Sets a row between those with the numbers next to its own. */
static inline void array_place_row(linked_array *a, uint32_t row, uint32_t position,
                                   junction shared) {
    a->rows[row] = (linked_row){.link = {row - 1, row + 1}, .position = position, .shared = shared};
    a->text.cells[position].row = row;
}

/* Lays a new tree over rows that are linked in the order of their numbers. */
status blocks_build(linked_array *a);

/* Takes the rows from `first` to `last` out of the list. They stay linked to each other. */
status blocks_cut(linked_array *a, uint32_t first, uint32_t last);

/* Puts such a chain back, after the row `place`. */
status blocks_paste(linked_array *a, uint32_t first, uint32_t last, uint32_t place);

/* As array_skip(), but faster, as it may count all of a block that it starts in. */
uint32_t blocks_leap(linked_array *a, uint32_t row, list_side side, uint32_t depth,
                     uint32_t *passed);

/* To be called when the LCP of a row in the list has fallen. */
static inline void blocks_lower(linked_array *a, uint32_t row) {
    uint32_t lcp = a->rows[row].shared.lcp;
    for (uint32_t b = a->rows[row].block; a->blocks[b].least > lcp; b = a->blocks[b].parent)
        a->blocks[b].least = lcp;
}

#endif
