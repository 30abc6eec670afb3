#include "tree/path.h"

static status load_inner(tree_reader *r, uint32_t number, uint32_t rows, cache_entry *parent,
                         cache_entry **link) {
    span block;
    inner_view *node;
    TRY(block_read(r->store, r->header->first_key + number, &block));
    TRY(inner_view_load(r->store->host, block, rows, &node));
    return cache_add(r->cache, &node->entry, parent, link);
}

status path_load_root(tree_reader *r) {
    TRY(load_inner(r, r->header->root, r->header->rows, NULL, &r->root));
    const inner_view *root = (inner_view *)r->root;
    uint64_t total = 0;
    for (unsigned symbol = 0; symbol < SYMBOL_COUNT; symbol++) {
        total += inner_count_before(root, symbol, root->child_count);
        r->below[symbol + 1] = (uint32_t)total;
    }
    if (total == r->header->rows)
        return STATUS_OK;
    cache_drop(r->cache, r->root);
    return STATUS_CORRUPT;
}

status path_load_inner(tree_reader *r, inner_view *parent, uint32_t child) {
    inner_line *line = &parent->lines[child];
    uint32_t rows = line[1].start - line->start;
    TRY(load_inner(r, inner_field(parent, parent->numbers_column, child), rows, &parent->entry,
                   &line->child));
    line->hint = inner_hint((inner_view *)line->child, rows);
    return STATUS_OK;
}

status path_read_block(const leaf_path *path, span *block) {
    uint32_t number = inner_field(path->parent, path->parent->numbers_column, path->child);
    return block_read(path->reader->store, path->reader->header->first_key + number, block);
}

status path_load_leaf(const leaf_path *path, bool with_samples) {
    tree_reader *r = path->reader;
    cache_entry **link = &path_line(path)->child;
    span block;
    leaf_view *leaf;
    cache_drop(r->cache, *link);
    TRY(path_read_block(path, &block));
    TRY(leaf_view_load(r->store->host, block, with_samples, &leaf));
    if (leaf->rows != path->rows.end - path->rows.start) {
        host_free(r->store->host, leaf);
        return STATUS_CORRUPT;
    }
    path_line(path)->hint.extent = leaf_extent_of(leaf);
    return cache_add(r->cache, &leaf->entry, &path->parent->entry, link);
}

/* Over many leaves, two ranks for every symbol of the tree are cheaper than reading them all. */
static status images_of_wide_range(const leaf_path *first, row_range range, row_range *images,
                                   uint32_t *count) {
    tree_reader *r = first->reader;
    leaf_path last;
    TRY(path_find(r, range.end, &last));
    path_prefetch_symbols(&last);
    for (unsigned symbol = TERMINATOR + 1; symbol < SYMBOL_COUNT; symbol++) {
        if (r->below[symbol] == r->below[symbol + 1])
            continue;
        inner_prefetch_count(first->parent, symbol, first->child);
        inner_prefetch_count(last.parent, symbol, last.child);
    }
    for (unsigned symbol = TERMINATOR + 1; symbol < SYMBOL_COUNT; symbol++) {
        if (r->below[symbol] == r->below[symbol + 1])
            continue;
        row_range *image = &images[*count];
        *image = range;
        TRY(path_map_across(first, &last, symbol, image));
        TRY(path_check_range(r, *image));
        *count += image->start < image->end;
    }
    return STATUS_OK;
}

status path_images(const leaf_path *path, row_range *range, row_range *images, uint32_t *count) {
    const leaf_view *leaf;
    symbol_range ranks[SYMBOL_COUNT];
    row_range rows = *range;
    *count = 0;
    if (rows.end > path->rows.end + (path->rows.end - path->rows.start) / 4) {
        range->start = rows.end;
        return images_of_wide_range(path, rows, images, count);
    }
    TRY(path_leaf(path, false, &leaf));
    range->start = MIN(rows.end, path->rows.end);
    rows = (row_range){rows.start - path->rows.start, range->start - path->rows.start};
    unsigned symbols = leaf_rank_all(leaf, rows, ranks);
    for (unsigned i = 0; symbols > 2 && i < symbols; i++)
        inner_prefetch_count(path->parent, ranks[i].symbol, path->child);
    for (unsigned i = 0; i < symbols; i++) {
        if (ranks[i].symbol == TERMINATOR)
            continue;
        uint32_t image = path_first_image(path, ranks[i].symbol);
        images[*count] = (row_range){image + ranks[i].range.start, image + ranks[i].range.end};
        TRY(path_check_range(path->reader, images[(*count)++]));
    }
    return STATUS_OK;
}
