/* Finding a pattern's rows, and where their suffixes start. Masked records are still there. */
#ifndef DYNSA_SA_SEARCH_H
#define DYNSA_SA_SEARCH_H

#include "sa/pieces.h"
#include "sa/records.h"
#include "sa/walk.h"

/* The rows whose suffixes start with `pattern`, in up to READER_MAX_LANES saved arrays of one
 * setting. Where there are none, the range may be empty at any place. */
status sa_search_all(sa *const *arrays, size_t count, span pattern, row_range *ranges);

static inline status sa_search(sa *a, span pattern, row_range *range) {
    return sa_search_all(&a, 1, pattern, range);
}

/* ---- Positions. These need records_load(). ---- */

typedef struct position {
    uint32_t record, offset;
} position;

/* A slot's record, and the page that has it. */
static inline status sa_slot_owner(sa *a, uint32_t slot, uint32_t *number, uint32_t *page) {
    const piece *p = NULL;
    if (slot >= a->header.first_edit_slot)
        TRY(pieces_with_slot(a, slot, &p));
    if (p) {
        *number = p->record;
        *page = records_page_of(a, p->record);
        return STATUS_OK;
    }
    TRY(records_number_at(a, slot, number));
    *page = records_page_near(a, *number, slot);
    return STATUS_OK;
}

/* The same for many. Prefetching them first lets the waits for memory overlap. */
void sa_prefetch_owners(const sa *a, const uint32_t *slots, uint32_t count);
status sa_slot_owners(sa *a, const uint32_t *slots, uint32_t count, uint32_t *numbers,
                      uint32_t *pages);

/* The position `distance` right of a slot's, and its record. After edits a walk can meet one
 * occurrence at two samples; `*nearest` is true for one of them. */
status sa_position(sa *a, uint32_t slot, uint32_t distance, position *at, record *r, bool *nearest);

/* The suffix array itself: where a row's suffix, which is not empty, starts. */
status sa_locate(sa *a, uint32_t row, position *at, record *r);

#endif
