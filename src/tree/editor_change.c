/* The editor's changes. Full nodes split. Nodes are never merged, only dropped when empty: the
 * owner rebuilds a tree that has lost much of its text. */
#include "tree/editor_nodes.h"

static inline row_arrays rows_from(row_arrays rows, ptrdiff_t first, uint32_t count) {
    return (row_arrays){rows.symbols + first, rows.lcps + first, rows.samples + first, count};
}

static inline void move_rows(row_arrays to, row_arrays from) {
    memmove(to.symbols, from.symbols, from.count * sizeof *to.symbols);
    memmove(to.lcps, from.lcps, from.count * sizeof *to.lcps);
    memmove(to.samples, from.samples, from.count * sizeof *to.samples);
}

/* Moves rows first .. end - 1 by `distance` places. */
static inline void shift_rows(const open_leaf *leaf, uint32_t first, uint32_t end, int distance) {
    row_arrays from = rows_from(leaf->rows, first, end - first);
    prefetch_bytes(from.lcps, from.count * sizeof *from.lcps);
    prefetch_bytes(from.samples, from.count * sizeof *from.samples);
    move_rows(rows_from(from, distance, 0), from);
}

static inline void move_start(open_leaf *leaf, int distance) {
    leaf->rows = rows_from(leaf->rows, distance, leaf->rows.count);
    leaf->before += (uint32_t)distance;
}

static void open_gap(open_leaf *leaf, uint32_t at) {
    uint32_t count = leaf->rows.count;
    if (leaf->before == 0 || leaf->before + count == leaf->places) {
        int to_middle = (int)(leaf->places - count) / 2 - (int)leaf->before;
        shift_rows(leaf, 0, count, to_middle);
        move_start(leaf, to_middle);
    }
    if (at <= count / 2) {
        shift_rows(leaf, 0, at, -1);
        move_start(leaf, -1);
    } else {
        shift_rows(leaf, at, count, 1);
    }
    leaf->rows.count++;
}

static void close_gap(open_leaf *leaf, uint32_t at) {
    if (at < leaf->rows.count / 2) {
        shift_rows(leaf, 0, at, 1);
        move_start(leaf, 1);
    } else {
        shift_rows(leaf, at + 1, leaf->rows.count, -1);
    }
    leaf->rows.count--;
}

/* Notes that the finger's leaf has gained (1) or lost (UINT32_MAX) one `symbol`. */
static inline status count_symbol(tree_editor *e, unsigned symbol, uint32_t amount) {
    for (uint32_t level = 0; level < e->header.height; level++) {
        open_inner *node = e->path[level];
        uint32_t child = e->turns[level], count = node->child_count + 1;
        if (!node->counts[symbol])
            TRY(inner_add_column(e->host, node, symbol));
        vector_add_from(node->counts[symbol], count, child + 1, amount);
        vector_add_from(node->starts, count, child + 1, amount);
        node->node.dirty = true;
    }
    vector_add_from(e->below, SYMBOL_COUNT + 1, symbol + 1, amount);
    e->header.rows += amount;
    e->leaf->node.dirty = true;
    return STATUS_OK;
}

/* Notes that one LCP in the finger's leaf went from `old` to `new`; either may be NO_LCP. */
static inline void update_least(tree_editor *e, uint32_t old, uint32_t new) {
    const uint32_t *values = e->leaf->rows.lcps;
    uint32_t count = e->leaf->rows.count;
    for (uint32_t level = e->header.height; level-- > 0;) {
        open_inner *node = e->path[level];
        uint32_t *least = &node->least_lcps[e->turns[level]];
        if (new > *least && old == *least)
            new = vector_least(values, count);
        else if (new >= *least)
            return;
        old = *least;
        *least = new;
        node->node.dirty = true;
        values = node->least_lcps;
        count = node->child_count;
    }
}

/* Hangs an open node, whose own level is one more than `level`, into `parent`. */
static status adopt(tree_editor *e, open_inner *parent, uint32_t level, uint32_t at,
                    open_node *child) {
    node_summary summary;
    editor_summarize(e, child, level + 1, &summary);
    TRY(inner_insert(e->host, parent, at, child->number, &summary));
    parent->children[at] = child;
    parent->node.dirty = child->dirty = true;
    return STATUS_OK;
}

static status move_upper_half(tree_editor *e, open_inner *left, open_inner *right) {
    for (uint32_t half = left->child_count / 2; left->child_count > half;) {
        uint32_t last = left->child_count - 1;
        node_summary summary;
        inner_summarize(left, last, last + 1, &summary);
        TRY(inner_insert(e->host, right, 0, left->numbers[last], &summary));
        right->children[0] = left->children[last];
        inner_remove(left, last);
    }
    return STATUS_OK;
}

