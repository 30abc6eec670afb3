#include "tree/path.h"

enum {
    POLL_STEPS = 1024,
    NARROW_ROWS = 256 /* such a range most often ends in the leaf where it starts */
};

static void forget_subtree(cache *c, cache_entry *entry) {
    /* Only inner nodes have children, and they nest TREE_MAX_HEIGHT deep at most. */
    for (uint32_t i = 0; entry && entry->children; i++)
        forget_subtree(c, ((inner_view *)entry)->lines[i].child);
    cache_drop(c, entry);
}

void reader_forget(tree_reader *r) {
    forget_subtree(r->cache, r->root);
}

/* One tree's part in a search. */
typedef struct lane {
    tree_reader *reader;
    row_range *range;
    bool has_last;
    leaf_path first, last;
} lane;

static inline status aim(lane *l, uint32_t row, unsigned symbol, leaf_path *path) {
    TRY(path_aim(l->reader, row, path));
    __builtin_prefetch(&path->parent->columns[symbol]);
    if (path->levels_above)
        inner_prefetch_count(path->above[0].node, symbol, path->above[0].child);
    return STATUS_OK;
}

static inline void reach(leaf_path *path, uint32_t row, unsigned symbol) {
    path_reach(path, row);
    inner_prefetch_count(path->parent, symbol, path->child);
    path_prefetch_symbols(path);
}

static inline status aim_lane(lane *l, unsigned symbol) {
    l->has_last = l->range->end - l->range->start > NARROW_ROWS;
    TRY(aim(l, l->range->start, symbol, &l->first));
    return l->has_last ? aim(l, l->range->end, symbol, &l->last) : STATUS_OK;
}

static inline status reach_lane(lane *l, unsigned symbol) {
    reach(&l->first, l->range->start, symbol);
    bool was_aimed = l->has_last;
    l->has_last = l->range->end > l->first.rows.end;
    if (l->has_last && !was_aimed)
        TRY(aim(l, l->range->end, symbol, &l->last));
    if (l->has_last)
        reach(&l->last, l->range->end, symbol);
    return STATUS_OK;
}

static inline status map_lane(const lane *l, unsigned symbol) {
    TRY(l->has_last ? path_map_across(&l->first, &l->last, symbol, l->range)
                    : path_map(&l->first, symbol, l->range));
    return path_check_range(l->reader, *l->range);
}

static status search_step(lane *lanes, size_t *count, unsigned symbol) {
    size_t busy = 0;
    cache_trim(lanes->reader->cache);
    for (const lane *l = lanes; l < lanes + *count; l++) {
        tree_reader *r = lanes[busy].reader = l->reader;
        row_range *range = lanes[busy].range = l->range;
        if (range->start == range->end)
            continue;
        if (range->end - range->start < r->header->rows) {
            TRY(aim_lane(&lanes[busy++], symbol));
            continue;
        }
        TRY(path_need_root(r));
        *range = (row_range){r->below[symbol], r->below[symbol + 1]};
        lanes[busy++].first.parent = NULL;
    }
    for (lane *l = lanes; l < lanes + busy; l++)
        if (l->first.parent)
            TRY(reach_lane(l, symbol));
    for (const lane *l = lanes; l < lanes + busy; l++)
        if (l->first.parent)
            TRY(map_lane(l, symbol));
    *count = busy;
    return STATUS_OK;
}

status reader_search_all(tree_reader *const *readers, size_t count, span pattern,
                         row_range *ranges) {
    lane lanes[READER_MAX_LANES];
    for (size_t i = 0; i < count; i++) {
        lanes[i].reader = readers[i];
        lanes[i].range = &ranges[i];
    }
    for (size_t left = pattern.length; left > 0 && count > 0; left--) {
        TRY(search_step(lanes, &count, pattern.bytes[left - 1] + 1U));
        if (left % POLL_STEPS == 0)
            TRY(host_poll(readers[0]->store->host));
    }
    return STATUS_OK;
}

status reader_step(tree_reader *r, uint32_t row, uint32_t *symbol, uint32_t *image,
                   uint32_t *sample) {
    leaf_path path;
    const leaf_view *leaf;
    cache_trim(r->cache);
    TRY(path_find(r, row, &path));
    path_prefetch_symbols(&path);
    TRY(path_leaf(&path, sample != NULL, &leaf));
    row -= path.rows.start;
    if (sample && leaf_samples(leaf, (row_range){row, row + 1}, sample) == 0)
        *sample = NO_SAMPLE;
    *symbol = leaf_symbol(leaf, row, image);
    *image += path_first_image(&path, *symbol);
    return *image < r->header->rows ? STATUS_OK : STATUS_CORRUPT;
}

status reader_unpack(tree_reader *r, uint32_t row, leaf_scratch *scratch, row_arrays *rows,
                     uint32_t *first_row) {
    leaf_path path;
    span block;
    cache_trim(r->cache);
    TRY(path_find(r, row, &path));
    TRY(path_read_block(&path, &block));
    *first_row = path.rows.start;
    rows->count = path.rows.end - path.rows.start;
    return leaf_unpack(r->store->host, scratch, block, rows);
}
