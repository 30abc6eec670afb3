/* Suffix sorting by induction (SA-IS, of Nong, Zhang and Chan), for what libdivsufsort does not
 * offer: it starts in a microsecond, and it can be interrupted. Its time is linear on any text. */
#ifndef DYNSA_BASE_INDUCED_SORT_H
#define DYNSA_BASE_INDUCED_SORT_H

#include "base/buffer.h"

/* As suffix_sort(), for a text of 1 byte to under 2 GiB. */
status induced_sort(const host *h, span text, int32_t *order);

#endif
