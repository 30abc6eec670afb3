/* A host that keeps freed blocks, up to a limit, and gives them out again.
 *
 * A write unpacks megabytes of nodes for a moment. The C library returns that memory to the system,
 * and faulting it in again for the next write can cost more than the write. */
#ifndef DYNSA_BASE_RECYCLER_H
#define DYNSA_BASE_RECYCLER_H

#include "base/host.h"

enum { RECYCLER_SIZES = 4 * 24 };

/* Stays at its address. `limit` may be changed at any time, and applies to later frees. */
typedef struct recycler {
    host base; /* polls as `source` does */
    const host *source;
    size_t limit, kept_bytes;
    union recycled_block *kept[RECYCLER_SIZES];
} recycler;

void recycler_open(recycler *r, const host *source);

/* Frees what it keeps. It can be used again. */
void recycler_empty(recycler *r);

#endif
