/* The editor's questions: rank, select and range minimum. */
#include "tree/editor_nodes.h"

uint32_t editor_rows(const tree_editor *e) {
    return e->header.rows;
}

uint32_t editor_below(const tree_editor *e, unsigned symbol) {
    return e->below[symbol];
}

status editor_get(tree_editor *e, uint32_t row, tree_row *out) {
    uint32_t at;
    TRY(editor_seek(e, row, &at));
    const row_arrays *rows = &e->leaf->rows;
    *out = (tree_row){rows->symbols[at], rows->lcps[at], rows->samples[at]};
    return STATUS_OK;
}

/* The ranks of `symbol` at the two ends of the finger's leaf. */
static inline row_range leaf_ranks(const tree_editor *e, unsigned symbol) {
    row_range ranks = {0, 0};
    for (uint32_t level = 0; level < e->header.height; level++) {
        const uint32_t *counts = e->path[level]->counts[symbol];
        ranks.end = ranks.start + (counts ? counts[e->turns[level] + 1] : 0);
        ranks.start += counts ? counts[e->turns[level]] : 0;
    }
    return ranks;
}

/* Counts from the nearer end of the leaf. */
static inline uint32_t rank_at(const row_arrays *rows, row_range ranks, unsigned symbol,
                               uint32_t at) {
    if (at <= rows->count / 2)
        return ranks.start + vector_count_equal(rows->symbols, at, (uint16_t)symbol);
    return ranks.end - vector_count_equal(rows->symbols + at, rows->count - at, (uint16_t)symbol);
}

status editor_rank(tree_editor *e, unsigned symbol, uint32_t row, uint32_t *rank) {
    uint32_t at;
    TRY(editor_seek_gap(e, row, &at));
    *rank = rank_at(&e->leaf->rows, leaf_ranks(e, symbol), symbol, at);
    return STATUS_OK;
}

status editor_select(tree_editor *e, unsigned symbol, uint32_t rank, uint32_t *row) {
    if (rank >= e->below[symbol + 1] - e->below[symbol])
        return STATUS_CORRUPT;
    open_node *node = &e->root->node;
    uint32_t first = 0, in_child = 0;
    for (uint32_t level = 0; level < e->header.height; level++) {
        open_inner *inner = (open_inner *)node;
        const uint32_t *counts = inner->counts[symbol];
        uint32_t child = vector_count_at_most(counts + 1, inner->child_count, rank);
        TRY(editor_open_child(e, inner, level, child));
        rank -= counts[child];
        in_child = counts[child + 1] - counts[child];
        first += inner->starts[child];
        node = inner->children[child];
    }
    const row_arrays *rows = &((open_leaf *)node)->rows;
    size_t at = 0;
    if (rank + 1 == in_child)
        at = vector_find_last(rows->symbols, rows->count, (uint16_t)symbol);
    for (uint32_t i = 0; rank + 1 < in_child && i <= rank; i++)
        at += vector_find_first(rows->symbols + at, rows->count - at, (uint16_t)symbol) + 1;
    *row = first + (uint32_t)at - 1;
    return STATUS_OK;
}

/* Lowers `*least` to the least LCP in `range`, which counts from the node's first row. A child is
 * opened only if the range cuts it and it could lower the answer. */
static status lower_to_least(tree_editor *e, open_inner *node, uint32_t level, row_range range,
                             uint32_t *least) {
    uint32_t first = vector_count_at_most(node->starts + 1, node->child_count, range.start);
    uint32_t last = vector_count_at_most(node->starts + 1, node->child_count, range.end - 1);
    if (last > first) {
        uint32_t between = vector_least(node->least_lcps + first + 1, last - first - 1);
        *least = MIN(*least, between);
    }
    for (uint32_t child = first; child <= last; child += MAX(last - first, 1)) {
        if (node->least_lcps[child] >= *least)
            continue;
        uint32_t start = node->starts[child];
        row_range part = {MAX(range.start, start) - start,
                          MIN(range.end, node->starts[child + 1]) - start};
        TRY(editor_open_child(e, node, level, child));
        if (level + 1 < e->header.height) {
            TRY(lower_to_least(e, (open_inner *)node->children[child], level + 1, part, least));
        } else {
            const open_leaf *leaf = (open_leaf *)node->children[child];
            uint32_t within = vector_least(leaf->rows.lcps + part.start, part.end - part.start);
            *least = MIN(*least, within);
        }
    }
    return STATUS_OK;
}

status editor_least_lcp(tree_editor *e, row_range range, uint32_t *least) {
    *least = NO_LCP;
    if (range.start > range.end || range.end > e->header.rows)
        return STATUS_CORRUPT;
    return range.start < range.end ? lower_to_least(e, e->root, 0, range, least) : STATUS_OK;
}

status editor_find_sample(tree_editor *e, row_range range, uint32_t sample, uint32_t *row) {
    for (*row = range.start; *row < range.end;) {
        uint32_t at;
        TRY(editor_seek(e, *row, &at));
        const row_arrays *rows = &e->leaf->rows;
        uint32_t end = MIN(rows->count, range.end - e->first_row);
        while (at < end && rows->samples[at] != sample)
            at++;
        *row = e->first_row + at;
        if (at < end)
            break;
    }
    return STATUS_OK;
}

/* Nearly always both neighbours are in the row's own leaf, a few rows away. */
status editor_kin(tree_editor *e, uint32_t row, row_kin *kin) {
    uint32_t at, other;
    TRY(editor_seek(e, row, &at));
    const row_arrays *rows = &e->leaf->rows;
    uint16_t symbol = rows->symbols[at];
    row_range ranks = leaf_ranks(e, symbol);
    uint32_t rank = rank_at(rows, ranks, symbol, at);
    *kin = (row_kin){symbol, rank, NO_LCP, NO_LCP};
    if (rank > ranks.start) {
        size_t start = vector_find_last(rows->symbols, at, symbol);
        kin->lcp_before = vector_least(rows->lcps + start, at + 1 - start);
    } else if (rank > 0) {
        TRY(editor_select(e, symbol, rank - 1, &other));
        TRY(editor_least_lcp(e, (row_range){other + 1, row + 1}, &kin->lcp_before));
    }
    if (rank + 1 < ranks.end) {
        size_t gap = vector_find_first(rows->symbols + at + 1, rows->count - at - 1, symbol);
        kin->lcp_after = vector_least(rows->lcps + at + 1, gap + 1);
    } else if (rank + 1 < e->below[symbol + 1] - e->below[symbol]) {
        TRY(editor_select(e, symbol, rank + 1, &other));
        TRY(editor_least_lcp(e, (row_range){row + 1, other + 1}, &kin->lcp_after));
    }
    return STATUS_OK;
}
