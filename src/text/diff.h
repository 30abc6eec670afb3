/* The edits that turn one run of bytes into another.
 *
 * Changes with 32 or more equal bytes between them come out as separate edits, as a rule. The
 * result is always right, but not always the smallest: a moved block is removed and inserted, and
 * periodic text may be aligned a few periods off. Equal stretches are passed at the speed of
 * memcmp, and the worst case is linear. */
#ifndef DYNSA_TEXT_DIFF_H
#define DYNSA_TEXT_DIFF_H

#include "base/buffer.h"

/* `removed` bytes at `old_offset` of the old text give way to `inserted` bytes at `new_offset` of
 * the new text. At most one of the two is 0. */
typedef struct diff_edit {
    size_t old_offset, removed, new_offset, inserted;
} diff_edit;

/* Starts as {0}, and can be filled again and again. */
typedef struct diff {
    diff_edit *edits; /* ascending, with equal bytes between any two */
    size_t count, capacity;
    size_t changed; /* the sum of all `removed` and `inserted` */
} diff;

/* Replaces the contents of `out`; equal texts have no edits. Gives up with STATUS_TOO_BIG once it
 * sees that `changed` would pass `max_changed` (SIZE_MAX for no limit): its search of unlike text
 * is then proportional to that limit. After a failure `out` has no edits, but must be freed. */
status diff_edits(const host *h, span old_text, span new_text, size_t max_changed, diff *out);

void diff_free(const host *h, diff *d);

#endif
