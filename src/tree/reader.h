/* Searches a stored tree. Nodes are read when first needed, and stay packed in the cache.
 *
 * LF maps a row to the row of the suffix that is one symbol longer: the number of rows with a
 * smaller symbol, plus the number before it with the same. Rows with one symbol keep their order,
 * so a range maps to one range per symbol.
 *
 * Any call may evict what an earlier call loaded. Rows that are passed in must exist; rows that
 * come out do, however damaged the tree. */
#ifndef DYNSA_TREE_READER_H
#define DYNSA_TREE_READER_H

#include "tree/inner.h"
#include "tree/leaf.h"

enum { READER_MAX_LANES = 16 };

/* Starts zeroed but for the first three fields, and stays at its address. */
typedef struct tree_reader {
    block_store *store;
    cache *cache;
    const tree_header *header;
    cache_entry *root;
    uint32_t below[SYMBOL_COUNT + 1]; /* rows with a smaller symbol; set when the root is read */
} tree_reader;

/* Drops the cached nodes: when the tree has changed, and at the end. */
void reader_forget(tree_reader *r);

/* Backward search: narrows each range to the LF images of its rows for each byte of `pattern`, from
 * the last. From all rows, that leaves the suffixes that start with the pattern. Up to
 * READER_MAX_LANES trees that share a cache go in step, and take little longer than one. */
status reader_search_all(tree_reader *const *readers, size_t count, span pattern,
                         row_range *ranges);

static inline status reader_search(tree_reader *r, span pattern, row_range *range) {
    return reader_search_all(&r, 1, pattern, range);
}

/* The row's symbol, its LF image, and unless `sample` is NULL its sample or NO_SAMPLE. */
status reader_step(tree_reader *r, uint32_t row, uint32_t *symbol, uint32_t *image,
                   uint32_t *sample);

/* Unpacks the leaf that holds `row` into `*rows`, past the cache; see leaf_unpack(). */
status reader_unpack(tree_reader *r, uint32_t row, leaf_scratch *scratch, row_arrays *rows,
                     uint32_t *first_row);

#endif
