/* Writes a new tree from its rows, in order: full leaves first, then the inner nodes.
 *
 * The rows are cut into parts, at places that depend on their number alone. Parts can be packed on
 * any threads and in any order, and are then added one after another. */
#ifndef DYNSA_TREE_BUILDER_H
#define DYNSA_TREE_BUILDER_H

#include "tree/tree.h"

/* At least 1. */
uint32_t tree_part_count(const tree_shape *shape, uint32_t rows);
row_range tree_part_rows(const tree_shape *shape, uint32_t rows, uint32_t part);

/* Packed leaves. Starts as {0}. */
typedef struct tree_part {
    buffer blocks;
    struct packed_leaf {
        node_summary summary;
        size_t length;
    } * leaves;
    size_t count, capacity;
} tree_part;

/* Appends the next `count` rows. */
typedef void (*row_source)(void *context, row_arrays *rows, uint32_t count);

/* Replaces the contents of `out`. Takes some 10 ms, and does not poll. */
status tree_part_pack(const host *h, const tree_shape *shape, row_source source, void *context,
                      uint32_t rows, tree_part *out);
void tree_part_free(const host *h, tree_part *part);

/* Starts zeroed but for the first three fields; the header too, but for its first_key. */
typedef struct tree_builder {
    block_store *store;
    const tree_shape *shape;
    tree_header *header;
    node_summary *level; /* the nodes written last, which have no parents yet */
    size_t level_count, level_capacity;
} tree_builder;

status builder_add(tree_builder *b, const tree_part *part);
status builder_finish(tree_builder *b);
void builder_close(tree_builder *b);

#endif
