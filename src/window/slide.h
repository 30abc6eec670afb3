/* One slide of a displaced suffix array, after Al-Hafeedh, Mouchard, Salson and Smyth, "Sliding a
 * Suffix Array Along a Text" (2010).
 *
 *     old window   [ leaving |       kept       | tail ]
 *     new window             [       kept       | tail | entering ]
 *
 * The tail is the longest end of the old window that occurs in it twice. Each of its suffixes is a
 * prefix of another, so the entering bytes can change its place. A kept suffix is no other's
 * prefix, so those stay in order. A slide therefore deletes the leaving suffixes, moves the tail's,
 * and inserts the entering ones. */
#ifndef DYNSA_WINDOW_SLIDE_H
#define DYNSA_WINDOW_SLIDE_H

#include "base/buffer.h"

typedef struct window_array {
    span text;
    size_t start, length; /* of the window */
    int32_t *order;       /* the suffixes' offsets in the text, smallest suffix first */
    size_t capacity;
} window_array;

/* Memory that one slide hands to the next. Starts as {0}. */
typedef struct slide_scratch {
    int32_t *numbers;
    struct change *changes;
    size_t number_capacity, change_capacity;
} slide_scratch;

void slide_scratch_free(const host *h, slide_scratch *scratch);

/* Slides to `start`, which lies inside the present window, past its first byte. Gives up as soon as
 * the work, other than sorting the entering suffixes, seems to exceed `budget` nanoseconds. The
 * array is then unchanged, and `*moved` is false. After a failure the array means nothing. */
status slide_to(const host *h, window_array *a, slide_scratch *scratch, size_t start,
                int64_t budget, bool *moved);

#endif
