/* Sorting the suffixes of one stretch of a text from nothing, by the method that suits its length.
 */
#ifndef DYNSA_WINDOW_SORT_H
#define DYNSA_WINDOW_SORT_H

#include "base/buffer.h"

/* Fills order[0 .. length) with the offsets in `text` of the stretch's suffixes, smallest first. */
status sort_stretch(const host *h, span text, size_t start, size_t length, int32_t *order);

/* Roughly the nanoseconds that these bytes add to a sort, judged from a few of them. */
int64_t sort_cost(span bytes);

/* Adds `distance` to every offset. */
void sort_displace(int32_t *order, size_t length, size_t distance);

#endif
