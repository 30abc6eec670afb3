/* Checks all that a suffix array stores against a fresh sort of its own text. */
#ifndef DYNSA_SA_CHECK_H
#define DYNSA_SA_CHECK_H

#include "sa/sa.h"

/* Fills `text`, which is empty, with the records that are not removed, and adds the array's blocks
 * to `*blocks`. With STATUS_CORRUPT, `*problem` says what is wrong. The array should be newly
 * opened, so that nothing comes from the cache. */
status sa_check(sa *a, batch *text, uint64_t *blocks, const char **problem);

#endif
