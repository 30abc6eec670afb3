#include "tree/builder.h"

#include "tree/inner.h"
#include "tree/leaf.h"

/* Each part ends in a leaf that is not full. */
enum { PART_LEAVES = 128 };

uint32_t tree_part_count(const tree_shape *shape, uint32_t rows) {
    return rows ? (rows - 1) / (shape->leaf_rows * PART_LEAVES) + 1 : 1;
}

row_range tree_part_rows(const tree_shape *shape, uint32_t rows, uint32_t part) {
    uint32_t size = shape->leaf_rows * PART_LEAVES;
    return (row_range){part * size, MIN(rows, (part + 1) * size)};
}

typedef struct packing {
    row_room room;
    leaf_scratch scratch;
} packing;

static status pack_leaf(const host *h, const tree_shape *shape, packing *p, row_arrays *rows,
                        tree_part *out) {
    TRY(host_reserve(h, &out->leaves, &out->capacity, out->count + 1, sizeof *out->leaves));
    struct packed_leaf *leaf = &out->leaves[out->count++];
    span block = leaf_pack(&p->scratch, *rows, shape->leaf_bytes, &leaf->summary);
    uint32_t packed = leaf->summary.rows;
    leaf->length = block.length;
    rows->count -= packed;
    memmove(rows->symbols, rows->symbols + packed, rows->count * sizeof *rows->symbols);
    memmove(rows->lcps, rows->lcps + packed, rows->count * sizeof *rows->lcps);
    memmove(rows->samples, rows->samples + packed, rows->count * sizeof *rows->samples);
    return buffer_append(h, &out->blocks, block.bytes, block.length);
}

status tree_part_pack(const host *h, const tree_shape *shape, row_source source, void *context,
                      uint32_t rows, tree_part *out) {
    enum { USUAL_ROW_BYTES = 3 };
    out->count = out->blocks.length = 0;
    TRY(buffer_reserve(h, &out->blocks, (size_t)rows * USUAL_ROW_BYTES));
    packing *p = host_alloc(h, 1, sizeof *p);
    if (!p)
        return STATUS_NO_MEMORY;
    row_arrays waiting = rows_in(&p->room, 0);
    status s;
    do {
        uint32_t more = MIN(rows, shape->leaf_rows - waiting.count);
        source(context, &waiting, more);
        rows -= more;
        s = pack_leaf(h, shape, p, &waiting, out);
    } while (s == STATUS_OK && rows + waiting.count > 0);
    host_free(h, p);
    return s;
}

void tree_part_free(const host *h, tree_part *part) {
    buffer_free(h, &part->blocks);
    host_free(h, part->leaves);
    *part = (tree_part){0};
}

static status write_node(tree_builder *b, span block) {
    b->header->root = b->header->next_node++;
    return block_write(b->store, b->header->first_key + b->header->root, block);
}

status builder_add(tree_builder *b, const tree_part *part) {
    const uint8_t *block = part->blocks.bytes;
    TRY(host_reserve(b->store->host, &b->level, &b->level_capacity, b->level_count + part->count,
                     sizeof *b->level));
    for (const struct packed_leaf *leaf = part->leaves; leaf < part->leaves + part->count; leaf++) {
        b->level[b->level_count++] = leaf->summary;
        b->header->rows += leaf->summary.rows;
        TRY(write_node(b, (span){block, leaf->length}));
        block += leaf->length;
    }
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
static status write_parents(tree_builder *b, open_inner *inner, buffer *packed) {
    const host *h = b->store->host;
    size_t count = b->level_count, fanout = b->shape->fanout;
    while (fanout > 2 && levels_over(count, fanout - 1) == levels_over(count, fanout))
        fanout--;
    uint32_t first_number = b->header->next_node - (uint32_t)count;
    b->level_count = 0;
    for (size_t first = 0; first < count; first += fanout) {
        inner_release(h, inner);
        inner->child_count = 0;
        for (uint32_t i = 0; i < fanout && first + i < count; i++)
            TRY(inner_insert(h, inner, i, first_number + (uint32_t)first + i,
                             &b->level[first + i]));
        inner_summarize(inner, 0, inner->child_count, &b->level[b->level_count++]);
        TRY(inner_pack(h, inner, packed));
        TRY(write_node(b, buffer_span(packed)));
    }
    b->header->height++;
    return STATUS_OK;
}

status builder_finish(tree_builder *b) {
    open_inner inner = {0};
    buffer packed = {0};
    status s = STATUS_OK;
    while (s == STATUS_OK && (b->header->height == 0 || b->level_count > 1))
        s = write_parents(b, &inner, &packed);
    inner_release(b->store->host, &inner);
    buffer_free(b->store->host, &packed);
    return s;
}

void builder_close(tree_builder *b) {
    host_free(b->store->host, b->level);
}
