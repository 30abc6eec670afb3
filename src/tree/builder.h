/* Writes a new tree from its rows, in order: full leaves first, then the inner nodes. */
#ifndef DYNSA_TREE_BUILDER_H
#define DYNSA_TREE_BUILDER_H

#include "tree/tree.h"

/* Appends rows to `rows`, up to `wanted` in all; fewer only at the end. */
typedef status (*row_source)(void *context, row_arrays *rows, uint32_t wanted);

/* The caller sets header->first_key. */
status tree_build(block_store *store, const tree_shape *shape, row_source source, void *context,
                  tree_header *header);

#endif
