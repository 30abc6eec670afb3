/* The rows that have changed since the trees were written, folded, in one run of bytes. */
#ifndef DYNSA_INDEX_OVERLAY_H
#define DYNSA_INDEX_OVERLAY_H

#include "index/row_map.h"
#include "index/values.h"
#include "text/scan.h"

enum { RECORD_REPLACED = 1 << RECORD_FLAG_BITS }; /* by a later put of its row */

/* Starts as {0}. */
typedef struct overlay {
    batch records; /* in the order of their text */
    row_map rows;  /* to 1 + the index of the row's first record; 0 if it has none */
    size_t live_bytes, replaced_size;
    int64_t least_row, greatest_row;
    /* A bit for the hash of every 8 bytes of the first `filtered` bytes, which lets most long
     * patterns skip the scan. It is made only once searches outnumber changes. */
    uint64_t *filter;
    unsigned filter_bits;
    size_t filtered, unfiltered_scans;
} overlay;

/* Hides the row's records in the trees, and any earlier ones here. Then add its new ones. */
status overlay_begin_row(const host *h, overlay *o, int64_t row);
status overlay_add(const host *h, overlay *o, const folded_value *value);
void overlay_clear(const host *h, overlay *o);
void overlay_free(const host *h, overlay *o);

static inline bool overlay_hides(const overlay *o, int64_t row) {
    return row_map_has(&o->rows, row);
}

/* False if it hides none of these rows. */
static inline bool overlay_may_hide(const overlay *o, int64_t least_row, int64_t greatest_row) {
    return o->rows.count && o->least_row <= greatest_row && o->greatest_row >= least_row;
}

/* Lists a probe's occurrences; for an empty one, each record once. The fields are private. */
typedef struct overlay_scan {
    const overlay *overlay;
    const probe *probe;
    scanner scanner;
    size_t record;
} overlay_scan;

status overlay_scan_start(const host *h, overlay *o, const probe *p, overlay_scan *out);

/* The record of the next occurrence, or NULL. With `offset` NULL, goes on after that record. */
status overlay_scan_next(overlay_scan *s, const record **out, uint32_t *offset);

#endif
