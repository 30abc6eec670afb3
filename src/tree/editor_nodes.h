/* Private to the editor's files: its nodes, and the way to a row. */
#ifndef DYNSA_TREE_EDITOR_NODES_H
#define DYNSA_TREE_EDITOR_NODES_H

#include "tree/editor.h"
#include "tree/inner.h"
#include "tree/leaf.h"

/* The rows lie in the middle of their arrays, so that a change can shift the shorter side. */
typedef struct open_leaf {
    open_node node;
    row_arrays rows;
    uint32_t limit;  /* it splits before it takes more rows than this */
    uint32_t before; /* free places before the rows */
    uint32_t places; /* in each array */
} open_leaf;

struct tree_editor {
    const host *host;
    block_store *store;
    tree_shape shape;
    tree_header *stored;
    tree_header header;
    open_inner *root;
    size_t bytes;
    uint32_t below[VECTOR_PADDED(SYMBOL_COUNT + 1)];

    /* The finger: the leaf of the last operation, or NULL, and the way to it. Level 0 is the root.
     */
    open_leaf *leaf;
    uint32_t first_row;
    open_inner *path[TREE_MAX_HEIGHT];
    uint32_t turns[TREE_MAX_HEIGHT];

    uint32_t *dropped; /* numbers of nodes to erase */
    size_t dropped_count, dropped_capacity;
    buffer packed;
    leaf_scratch scratch;
};

/* With room for `spare` more rows, or for split_rows in all. */
open_leaf *editor_new_leaf(tree_editor *e, uint32_t rows, uint32_t spare);
open_inner *editor_new_inner(tree_editor *e);

/* Frees a node at `level` and what is open below it; leaves are at header.height. */
void editor_free_node(tree_editor *e, open_node *node, uint32_t level);

void editor_summarize(const tree_editor *e, const open_node *node, uint32_t level,
                      node_summary *summary);

/* Makes sure that parent->children[child] is open. The parent is at `level`. */
status editor_open_child(tree_editor *e, open_inner *parent, uint32_t level, uint32_t child);

/* Moves the finger to the leaf that holds `row`; to the last for the row past the end. */
status editor_descend(tree_editor *e, uint32_t row);

/* Puts the finger on an existing row, and gives its place in the leaf. */
static inline status editor_seek(tree_editor *e, uint32_t row, uint32_t *place) {
    if (!e->leaf || row - e->first_row >= e->leaf->rows.count)
        TRY(row < e->header.rows ? editor_descend(e, row) : STATUS_CORRUPT);
    *place = row - e->first_row;
    return STATUS_OK;
}

/* The same for the gap before `row`. */
static inline status editor_seek_gap(tree_editor *e, uint32_t row, uint32_t *place) {
    if (!e->leaf || row - e->first_row > e->leaf->rows.count)
        TRY(row <= e->header.rows ? editor_descend(e, row) : STATUS_CORRUPT);
    *place = row - e->first_row;
    return STATUS_OK;
}

#endif
