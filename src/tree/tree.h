/* The order-statistic tree: a counted B+ tree with one row per suffix, in sorted order.
 *
 *                    inner node: per child, its rows, its count of each symbol, its least LCP
 *                   /           |            \
 *                leaf         leaf          leaf: per row, a symbol, an LCP, and maybe a sample
 *
 * Each node is one block. There are three ways in:
 *
 *   builder.h  writes a whole tree from its rows, in full nodes;
 *   reader.h   answers searches from packed nodes, through the cache;
 *   editor.h   unpacks the nodes it touches, changes them, and writes them back. */
#ifndef DYNSA_TREE_TREE_H
#define DYNSA_TREE_TREE_H

#include "base/block_store.h"

enum {
    TERMINATOR = 0, /* byte b is symbol b + 1 */
    SYMBOL_COUNT = 257,
    LEAF_MAX_ROWS = 4096,
    INNER_MAX_CHILDREN = 128,
    TREE_MAX_HEIGHT = 16,
    TREE_MAX_ROWS = 1 << 30,
    TREE_MAX_ROWS_PER_BYTE = 16, /* stored: no leaf packs them tighter */
    TREE_MAX_NODES = 1 << 28
};

#define NO_SAMPLE UINT32_MAX
#define NO_LCP UINT32_MAX /* the least LCP of no rows */

typedef struct tree_row {
    uint32_t symbol; /* the one before the suffix: the BWT */
    uint32_t lcp;    /* with the row before */
    uint32_t sample;
} tree_row;

/* Consecutive rows, field by field. */
typedef struct row_arrays {
    uint16_t *symbols;
    uint32_t *lcps;
    uint32_t *samples;
    uint32_t count;
} row_arrays;

/* Room for any leaf's rows. */
typedef struct row_room {
    uint16_t symbols[LEAF_MAX_ROWS];
    uint32_t lcps[LEAF_MAX_ROWS];
    uint32_t samples[LEAF_MAX_ROWS];
} row_room;

static inline row_arrays rows_in(row_room *room, uint32_t count) {
    return (row_arrays){room->symbols, room->lcps, room->samples, count};
}

/* Rows start .. end - 1. */
typedef struct row_range {
    uint32_t start, end;
} row_range;

/* Where the two parts of a cached leaf end, in bytes. */
typedef struct leaf_extent {
    uint16_t symbols, samples;
} leaf_extent;

/* What a parent knows of a child. */
typedef struct node_summary {
    uint32_t rows, least_lcp;
    uint32_t counts[SYMBOL_COUNT];
} node_summary;

/* What the owner stores of a tree. Node n is the block `first_key` + n. */
typedef struct tree_header {
    uint64_t first_key;
    uint32_t root;
    uint32_t height; /* levels of inner nodes, at least 1 */
    uint32_t rows;
    uint32_t next_node;
} tree_header;

/* How large new nodes get. A tree can be read and edited with any shape. */
typedef struct tree_shape {
    uint32_t leaf_bytes; /* the builder fills leaves to this size, */
    uint32_t leaf_rows;  /* or to this many rows */
    uint32_t split_rows; /* the editor splits a leaf that grows past this many rows */
    uint32_t fanout;     /* at least 4 */
} tree_shape;

/* A leaf with its checksum, key and cell header just fills a 4 KiB page. Edited leaves are smaller,
 * because an insertion shifts half of one. */
#define TREE_DEFAULT_SHAPE ((tree_shape){4052, LEAF_MAX_ROWS, 1024, INNER_MAX_CHILDREN})
#define TREE_TINY_SHAPE ((tree_shape){4052, 5, 4, 4})

#endif
