#include "tree/builder.h"

#include "tree/inner.h"
#include "tree/leaf.h"

typedef struct builder {
    block_store *store;
    const tree_shape *shape;
    tree_header *header;
    node_summary *level; /* the nodes written last, which have no parents yet */
    size_t level_count, level_capacity;
    buffer packed;
    open_inner inner;
    row_room room;
    leaf_scratch scratch;
} builder;

static status write_node(builder *b, span block) {
    b->header->root = b->header->next_node++;
    return block_write(b->store, b->header->first_key + b->header->root, block);
}

static status write_leaves(builder *b, row_source source, void *context) {
    const host *h = b->store->host;
    row_arrays rows = rows_in(&b->room, 0);
    TRY(source(context, &rows, b->shape->leaf_rows));
    do {
        TRY(host_reserve(h, &b->level, &b->level_capacity, b->level_count + 1, sizeof *b->level));
        node_summary *leaf = &b->level[b->level_count++];
        TRY(write_node(b, leaf_pack(&b->scratch, rows, b->shape->leaf_bytes, leaf)));
        b->header->rows += leaf->rows;
        rows.count -= leaf->rows;
        memmove(rows.symbols, rows.symbols + leaf->rows, rows.count * sizeof *rows.symbols);
        memmove(rows.lcps, rows.lcps + leaf->rows, rows.count * sizeof *rows.lcps);
        memmove(rows.samples, rows.samples + leaf->rows, rows.count * sizeof *rows.samples);
        TRY(source(context, &rows, b->shape->leaf_rows));
        TRY(host_poll(h));
    } while (rows.count > 0);
    return STATUS_OK;
}

/* How many levels of parents it takes to reach one root. */
static unsigned levels_over(size_t nodes, size_t fanout) {
    unsigned levels = 1;
    for (size_t reach = fanout; reach < nodes; reach *= fanout)
        levels++;
    return levels;
}

/* Uses the least fanout that needs no more levels: small nodes load quickly, and can take splits.
 */
static status write_parents(builder *b) {
    const host *h = b->store->host;
    size_t count = b->level_count, fanout = b->shape->fanout;
    while (fanout > 2 && levels_over(count, fanout - 1) == levels_over(count, fanout))
        fanout--;
    uint32_t first_number = b->header->next_node - (uint32_t)count;
    b->level_count = 0;
    for (size_t first = 0; first < count; first += fanout) {
        inner_release(h, &b->inner);
        b->inner.child_count = 0;
        for (uint32_t i = 0; i < fanout && first + i < count; i++)
            TRY(inner_insert(h, &b->inner, i, first_number + (uint32_t)first + i,
                             &b->level[first + i]));
        inner_summarize(&b->inner, 0, b->inner.child_count, &b->level[b->level_count++]);
        TRY(inner_pack(h, &b->inner, &b->packed));
        TRY(write_node(b, buffer_span(&b->packed)));
    }
    b->header->height++;
    return STATUS_OK;
}

status tree_build(block_store *store, const tree_shape *shape, row_source source, void *context,
                  tree_header *header) {
    builder *b = host_alloc(store->host, 1, sizeof *b);
    if (!b)
        return STATUS_NO_MEMORY;
    memset(b, 0, offsetof(builder, room));
    b->store = store;
    b->shape = shape;
    b->header = header;
    *header = (tree_header){.first_key = header->first_key};
    status s = write_leaves(b, source, context);
    while (s == STATUS_OK && (header->height == 0 || b->level_count > 1))
        s = write_parents(b);
    inner_release(store->host, &b->inner);
    buffer_free(store->host, &b->packed);
    host_free(store->host, b->level);
    host_free(store->host, b);
    return s;
}
