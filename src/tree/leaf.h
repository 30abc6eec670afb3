/* Packed leaves.
 *
 *   header | code tree | code bits | sample marks | samples | LCP groups
 *
 * The symbols form a Huffman-shaped wavelet tree over the leaf's own alphabet: each fork holds a
 * bit per row that passes through it. So they take about their local entropy, and a rank takes one
 * popcount per bit of the symbol's code, two or three on average. docs/format.md has the fields.
 *
 * A view is the searchable part of a leaf, ready for rank. It leaves out the LCP, which searches
 * never read, and the samples unless asked, so that the cache covers more of the index. */
#ifndef DYNSA_TREE_LEAF_H
#define DYNSA_TREE_LEAF_H

#include "base/bits.h"
#include "base/cache.h"
#include "base/prefetch.h"
#include "tree/tree.h"

enum {
    LEAF_HEADER_BYTES = 10,
    LEAF_MAX_DEPTH = 16,                    /* of a Huffman tree over LEAF_MAX_ROWS rows */
    LEAF_MAX_CODE_BITS = LEAF_MAX_ROWS * 9, /* no Huffman code is worse than a flat one */
    LEAF_MAX_BYTES = LEAF_MAX_ROWS * 16,
    LEAF_SYMBOL_BITS = 9,
    LCP_GROUP_ROWS = 32,
    LCP_BASE_ORDER = 2,
    LCP_ORDER_ORDER = 1,
    BRANCH_IS_SYMBOL = 0x8000
};

typedef struct code_fork {
    uint16_t first_bit, ones_before;
    uint16_t branches[2]; /* a fork's number, or BRANCH_IS_SYMBOL + a symbol */
} code_fork;

typedef struct leaf_view {
    cache_entry entry;
    uint16_t rows;
    uint16_t root; /* a branch */
    uint16_t fork_count;
    uint8_t sample_width;
    bool has_samples;
    /* Where the arrays that follow this struct begin, in bytes from its start. */
    uint16_t forks_at, words_at, before_at, marks_at, marks_before_at, samples_at;
    uint16_t alphabet_before[SYMBOL_COUNT / 64 + 1];
    uint64_t alphabet[SYMBOL_COUNT / 64 + 1];
    uint16_t paths[]; /* per symbol of the alphabet: its branches from the root, lowest bit first */
} leaf_view;

/* ---- Searching. Rows count from the leaf's first. ---- */

/* The caller frees `*out`, or hands it to the cache. */
status leaf_view_load(const host *h, span block, bool with_samples, leaf_view **out);

/* Replaces each end of `*range` by the number of rows before it that have `symbol`. */
void leaf_rank(const leaf_view *leaf, unsigned symbol, row_range *range);

/* The row's symbol, and in `*rank` how many rows before it have the same. */
unsigned leaf_symbol(const leaf_view *leaf, uint32_t row, uint32_t *rank);

typedef struct symbol_range {
    uint32_t symbol;
    row_range range;
} symbol_range;

/* leaf_rank() for each symbol in `range`, which is not empty. Returns how many there are. */
unsigned leaf_rank_all(const leaf_view *leaf, row_range range, symbol_range *out);

/* Copies the samples in `range`, and returns how many there are. */
uint32_t leaf_samples(const leaf_view *leaf, row_range range, uint32_t *out);

static inline leaf_extent leaf_extent_of(const leaf_view *leaf) {
    uint16_t end = (uint16_t)leaf->entry.bytes;
    return (leaf_extent){leaf->has_samples ? leaf->marks_before_at : end, end};
}

/* What leaf_samples() will read, if they are spread evenly. Does not read the leaf. */
PREFETCHER void leaf_prefetch_samples(const leaf_view *leaf, leaf_extent extent, uint32_t rows,
                                      row_range range) {
    enum { MARGIN = 32 };
    const char *bytes = (const char *)leaf;
    uint32_t words = (uint32_t)bitmap_words(rows), marks = extent.symbols + (words + 3) / 4 * 8;
    uint32_t samples = marks + words * 8;
    prefetch_bytes(leaf, offsetof(leaf_view, samples_at));
    if (extent.samples <= samples)
        return;
    float row_bytes = (float)(extent.samples - samples) / (float)(rows + 1);
    uint32_t from = samples + (uint32_t)((float)range.start * row_bytes) - MARGIN;
    uint32_t to = samples + (uint32_t)((float)range.end * row_bytes) + MARGIN;
    __builtin_prefetch(bytes + extent.symbols + range.start / 64 * 2);
    prefetch_bytes(bytes + marks + range.start / 8, (range.end - range.start) / 8);
    prefetch_bytes(bytes + from, MIN(to, extent.samples) - from);
}

/* ---- Packing and unpacking ---- */

typedef struct lcp_group {
    uint32_t base, order;
} lcp_group;

/* Working memory, too large for the stack. */
typedef struct leaf_scratch {
    uint16_t by_fork[LEAF_MAX_CODE_BITS];
    lcp_group groups[LEAF_MAX_ROWS / LCP_GROUP_ROWS];
    uint8_t block[LEAF_MAX_BYTES];
} leaf_scratch;

/* Packs the first of `rows`, as many as fit in `max_bytes`, and says how many in `summary`. A leaf
 * takes its first LCP_GROUP_ROWS rows whatever their size. The block lies in `scratch`. */
span leaf_pack(leaf_scratch *scratch, row_arrays rows, size_t max_bytes, node_summary *summary);

/* `rows->count` says how many to expect. With `rows->lcps` NULL, gives the symbols alone. */
status leaf_unpack(const host *h, leaf_scratch *scratch, span block, const row_arrays *rows);

void leaf_summarize(row_arrays rows, node_summary *summary);

#endif
