/* A page of the record table: the records whose first slots fall in one stretch of slots.
 * Stored, it is a few columns of differences; most pages need little more than the lengths. */
#ifndef DYNSA_SA_RECORD_PAGE_H
#define DYNSA_SA_RECORD_PAGE_H

#include "sa/sa.h"

enum { RECORD_PAGE_SHIFT = 14 }; /* the default, and the most */

enum { RECORD_PAGE_RUNS = 31 };

typedef struct record_page {
    cache_entry entry;
    uint32_t count;
    /* Without `rows`, they count up from first_row. Without `kinds`, all have the one `kind`. */
    uint16_t kind; /* column << RECORD_FLAG_BITS | flags */
    int64_t first_row;
    int64_t *rows;
    uint16_t *kinds;
    uint64_t *checksums; /* NULL if all are 0 */
    uint32_t *lengths;
    uint16_t *starts; /* first slots, from the page's */
    /* Each write adds a run of ascending rows. These are the ends of the first runs; what follows
     * the last of them is in any order. */
    uint16_t run_count, run_ends[RECORD_PAGE_RUNS];
} record_page;

/* The caller frees `*out`, or hands it to the cache. */
status record_page_read(sa *a, uint32_t number, uint32_t count, record_page **out);
status record_page_write(sa *a, uint32_t number, const record *records, uint32_t count);

/* How many of the page's records start at or before its `slot`-th. */
static inline uint32_t record_page_rank(const record_page *page, uint32_t slot) {
    uint32_t at = 0;
    for (uint32_t left = page->count; left > 1; left -= left / 2)
        at += page->starts[at + left / 2] <= slot ? left / 2 : 0;
    return at + (page->starts[at] <= slot);
}

static inline int64_t record_page_row(const record_page *page, uint32_t i) {
    return page->rows ? page->rows[i] : (int64_t)((uint64_t)page->first_row + i);
}

static inline unsigned record_page_kind(const record_page *page, uint32_t i) {
    return page->kinds ? page->kinds[i] : page->kind;
}

record record_page_get(const sa *a, const record_page *page, uint32_t number, uint32_t i);

#endif
