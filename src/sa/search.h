/* Finding a pattern's rows, and where their suffixes start. Masked records are still there. */
#ifndef DYNSA_SA_SEARCH_H
#define DYNSA_SA_SEARCH_H

#include "sa/pieces.h"
#include "sa/records.h"

/* The rows whose suffixes start with `pattern`. */
static inline status sa_search(sa *a, span pattern, row_range *range) {
    *range = (row_range){0, a->header.tree.rows};
    return reader_search(&a->reader, pattern, range);
}

/* ---- Walks ----
 *
 * A walk lists the samples in a range, then in its LF images, and so on, `sample` levels deep. It
 * never follows single rows: a suffix at level k starts k bytes left of an occurrence, so every
 * sample on the way lies in a record that has one, and every occurrence is met. */

typedef struct walk_frame {
    row_range range;
    uint32_t level;
} walk_frame;

/* Starts as {0}. */
typedef struct walk {
    walk_frame *stack;
    size_t depth, capacity;
    walk_frame current;
    row_range unlisted; /* of the current frame */
    uint32_t listed;    /* its samples so far */
    uint64_t rows_left; /* that a sound tree can still show */
} walk;

void walk_reset(walk *w);
void walk_free(const host *h, walk *w);
status walk_add(sa *a, walk *w, row_range range);

/* The samples of up to `max_rows` more rows, at most LEAF_MAX_ROWS; none at the end only. They lie
 * w->current.level bytes left of an occurrence. */
status walk_next(sa *a, walk *w, uint32_t max_rows, uint32_t *slots, uint32_t *count);

/* Adds the ranges of `pattern` in any ASCII case, or of an end of it, if there are too many. */
status walk_add_any_case(sa *a, walk *w, span pattern);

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

/* The position `distance` right of a slot's, and its record. After edits a walk can meet one
 * occurrence at two samples; `*nearest` is true for one of them. */
status sa_position(sa *a, uint32_t slot, uint32_t distance, position *at, record *r, bool *nearest);

/* The suffix array itself: where a row's suffix, which is not empty, starts. */
status sa_locate(sa *a, uint32_t row, position *at, record *r);

#endif
