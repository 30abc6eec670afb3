/* The way from a tree's root to the leaf of a row, in stages.
 *
 * A search spends its time waiting for memory, some 200 ns for each pointer that it follows. So
 * each stage only asks for what the next will read, and callers take many paths through a stage
 * before they go on: then the waits overlap.
 *
 *   path_aim      down to the leaf's parent, which is not read yet
 *   path_reach    picks the leaf, which is not read yet; then path_prefetch_*
 *   path_leaf     the leaf, from the cache or the storage
 *
 * A path holds until the cache is trimmed. */
#ifndef DYNSA_TREE_PATH_H
#define DYNSA_TREE_PATH_H

#include "tree/reader.h"

typedef struct leaf_path {
    tree_reader *reader;
    row_range rows; /* of the parent, and then of the leaf */
    inner_view *parent;
    uint32_t child;
    uint32_t levels_above; /* the parent */
    struct path_turn {
        const inner_view *node;
        uint32_t child;
    } above[TREE_MAX_HEIGHT];
} leaf_path;

status path_load_root(tree_reader *r);
status path_load_inner(tree_reader *r, inner_view *parent, uint32_t child);
status path_load_leaf(const leaf_path *path, bool with_samples);
status path_read_block(const leaf_path *path, span *block);

static inline status path_need_root(tree_reader *r) {
    return r->root ? STATUS_OK : path_load_root(r);
}

/* `row` may be one past the last. */
static inline status path_aim(tree_reader *r, uint32_t row, leaf_path *path) {
    TRY(path_need_root(r));
    inner_view *node = (inner_view *)r->root;
    row_range rows = {0, r->header->rows};
    path->reader = r;
    path->levels_above = r->header->height - 1;
    for (uint32_t level = 0; level < path->levels_above; level++) {
        uint32_t child = inner_child_at(node, row - rows.start, rows.end - rows.start);
        if (!node->lines[child].child)
            TRY(path_load_inner(r, node, child));
        cache_touch(&node->entry);
        path->above[level] = (struct path_turn){node, child};
        rows = inner_child_rows(node, child, rows.start);
        child_hint hint = node->lines[child].hint;
        node = (inner_view *)node->lines[child].child;
        inner_prefetch(node, hint, row - rows.start, rows.end - rows.start);
    }
    path->parent = node;
    path->rows = rows;
    return STATUS_OK;
}

static inline void path_reach(leaf_path *path, uint32_t row) {
    inner_view *node = path->parent;
    uint32_t first = path->rows.start;
    uint32_t child = path->child = inner_child_at(node, row - first, path->rows.end - first);
    cache_touch(&node->entry);
    path->rows = inner_child_rows(node, child, first);
}

/* Both stages, for a caller with nothing to do in between. */
static inline status path_find(tree_reader *r, uint32_t row, leaf_path *path) {
    TRY(path_aim(r, row, path));
    path_reach(path, row);
    return STATUS_OK;
}

static inline inner_line *path_line(const leaf_path *path) {
    return &path->parent->lines[path->child];
}

static inline const leaf_view *path_cached_leaf(const leaf_path *path) {
    return (leaf_view *)path_line(path)->child;
}

PREFETCHER void path_prefetch_symbols(const leaf_path *path) {
    if (path_cached_leaf(path))
        prefetch_bytes(path_cached_leaf(path), path_line(path)->hint.extent.symbols);
}

/* Of rows that start in the leaf. */
PREFETCHER void path_prefetch_samples(const leaf_path *path, row_range rows) {
    uint32_t first = path->rows.start;
    if (path_cached_leaf(path))
        leaf_prefetch_samples(
            path_cached_leaf(path), path_line(path)->hint.extent, path->rows.end - first,
            (row_range){rows.start - first, MIN(rows.end, path->rows.end) - first});
}

/* The leaf lasts until the next call. */
static inline status path_leaf(const leaf_path *path, bool with_samples, const leaf_view **out) {
    const leaf_view *cached = path_cached_leaf(path);
    if (cached && (!with_samples || cached->has_samples))
        cache_touch(path_line(path)->child);
    else
        TRY(path_load_leaf(path, with_samples));
    *out = path_cached_leaf(path);
    return *out ? STATUS_OK : STATUS_NO_MEMORY;
}

/* Where the LF images of the leaf's rows with `symbol` begin. */
static inline uint32_t path_first_image(const leaf_path *path, unsigned symbol) {
    uint32_t image = path->reader->below[symbol];
    for (uint32_t level = 0; level < path->levels_above; level++)
        image += inner_count_before(path->above[level].node, symbol, path->above[level].child);
    return image + inner_count_before(path->parent, symbol, path->child);
}

/* Maps both ends of `*range`, which lie in the leaf. A leaf without the symbol is not read. */
static inline status path_map(const leaf_path *path, unsigned symbol, row_range *range) {
    uint32_t image = path_first_image(path, symbol);
    row_range ranks = {0, 0};
    if (inner_count_before(path->parent, symbol, path->child + 1) !=
        inner_count_before(path->parent, symbol, path->child)) {
        const leaf_view *leaf;
        TRY(path_leaf(path, false, &leaf));
        ranks = (row_range){range->start - path->rows.start, range->end - path->rows.start};
        leaf_rank(leaf, symbol, &ranks);
    }
    *range = (row_range){image + ranks.start, image + ranks.end};
    return STATUS_OK;
}

/* The same for ends in two leaves. */
static inline status path_map_across(const leaf_path *first, const leaf_path *last, unsigned symbol,
                                     row_range *range) {
    row_range start = {range->start, range->start}, end = {range->end, range->end};
    TRY(path_map(first, symbol, &start));
    TRY(path_map(last, symbol, &end));
    *range = (row_range){start.start, end.end};
    return STATUS_OK;
}

/* Inner nodes are not checked when they are loaded, so each image is. */
static inline status path_check_range(const tree_reader *r, row_range range) {
    return range.start <= range.end && range.end <= r->header->rows ? STATUS_OK : STATUS_CORRUPT;
}

/* The LF images of the first rows of `*range`, which starts in the leaf: a range per byte that
 * occurs there, so at most 256. Takes those rows, most often all, out of it. */
status path_images(const leaf_path *path, row_range *range, row_range *images, uint32_t *count);

#endif
