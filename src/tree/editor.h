/* Changes a stored tree, and answers what needs the LCP.
 *
 * An editor unpacks each node that it touches, checks it against its parent, and holds it until
 * editor_flush(). Until then the stored tree and its header are as they were. After a failure, an
 * editor can only be closed. A row that is out of range gives STATUS_CORRUPT.
 *
 * Each operation takes one descent, and none when it stays in the leaf of the one before. */
#ifndef DYNSA_TREE_EDITOR_H
#define DYNSA_TREE_EDITOR_H

#include "tree/tree.h"

typedef struct tree_editor tree_editor;

/* `h`, `store` and `header` must outlive the editor. */
status editor_open(const host *h, block_store *store, const tree_shape *shape, tree_header *header,
                   tree_editor **out);
void editor_close(tree_editor *e);

/* Writes the changed nodes and the header, and frees every node. Editing may go on. */
status editor_flush(tree_editor *e);

/* The memory that a flush would free. */
size_t editor_bytes(const tree_editor *e);

uint32_t editor_rows(const tree_editor *e);

/* How many rows have a smaller symbol; `symbol` may be SYMBOL_COUNT. */
uint32_t editor_below(const tree_editor *e, unsigned symbol);

status editor_get(tree_editor *e, uint32_t row, tree_row *out);

/* How many rows before `row`, which may be one past the last, have `symbol`. */
status editor_rank(tree_editor *e, unsigned symbol, uint32_t row, uint32_t *rank);

/* The row that has `symbol` and that rank. */
status editor_select(tree_editor *e, unsigned symbol, uint32_t rank, uint32_t *row);

/* The least LCP in `range`, or NO_LCP. */
status editor_least_lcp(tree_editor *e, row_range range, uint32_t *least);

/* The first row in `range` with this sample, or range.end. Reads every leaf on the way. */
status editor_find_sample(tree_editor *e, row_range range, uint32_t sample, uint32_t *row);

/* Where a row stands among those with its symbol. */
typedef struct row_kin {
    uint32_t symbol, rank;
    /* Its common prefix with the nearest such row on each side; NO_LCP where there is none. */
    uint32_t lcp_before, lcp_after;
} row_kin;

status editor_kin(tree_editor *e, uint32_t row, row_kin *kin);

/* These change the one row; its neighbours' LCP values are the caller's business. */
status editor_insert(tree_editor *e, uint32_t row, tree_row value);
status editor_remove(tree_editor *e, uint32_t row);
status editor_set_symbol(tree_editor *e, uint32_t row, unsigned symbol);
status editor_set_lcp(tree_editor *e, uint32_t row, uint32_t lcp);

/* Reads every node, and counts them. The editor must have no changes. */
status editor_check(tree_editor *e, uint64_t *nodes);

#endif