static status split_child(tree_editor *e, uint32_t level) {
    open_inner *parent = e->path[level];
    uint32_t at = e->turns[level];
    open_node *left = parent->children[at], *right;
    status s = STATUS_OK;
    if (level + 1 == e->header.height) {
        row_arrays *rows = &e->leaf->rows;
        uint32_t half = rows->count / 2;
        if (!(right = (open_node *)editor_new_leaf(e, rows->count - half, 0)))
            return STATUS_NO_MEMORY;
        move_rows(((open_leaf *)right)->rows, rows_from(*rows, half, rows->count - half));
        rows->count = half;
        e->leaf->limit = MAX(half, e->shape.split_rows);
    } else {
        if (!(right = (open_node *)editor_new_inner(e)))
            return STATUS_NO_MEMORY;
        s = move_upper_half(e, (open_inner *)left, (open_inner *)right);
    }
    right->number = e->header.next_node++;
    inner_remove(parent, at);
    if (s == STATUS_OK && (s = adopt(e, parent, level, at, left)) == STATUS_OK) {
        left = NULL;
        s = adopt(e, parent, level, at + 1, right);
    }
    if (s != STATUS_OK) {
        editor_free_node(e, left, level + 1);
        editor_free_node(e, right, level + 1);
    }
    return s;
}

static status grow_root(tree_editor *e) {
    if (e->header.height == TREE_MAX_HEIGHT)
        return STATUS_TOO_BIG;
    open_inner *root = editor_new_inner(e);
    if (!root)
        return STATUS_NO_MEMORY;
    e->header.height++;
    status s = adopt(e, root, 0, 0, &e->root->node);
    if (s != STATUS_OK) {
        editor_free_node(e, &root->node, 0);
        e->header.height--;
        return s;
    }
    e->header.root = root->node.number = e->header.next_node++;
    e->root = root;
    return STATUS_OK;
}

/* Splits the highest of the full nodes that end at the finger's leaf. */
static status make_room(tree_editor *e) {
    uint32_t level = e->header.height;
    while (level > 0 && e->path[level - 1]->child_count >= e->shape.fanout)
        level--;
    if (e->header.next_node >= TREE_MAX_NODES)
        return STATUS_TOO_BIG;
    status s = level > 0 ? split_child(e, level - 1) : grow_root(e);
    e->leaf = NULL;
    return s;
}

status editor_insert(tree_editor *e, uint32_t row, tree_row value) {
    uint32_t at;
    if (e->header.rows >= TREE_MAX_ROWS - 1)
        return STATUS_TOO_BIG;
    TRY(editor_seek_gap(e, row, &at));
    while (e->leaf->rows.count >= e->leaf->limit) {
        TRY(make_room(e));
        TRY(editor_seek_gap(e, row, &at));
    }
    row_arrays *rows = &e->leaf->rows;
    const open_inner *parent = e->path[e->header.height - 1];
    if (parent->counts[value.symbol])
        prefetch_bytes(parent->counts[value.symbol], parent->child_count * sizeof(uint32_t));
    open_gap(e->leaf, at);
    rows->symbols[at] = (uint16_t)value.symbol;
    rows->lcps[at] = value.lcp;
    rows->samples[at] = value.sample;
    update_least(e, NO_LCP, value.lcp);
    return count_symbol(e, value.symbol, 1);
}

/* Drops the finger's leaf, and the nodes above it that hold nothing else. */
static status drop_empty_nodes(tree_editor *e) {
    e->leaf = NULL;
    for (uint32_t level = e->header.height; level-- > 0;) {
        open_inner *parent = e->path[level];
        open_node *empty = parent->children[e->turns[level]];
        TRY(host_reserve(e->host, &e->dropped, &e->dropped_capacity, e->dropped_count + 1,
                         sizeof *e->dropped));
        e->dropped[e->dropped_count++] = empty->number;
        editor_free_node(e, empty, level + 1);
        inner_remove(parent, e->turns[level]);
        if (parent->child_count > 0)
            break;
    }
    return STATUS_OK;
}

status editor_remove(tree_editor *e, uint32_t row) {
    uint32_t at;
    TRY(editor_seek(e, row, &at));
    row_arrays *rows = &e->leaf->rows;
    uint32_t symbol = rows->symbols[at], lcp = rows->lcps[at];
    close_gap(e->leaf, at);
    update_least(e, lcp, NO_LCP);
    TRY(count_symbol(e, symbol, UINT32_MAX));
    return rows->count == 0 && e->header.rows > 0 ? drop_empty_nodes(e) : STATUS_OK;
}

status editor_set_symbol(tree_editor *e, uint32_t row, unsigned symbol) {
    uint32_t at;
    TRY(editor_seek(e, row, &at));
    uint16_t *place = &e->leaf->rows.symbols[at];
    if (*place == symbol)
        return STATUS_OK;
    TRY(count_symbol(e, *place, UINT32_MAX));
    *place = (uint16_t)symbol;
    return count_symbol(e, symbol, 1);
}

status editor_set_lcp(tree_editor *e, uint32_t row, uint32_t lcp) {
    uint32_t at;
    TRY(editor_seek(e, row, &at));
    uint32_t old = e->leaf->rows.lcps[at];
    if (old == lcp)
        return STATUS_OK;
    e->leaf->rows.lcps[at] = lcp;
    e->leaf->node.dirty = true;
    update_least(e, old, lcp);
    return STATUS_OK;
}
