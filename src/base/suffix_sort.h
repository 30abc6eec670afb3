/* Static suffix sorting: the one door to libdivsufsort. */
#ifndef DYNSA_BASE_SUFFIX_SORT_H
#define DYNSA_BASE_SUFFIX_SORT_H

#include "base/buffer.h"

/* Fills order[0 .. text.length) with the starts of the suffixes, smallest first; a suffix sorts
 * before any that it is a prefix of. Safe on any thread. It takes 257 KiB from malloc while it
 * runs, and cannot be interrupted. STATUS_TOO_BIG from 2 GiB. */
status suffix_sort(span text, int32_t *order);

#endif
