#include "tree/reader.h"

/* The way from the root to a leaf, which need not be loaded. */
typedef struct leaf_path {
    inner_view *nodes[TREE_MAX_HEIGHT];
    uint32_t children[TREE_MAX_HEIGHT];
    uint32_t last; /* the level of the leaf's parent */
    row_range rows;
} leaf_path;

static void forget_subtree(cache *c, cache_entry *entry) {
    /* Only inner nodes have children, and they nest TREE_MAX_HEIGHT deep at most. */
    for (uint32_t i = 0; entry && entry->children; i++)
        forget_subtree(c, ((inner_view *)entry)->children[i]);
    cache_drop(c, entry);
}

void reader_forget(tree_reader *r) {
    forget_subtree(r->cache, r->root);
}

static status load_inner(tree_reader *r, uint32_t number, uint32_t rows, cache_entry *parent,
                         cache_entry **link) {
    span block;
    inner_view *node;
    TRY(block_read(r->store, r->header->first_key + number, &block));
    TRY(inner_view_load(r->store->host, block, rows, &node));
    return cache_add(r->cache, &node->entry, parent, link);
}

static status load_root(tree_reader *r) {
    TRY(load_inner(r, r->header->root, r->header->rows, NULL, &r->root));
    const inner_view *root = (inner_view *)r->root;
    uint64_t total = 0;
    for (unsigned symbol = 0; symbol < SYMBOL_COUNT; symbol++) {
        total += inner_count_before(root, symbol, root->child_count);
        r->below[symbol + 1] = (uint32_t)total;
    }
    if (total == r->header->rows)
        return STATUS_OK;
    reader_forget(r);
    return STATUS_CORRUPT;
}

static inline status begin_call(tree_reader *r) {
    cache_trim(r->cache);
    return r->root ? STATUS_OK : load_root(r);
}

static inline status descend(tree_reader *r, uint32_t row, leaf_path *path) {
    inner_view *node = (inner_view *)r->root;
    uint32_t first = 0;
    path->last = r->header->height - 1;
    for (uint32_t level = 0;; level++) {
        uint32_t child = inner_child_at(node, row - first);
        uint32_t rows = node->starts[child + 1] - node->starts[child];
        node->entry.used = true;
        path->nodes[level] = node;
        path->children[level] = child;
        first += node->starts[child];
        if (level == path->last) {
            path->rows = (row_range){first, first + rows};
            return STATUS_OK;
        }
        if (!node->children[child])
            TRY(load_inner(r, inner_field(node, node->numbers_column, child), rows, &node->entry,
                           &node->children[child]));
        node = (inner_view *)node->children[child];
    }
}

static status read_leaf_block(tree_reader *r, const leaf_path *path, span *block) {
    const inner_view *parent = path->nodes[path->last];
    uint32_t number = inner_field(parent, parent->numbers_column, path->children[path->last]);
    return block_read(r->store, r->header->first_key + number, block);
}

static status load_leaf(tree_reader *r, const leaf_path *path, bool with_samples) {
    inner_view *parent = path->nodes[path->last];
    cache_entry **link = &parent->children[path->children[path->last]];
    span block;
    leaf_view *leaf;
    cache_drop(r->cache, *link);
    TRY(read_leaf_block(r, path, &block));
    TRY(leaf_view_load(r->store->host, block, with_samples, &leaf));
    if (leaf->rows == path->rows.end - path->rows.start)
        return cache_add(r->cache, &leaf->entry, &parent->entry, link);
    host_free(r->store->host, leaf);
    return STATUS_CORRUPT;
}

static inline status get_leaf(tree_reader *r, const leaf_path *path, bool with_samples,
                              const leaf_view **out) {
    cache_entry **link = &path->nodes[path->last]->children[path->children[path->last]];
    if (*link && (!with_samples || ((leaf_view *)*link)->has_samples))
        (*link)->used = true;
    else
        TRY(load_leaf(r, path, with_samples));
    *out = (leaf_view *)*link;
    return STATUS_OK;
}

/* Where the images of the leaf's rows with `symbol` begin. */
static inline uint32_t first_image(const tree_reader *r, const leaf_path *path, unsigned symbol) {
    uint32_t image = r->below[symbol];
    for (uint32_t level = 0; level <= path->last; level++)
        image += inner_count_before(path->nodes[level], symbol, path->children[level]);
    return image;
}

/* Rank chases pointers through the first few hundred bytes: fetch them side by side. */
static inline void prefetch_leaf(const leaf_path *path) {
    const char *leaf = (char *)path->nodes[path->last]->children[path->children[path->last]];
    for (size_t offset = 0; leaf && offset < 1024; offset += 64)
        __builtin_prefetch(leaf + offset);
}

/* Maps both ends of `*range`, which lie in one leaf. A leaf without the symbol is not read. */
static inline status map_within(tree_reader *r, const leaf_path *path, unsigned symbol,
                                row_range *range) {
    const inner_view *parent = path->nodes[path->last];
    uint32_t child = path->children[path->last], image = first_image(r, path, symbol);
    row_range ranks = {0, 0};
    if (inner_count_before(parent, symbol, child + 1) !=
        inner_count_before(parent, symbol, child)) {
        const leaf_view *leaf;
        TRY(get_leaf(r, path, false, &leaf));
        ranks = (row_range){range->start - path->rows.start, range->end - path->rows.start};
        leaf_rank(leaf, symbol, &ranks);
    }
    *range = (row_range){image + ranks.start, image + ranks.end};
    return STATUS_OK;
}

