/* Private to change.c and edit.c: the steps that the dynamic algorithms are made of.
 *
 * The k-th row with symbol c is linked to the k-th row whose suffix starts with c. While a record
 * is changing, one row may be loose: no symbol links to it. LF then gives places in the array
 * without that row, which is just what it will be once the row is taken out. */
#ifndef DYNSA_SA_CHANGE_STEPS_H
#define DYNSA_SA_CHANGE_STEPS_H

#include "sa/change.h"
#include "tree/editor.h"

typedef struct sa_change {
    tree_editor *tree;
    uint32_t terminators; /* rows of empty suffixes, not counting a loose one */
    uint32_t steps;
} sa_change;

/* Opens the editor if need be, and loads the record table. */
status change_begin(sa *a, sa_change **out);

status change_pause(sa *a);

/* Call once per step: now and then it polls the host and bounds the editor's memory. */
static inline status change_tick(sa *a) {
    return ++a->change->steps % 256 ? STATUS_OK : change_pause(a);
}

static inline uint32_t first_row_of(const sa_change *c, unsigned symbol) {
    return editor_below(c->tree, symbol) - editor_below(c->tree, TERMINATOR + 1) + c->terminators;
}

static inline unsigned symbol_before(span text, size_t offset) {
    return offset ? text.bytes[offset - 1] + 1U : TERMINATOR;
}

/* A row and its LF image, which means nothing for a terminator. */
status change_follow(sa_change *c, uint32_t row, tree_row *value, uint32_t *image);

/* Where a row's suffix belongs once its symbol is put before it, and its LCP with both sides. */
typedef struct placement {
    uint32_t row, lcp_before, lcp_after;
} placement;

status change_place(sa_change *c, uint32_t row, placement *out);
status change_insert(sa_change *c, placement at, unsigned symbol, uint32_t sample);

/* Removes a row with this LCP. The next row's becomes the lesser of the two. */
status change_remove(sa_change *c, uint32_t row, uint32_t lcp);

#endif
