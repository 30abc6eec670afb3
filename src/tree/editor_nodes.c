/* The life of an editor's nodes: opening, checking, writing and freeing. */
#include "tree/editor_nodes.h"

enum { ROW_BYTES = sizeof(uint16_t) + 2 * sizeof(uint32_t), INNER_BYTES = 64 << 10 /* about */ };

open_leaf *editor_new_leaf(tree_editor *e, uint32_t rows, uint32_t spare) {
    uint32_t limit = MAX(MIN(rows + spare, LEAF_MAX_ROWS), e->shape.split_rows);
    uint32_t places = limit + e->shape.split_rows / 16 + 2, before = (places - rows) / 2;
    size_t size = sizeof(open_leaf) + (size_t)places * ROW_BYTES;
    open_leaf *leaf = host_alloc(e->host, size, 1);
    if (!leaf)
        return NULL;
    uint32_t *lcps = (uint32_t *)(leaf + 1), *samples = lcps + places;
    uint16_t *symbols = (uint16_t *)(samples + places);
    *leaf = (open_leaf){
        {0}, {symbols + before, lcps + before, samples + before, rows}, limit, before, places};
    e->bytes += size;
    return leaf;
}

open_inner *editor_new_inner(tree_editor *e) {
    e->bytes += INNER_BYTES;
    return host_zalloc(e->host, 1, sizeof(open_inner));
}

void editor_free_node(tree_editor *e, open_node *node, uint32_t level) {
    if (node && level < e->header.height) {
        open_inner *inner = (open_inner *)node;
        for (uint32_t i = 0; i < inner->child_count; i++)
            editor_free_node(e, inner->children[i], level + 1);
        inner_release(e->host, inner);
    }
    host_free(e->host, node);
}

void editor_summarize(const tree_editor *e, const open_node *node, uint32_t level,
                      node_summary *summary) {
    const open_inner *inner = (const open_inner *)node;
    if (level < e->header.height)
        inner_summarize(inner, 0, inner->child_count, summary);
    else
        leaf_summarize(((const open_leaf *)node)->rows, summary);
}

/* Even on failure `*out` may be set, for the caller to free. */
static status read_node(tree_editor *e, uint32_t number, uint32_t level, uint32_t rows,
                        open_node **out) {
    bool is_leaf = level == e->header.height;
    span block;
    if (number >= e->header.next_node || (is_leaf && rows > LEAF_MAX_ROWS))
        return STATUS_CORRUPT;
    TRY(block_read(e->store, e->header.first_key + number, &block));
    /* A leaf that still fits its page takes a few more rows without a split. */
    uint32_t spare = block.length <= e->shape.leaf_bytes ? rows / 64 : 0;
    *out =
        is_leaf ? (open_node *)editor_new_leaf(e, rows, spare) : (open_node *)editor_new_inner(e);
    if (!*out)
        return STATUS_NO_MEMORY;
    (*out)->number = number;
    return is_leaf ? leaf_unpack(e->host, &e->scratch, block, &((open_leaf *)*out)->rows)
                   : inner_unpack(e->host, block, rows, (open_inner *)*out);
}

status editor_open_child(tree_editor *e, open_inner *parent, uint32_t level, uint32_t child) {
    if (parent->children[child])
        return STATUS_OK;
    node_summary expected, found;
    inner_summarize(parent, child, child + 1, &expected);
    TRY(read_node(e, parent->numbers[child], level + 1, expected.rows, &parent->children[child]));
    editor_summarize(e, parent->children[child], level + 1, &found);
    return memcmp(&expected, &found, sizeof found) == 0 ? STATUS_OK : STATUS_CORRUPT;
}

