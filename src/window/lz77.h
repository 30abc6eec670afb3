/* The exact greedy LZ77 factorisation, one factor at a time, on a sliding suffix array.
 *
 *     text     ......[  sources: `reach` bytes  |position   ahead   ]......
 *                    <------------------- window ------------------->
 *
 * Of the suffixes that start in reach, the one that shares most with the suffix at `position` is
 * next to it in sorted order. So a set holds their ranks, and each factor costs two comparisons.
 * The window slides when a match runs into its end. */
#ifndef DYNSA_WINDOW_LZ77_H
#define DYNSA_WINDOW_LZ77_H

#include "window/rank_set.h"
#include "window/window.h"

enum { LZ77_MAX_REACH = WINDOW_MAX_LENGTH / 2 };

typedef struct lz77_factor {
    size_t position, length;
    size_t distance; /* back to the match; 0 for a byte that has none */
} lz77_factor;

typedef struct lz77 {
    window window;
    size_t reach, position;
    int32_t *ranks;   /* by offset in the window */
    rank_set sources; /* the ranks of the `reach` suffixes before `position` */
} lz77;

/* Borrows the text. `reach` is 1 or more. STATUS_TOO_BIG if both it and the text's length exceed
 * LZ77_MAX_REACH. */
status lz77_open(lz77 *z, const host *h, span text, size_t reach);

/* Also safe on a zeroed lz77, and after any failure. */
void lz77_close(lz77 *z);

/* The next factor; its length is 0 once the text has ended, and on a zeroed lz77. After a failure,
 * only close. */
status lz77_next(lz77 *z, lz77_factor *factor);

#endif
