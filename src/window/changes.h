/* The ordered list of what one slide does to the array, and the pass of block moves that does it.
 *
 *     array      a b c d e f g
 *     changes    (1, deletion) (3, x) (5, y) (6, deletion)
 *     result     a c x d e y f          c moves left, d and e stay, f moves right
 *
 * A suffix that moves is one deletion and one insertion. */
#ifndef DYNSA_WINDOW_CHANGES_H
#define DYNSA_WINDOW_CHANGES_H

#include "base/host.h"

enum { CHANGE_DELETION = -1 };

typedef struct change {
    int32_t rank;  /* in the array before any change */
    int32_t value; /* to insert before that rank, or CHANGE_DELETION to delete it */
} change;

/* Merges `count` ranks to delete, and as many at which to insert `values`, into 2 * count changes.
 * Both lists of ranks ascend. All three need one spare entry at the end, which is overwritten. */
status changes_list(const host *h, int32_t *deleted, int32_t *inserted, int32_t *values,
                    size_t count, change *out);

/* The capacity that an array of `length` needs while `count` changes are applied. */
size_t changes_room(size_t length, size_t count);

/* Applies a list made by changes_list(), in place. An interrupt leaves it half done. */
status changes_apply(const host *h, const change *changes, size_t count, int32_t *array,
                     size_t length);

#endif
