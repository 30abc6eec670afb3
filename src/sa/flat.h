/* A whole suffix array, unpacked from its tree into plain arrays: text, SA and LCP.
 *
 * It takes 9 bytes per byte of text, and needs nothing of the tree afterwards. Ranks count from 0,
 * and leave out the empty suffixes. A start is an offset in the text of all records together. */
#ifndef DYNSA_SA_FLAT_H
#define DYNSA_SA_FLAT_H

#include "sa/sa.h"

enum { FLAT_STRIDE = 32 };

/* Starts as {0}. */
typedef struct flat_array {
    batch records;
    uint32_t count;
    uint32_t *starts, *lcps; /* by rank; a damaged tree may give any LCP */
    uint32_t *ranks;         /* by start, after flat_invert() */
    uint32_t *owners;        /* the record at every FLAT_STRIDE-th start */
} flat_array;

/* Masked records are included. After a failure the array can only be freed. */
status flat_load(sa *a, flat_array *flat);
void flat_free(const host *h, flat_array *flat);

/* Adds the inverse suffix array, unless it is there. */
status flat_invert(const host *h, flat_array *flat);

static inline const record *flat_owner(const flat_array *flat, uint32_t start) {
    const record *r = &flat->records.records[flat->owners[start / FLAT_STRIDE]];
    while (r->start + r->length <= start)
        r++;
    return r;
}

/* For a pass in the order of ranks: fetches what flat_owner() and the text will soon need.
 * GCC drops a call to a function that only prefetches, unless it is inlined first. */
__attribute__((always_inline)) static inline void flat_prefetch(const flat_array *flat,
                                                                uint32_t rank) {
    if (rank + 16 >= flat->count)
        return;
    __builtin_prefetch(&flat->owners[flat->starts[rank + 16] / FLAT_STRIDE]);
    __builtin_prefetch(flat->records.text.bytes + flat->starts[rank + 16]);
    __builtin_prefetch(&flat->records.records[flat->owners[flat->starts[rank + 8] / FLAT_STRIDE]]);
}

#endif
