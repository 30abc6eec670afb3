/* Inner nodes. A node is a table with a line per child, stored column by column:
 *
 *   children | alphabet | widths | block numbers | least LCPs | rows | a column per symbol
 *
 * Rows and symbols are running totals from 0, each column at its own width, so a search reads them
 * where they lie, and loading a node is little more than a copy. */
#ifndef DYNSA_TREE_INNER_H
#define DYNSA_TREE_INNER_H

#include "base/bits.h"
#include "base/cache.h"
#include "base/prefetch.h"
#include "tree/tree.h"
#include "tree/vector.h"

enum { COLUMN_WIDTH_BITS = 5, CHILD_GUIDE_BITS = 7, CHILD_GUIDE_REACH = 2 };

/* ---- Packed, for searches ---- */

/* What a parent knows of a cached child, in order to prefetch the right parts of it. */
typedef union child_hint {
    leaf_extent extent;
    uint8_t quarters[4]; /* of an inner node: the child in which each quarter of its rows ends */
} child_hint;

typedef struct inner_line {
    cache_entry *child;
    uint32_t start; /* its first row */
    child_hint hint;
} inner_line;

/* Its arrays start at fixed offsets, so that they can be prefetched before any of it is read. The
 * block follows them. */
typedef struct inner_view {
    cache_entry entry;
    uint32_t child_count;
    uint32_t numbers_column, least_column;
    uint8_t guide[1 << CHILD_GUIDE_BITS]; /* the child of every 2^inner_guide_shift()-th row */
    /* The first bit, from the view's start, << COLUMN_WIDTH_BITS | width; 0 if absent. */
    uint32_t columns[SYMBOL_COUNT];
    /* After the children's, one starts at the total, and CHILD_GUIDE_REACH at UINT32_MAX. */
    inner_line lines[];
} inner_view;

/* Checks the rows, but not the symbol counts, which would cost more than a query: whoever sums
 * those must check the result. The caller frees `*out`, or hands it to the cache. */
status inner_view_load(const host *h, span block, uint32_t rows, inner_view **out);

static inline uint32_t inner_field(const inner_view *node, uint32_t column, uint32_t line) {
    unsigned width = (unsigned)low_bits(column, COLUMN_WIDTH_BITS);
    return (uint32_t)bits_at((const uint8_t *)node, (column >> COLUMN_WIDTH_BITS) + line * width,
                             width);
}

/* How often `symbol` occurs in the children before `child`. */
static inline uint32_t inner_count_before(const inner_view *node, unsigned symbol, uint32_t child) {
    return inner_field(node, node->columns[symbol], child);
}

static inline unsigned inner_guide_shift(uint32_t rows) {
    return bit_width(rows >> CHILD_GUIDE_BITS);
}

/* Counted from `first`, the node's own first row. */
static inline row_range inner_child_rows(const inner_view *node, uint32_t child, uint32_t first) {
    return (row_range){first + node->lines[child].start, first + node->lines[child + 1].start};
}

/* The child that holds `row` of the node's `rows`; the last for the row past the end. */
static inline uint32_t inner_child_at(const inner_view *node, uint32_t row, uint32_t rows) {
    uint32_t child = node->guide[row >> inner_guide_shift(rows)];
    child += (node->lines[child + 1].start <= row) + (node->lines[child + 2].start <= row);
    while (__builtin_expect(node->lines[child + 1].start <= row, 0))
        child++;
    return child - (row == rows);
}

static inline child_hint inner_hint(const inner_view *node, uint32_t rows) {
    child_hint hint;
    for (uint32_t i = 0; i < 4; i++)
        hint.quarters[i] = (uint8_t)inner_child_at(node, rows / 4 * (i + 1), rows);
    return hint;
}

/* What finding `row` among the node's `rows` will most likely read. */
PREFETCHER void inner_prefetch(const inner_view *node, child_hint hint, uint32_t row,
                               uint32_t rows) {
    enum { MARGIN = 3, STEPS = 256 /* in a quarter */ };
    uint32_t place = (uint32_t)((float)row * ((4 * STEPS - 1) / (float)(rows + 1)));
    uint32_t quarter = place / STEPS, to = hint.quarters[quarter];
    uint32_t from = hint.quarters[(quarter - 1) % 4] & (0 - (quarter > 0));
    uint32_t guess = from + (to - from) * (place % STEPS) / STEPS;
    __builtin_prefetch(&node->entry.used);
    __builtin_prefetch(&node->guide[row >> inner_guide_shift(rows)]);
    prefetch_bytes(&node->lines[guess - MIN(guess, MARGIN)],
                   (2 * MARGIN + CHILD_GUIDE_REACH) * sizeof(inner_line));
}

PREFETCHER void inner_prefetch_count(const inner_view *node, unsigned symbol, uint32_t child) {
    uint32_t column = node->columns[symbol], width = (uint32_t)low_bits(column, COLUMN_WIDTH_BITS);
    prefetch_bytes((const uint8_t *)node + ((column >> COLUMN_WIDTH_BITS) + child * width) / 8,
                   BITS_SLACK);
}

/* ---- Unpacked, for changes ---- */

/* The first member of an unpacked leaf or inner node. */
typedef struct open_node {
    uint32_t number;
    bool dirty;
} open_node;

/* Starts zeroed. */
typedef struct open_inner {
    open_node node;
    uint32_t child_count;
    uint32_t starts[VECTOR_PADDED(INNER_MAX_CHILDREN + 1)];
    uint32_t least_lcps[INNER_MAX_CHILDREN];
    uint32_t numbers[INNER_MAX_CHILDREN];
    open_node *children[INNER_MAX_CHILDREN]; /* NULL until opened */
    uint32_t *counts[SYMBOL_COUNT];          /* like `starts`; NULL for a symbol that never came */
} open_inner;

/* After a failure of these, the node can only be released. */
status inner_unpack(const host *h, span block, uint32_t rows, open_inner *node);
status inner_add_column(const host *h, open_inner *node, unsigned symbol);
status inner_insert(const host *h, open_inner *node, uint32_t at, uint32_t number,
                    const node_summary *child);
void inner_remove(open_inner *node, uint32_t at);

/* Of the children first .. end - 1. */
void inner_summarize(const open_inner *node, uint32_t first, uint32_t end, node_summary *summary);

/* Replaces the contents of `out`. */
status inner_pack(const host *h, const open_inner *node, buffer *out);

/* Frees the columns, and neither the node nor its children. */
void inner_release(const host *h, open_inner *node);

#endif
