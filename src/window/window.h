/* A suffix array of a window that slides along a text.
 *
 *     text    G A C T C T A C A C T A T C A
 *                 [---- window, 10 ---]          start = 2
 *     order   11 6 8 7 9 4 2 10 5 3
 *
 * Suffixes end where the window does. The array is "displaced": it holds offsets in the whole text,
 * so a slide leaves most values as they are. It is flat: order[rank] is one load. */
#ifndef DYNSA_WINDOW_WINDOW_H
#define DYNSA_WINDOW_WINDOW_H

#include "window/slide.h"

enum { WINDOW_MAX_LENGTH = 128 << 20 };

typedef enum window_policy {
    WINDOW_CHEAPEST,     /* slide or sort afresh, whichever should cost less */
    WINDOW_ALWAYS_SLIDE, /* wherever the new window overlaps the end of the old */
    WINDOW_ALWAYS_SORT
} window_policy;

/* Callers may set `policy`, and read the rest. */
typedef struct window {
    const host *host;
    window_array array; /* meaningful after a successful window_move */
    window_policy policy;
    size_t slides, sorts; /* how the moves so far were made */
    bool sorted;
    unsigned rest, next_rest; /* moves to make by sorting, since a slide was given up */
    slide_scratch scratch;
} window;

/* A window of `size` bytes, or of the whole text if that is shorter. It borrows the text, and
 * allocates nothing yet. STATUS_TOO_BIG past WINDOW_MAX_LENGTH, or from 2 GiB of text. */
status window_open(window *w, const host *h, span text, size_t size);

/* Also safe on a zeroed window, and after any failure. */
void window_close(window *w);

/* Brings the array to the window that begins at `start`, which must fit in the text. After a
 * failure the array means nothing until a later move succeeds. */
status window_move(window *w, size_t start);

/* The occurrences that lie wholly inside the window, overlapping ones too; 0 for an empty pattern.
 */
status window_count(const window *w, span pattern, size_t *count);

#endif