static inline status map_across(tree_reader *r, const leaf_path *first, const leaf_path *last,
                                unsigned symbol, row_range *range) {
    row_range start = {range->start, range->start}, end = {range->end, range->end};
    TRY(map_within(r, first, symbol, &start));
    TRY(map_within(r, last, symbol, &end));
    *range = (row_range){start.start, end.end};
    return STATUS_OK;
}

static inline status check_range(const tree_reader *r, row_range range) {
    return range.start <= range.end && range.end <= r->header->rows ? STATUS_OK : STATUS_CORRUPT;
}

status reader_search(tree_reader *r, span pattern, row_range *range) {
    for (size_t left = pattern.length; left > 0 && range->start < range->end; left--) {
        unsigned symbol = pattern.bytes[left - 1] + 1U;
        leaf_path first, last;
        TRY(begin_call(r));
        if (range->end - range->start == r->header->rows) {
            *range = (row_range){r->below[symbol], r->below[symbol + 1]};
            continue;
        }
        TRY(descend(r, range->start, &first));
        prefetch_leaf(&first);
        if (range->end <= first.rows.end) {
            TRY(map_within(r, &first, symbol, range));
        } else {
            TRY(descend(r, range->end, &last));
            prefetch_leaf(&last);
            TRY(map_across(r, &first, &last, symbol, range));
        }
        TRY(check_range(r, *range));
        if (left % 1024 == 0)
            TRY(host_poll(r->store->host));
    }
    return STATUS_OK;
}

static inline status find_leaf(tree_reader *r, uint32_t row, bool with_samples, leaf_path *path,
                               const leaf_view **leaf) {
    TRY(begin_call(r));
    TRY(descend(r, row, path));
    return get_leaf(r, path, with_samples, leaf);
}

status reader_step(tree_reader *r, uint32_t row, uint32_t *symbol, uint32_t *image,
                   uint32_t *sample) {
    leaf_path path;
    const leaf_view *leaf;
    TRY(find_leaf(r, row, sample != NULL, &path, &leaf));
    row -= path.rows.start;
    if (sample && leaf_samples(leaf, (row_range){row, row + 1}, sample) == 0)
        *sample = NO_SAMPLE;
    *symbol = leaf_symbol(leaf, row, image);
    *image += first_image(r, &path, *symbol);
    return *image < r->header->rows ? STATUS_OK : STATUS_CORRUPT;
}

status reader_samples(tree_reader *r, row_range *range, uint32_t max_rows, uint32_t *samples,
                      uint32_t *count) {
    leaf_path path;
    const leaf_view *leaf;
    TRY(find_leaf(r, range->start, true, &path, &leaf));
    uint32_t end = MIN(MIN(range->end, path.rows.end), range->start + max_rows);
    *count = leaf_samples(leaf, (row_range){range->start - path.rows.start, end - path.rows.start},
                          samples);
    range->start = end;
    return STATUS_OK;
}

/* Over many leaves, two ranks for every symbol of the tree are cheaper than reading them all. */
static status images_of_wide_range(tree_reader *r, const leaf_path *first, row_range range,
                                   row_range *images, uint32_t *count) {
    leaf_path last;
    TRY(descend(r, range.end, &last));
    for (unsigned symbol = TERMINATOR + 1; symbol < SYMBOL_COUNT; symbol++) {
        if (r->below[symbol] == r->below[symbol + 1])
            continue;
        row_range *image = &images[*count];
        *image = range;
        TRY(map_across(r, first, &last, symbol, image));
        TRY(check_range(r, *image));
        *count += image->start < image->end;
    }
    return STATUS_OK;
}

status reader_images(tree_reader *r, row_range *range, row_range *images, uint32_t *count) {
    leaf_path path;
    const leaf_view *leaf;
    symbol_range ranks[SYMBOL_COUNT];
    row_range rows = *range;
    TRY(find_leaf(r, rows.start, false, &path, &leaf));
    *count = 0;
    if (rows.end > path.rows.end + leaf->rows / 4) {
        range->start = rows.end;
        return images_of_wide_range(r, &path, rows, images, count);
    }
    range->start = MIN(rows.end, path.rows.end);
    rows = (row_range){rows.start - path.rows.start, range->start - path.rows.start};
    for (unsigned i = 0, symbols = leaf_rank_all(leaf, rows, ranks); i < symbols; i++) {
        if (ranks[i].symbol == TERMINATOR)
            continue;
        uint32_t image = first_image(r, &path, ranks[i].symbol);
        images[*count] = (row_range){image + ranks[i].range.start, image + ranks[i].range.end};
        TRY(check_range(r, images[(*count)++]));
    }
    return STATUS_OK;
}

status reader_unpack(tree_reader *r, uint32_t row, leaf_scratch *scratch, row_arrays *rows,
                     uint32_t *first_row) {
    leaf_path path;
    span block;
    TRY(begin_call(r));
    TRY(descend(r, row, &path));
    TRY(read_leaf_block(r, &path, &block));
    *first_row = path.rows.start;
    rows->count = path.rows.end - path.rows.start;
    return leaf_unpack(r->store->host, scratch, block, rows);
}
