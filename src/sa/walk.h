/* Walks: from the rows of a pattern to the samples that lie beside its occurrences.
 *
 * A walk lists the samples in a range, then in its LF images, and so on, `sample` levels deep. It
 * never follows single rows: a suffix at level k starts k bytes left of an occurrence, so every
 * sample on the way lies in a record that has one, and every occurrence is met.
 *
 * One walk can cover several arrays that share a cache, each in a lane of its own. It visits many
 * ranges at a time (see tree/path.h), in an order that depends on the stored bytes alone. */
#ifndef DYNSA_SA_WALK_H
#define DYNSA_SA_WALK_H

#include "sa/sa.h"

enum { WALK_MAX_LANES = READER_MAX_LANES, WALK_MAX_RUNS = 256, WALK_MAX_ROWS = 4096 };

/* Starts as {0}. */
typedef struct walk {
    struct walk_frame *stack;
    size_t depth, capacity;
    sa *lanes[WALK_MAX_LANES]; /* the caller may set one to NULL, to hear no more of it */
    unsigned lane_count;
    uint64_t rows;        /* of the ranges that were added */
    uint64_t images_left; /* that sound trees can still show */
} walk;

/* Samples that lie `level` bytes left of an occurrence. */
typedef struct walk_run {
    uint16_t first, end; /* in the batch's slots */
    uint8_t lane, level;
} walk_run;

typedef struct walk_batch {
    unsigned run_count;
    walk_run runs[WALK_MAX_RUNS];
    uint32_t slots[WALK_MAX_ROWS];
} walk_batch;

void walk_reset(walk *w);
void walk_free(const host *h, walk *w);

/* An array's ranges must be added one after another. It takes a lane with the first that has rows.
 */
status walk_add(sa *a, walk *w, row_range range);

/* Adds the ranges of `pattern` in any ASCII case, or of an end of it, if there are too many. */
status walk_add_any_case(sa *a, walk *w, span pattern);

static inline bool walk_is_done(const walk *w) {
    return w->depth == 0;
}

/* The samples, perhaps none, of up to `max_rows` more rows: from 1 to WALK_MAX_ROWS. */
status walk_next(walk *w, uint32_t max_rows, walk_batch *out);

#endif
