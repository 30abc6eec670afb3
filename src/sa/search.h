/* Finding a pattern's rows, and where their suffixes start. Masked records are still there. */
#ifndef DYNSA_SA_SEARCH_H
#define DYNSA_SA_SEARCH_H

#include "sa/owner_map.h"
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

status sa_search_owner(sa *a, uint32_t slot, uint32_t *number);

/* A slot's record, from the array's map if that has it. */
static inline status sa_slot_owner(sa *a, const owner_map *map, uint32_t slot, uint32_t *number) {
    if (__builtin_expect(owner_map_find(map, slot, number), 1))
        return STATUS_OK;
    uint32_t searched = 0; /* apart, so that the caller's can stay in a register */
    status s = sa_search_owner(a, slot, &searched);
    *number = searched;
    return s;
}

/* The position `distance` right of a slot's, and its record. After edits a walk can meet one
 * occurrence at two samples; `*nearest` is true for one of them. */
status sa_position(sa *a, uint32_t slot, uint32_t distance, position *at, record *r, bool *nearest);

/* The suffix array itself: where a row's suffix, which is not empty, starts. */
status sa_locate(sa *a, uint32_t row, position *at, record *r);

#endif