status editor_descend(tree_editor *e, uint32_t row) {
    open_node *node = &e->root->node;
    uint32_t first = 0;
    e->leaf = NULL;
    for (uint32_t level = 0; level < e->header.height; level++) {
        open_inner *inner = (open_inner *)node;
        uint32_t child =
            vector_count_at_most(inner->starts + 1, inner->child_count - 1, row - first);
        if (!inner->children[child])
            TRY(editor_open_child(e, inner, level, child));
        e->path[level] = inner;
        e->turns[level] = child;
        first += inner->starts[child];
        node = inner->children[child];
    }
    e->leaf = (open_leaf *)node;
    e->first_row = first;
    return STATUS_OK;
}

status editor_open(const host *h, block_store *store, const tree_shape *shape, tree_header *header,
                   tree_editor **out) {
    tree_editor *e = host_alloc(h, 1, sizeof *e);
    if (!e)
        return STATUS_NO_MEMORY;
    memset(e, 0, offsetof(tree_editor, scratch));
    e->host = h;
    e->store = store;
    e->shape = *shape;
    e->stored = header;
    e->header = *header;
    open_node *root = NULL;
    status s = read_node(e, header->root, 0, header->rows, &root);
    e->root = (open_inner *)root;
    if (s != STATUS_OK) {
        editor_close(e);
        return s;
    }
    node_summary all;
    editor_summarize(e, root, 0, &all);
    for (unsigned symbol = 0; symbol < SYMBOL_COUNT; symbol++)
        e->below[symbol + 1] = e->below[symbol] + all.counts[symbol];
    *out = e;
    return STATUS_OK;
}

void editor_close(tree_editor *e) {
    if (!e)
        return;
    editor_free_node(e, (open_node *)e->root, 0);
    host_free(e->host, e->dropped);
    buffer_free(e->host, &e->packed);
    host_free(e->host, e);
}

static status write_changes(tree_editor *e, open_node *node, uint32_t level) {
    if (!node)
        return STATUS_OK;
    open_inner *inner = (open_inner *)node;
    for (uint32_t i = 0; level < e->header.height && i < inner->child_count; i++)
        TRY(write_changes(e, inner->children[i], level + 1));
    if (!node->dirty)
        return STATUS_OK;
    node->dirty = false;
    span block;
    if (level < e->header.height) {
        TRY(inner_pack(e->host, inner, &e->packed));
        block = buffer_span(&e->packed);
    } else {
        node_summary unused;
        block = leaf_pack(&e->scratch, ((open_leaf *)node)->rows, SIZE_MAX, &unused);
    }
    TRY(host_poll(e->host));
    return block_write(e->store, e->header.first_key + node->number, block);
}

static void close_child(tree_editor *e, open_inner *parent, uint32_t level, uint32_t child) {
    editor_free_node(e, parent->children[child], level + 1);
    parent->children[child] = NULL;
    e->leaf = NULL;
}

status editor_flush(tree_editor *e) {
    for (; e->dropped_count > 0; e->dropped_count--) {
        uint64_t key = e->header.first_key + e->dropped[e->dropped_count - 1];
        TRY(block_erase(e->store, key, key));
    }
    TRY(write_changes(e, &e->root->node, 0));
    for (uint32_t i = 0; i < e->root->child_count; i++)
        close_child(e, e->root, 0, i);
    e->bytes = 0;
    *e->stored = e->header;
    return STATUS_OK;
}

static status check_below(tree_editor *e, open_inner *parent, uint32_t level, uint64_t *nodes) {
    for (uint32_t i = 0; i < parent->child_count; i++) {
        TRY(host_poll(e->host));
        TRY(editor_open_child(e, parent, level, i));
        if (level + 1 < e->header.height)
            TRY(check_below(e, (open_inner *)parent->children[i], level + 1, nodes));
        close_child(e, parent, level, i);
    }
    *nodes += parent->child_count;
    return STATUS_OK;
}

status editor_check(tree_editor *e, uint64_t *nodes) {
    *nodes = 1;
    return check_below(e, e->root, 0, nodes);
}

size_t editor_bytes(const tree_editor *e) {
    return e->bytes;
}
