/* Counts and positions. A tree that hides nothing gives its count from the search alone. */
#include <stdlib.h>

#include "index/state.h"
#include "sa/record_set.h"

enum { SLOTS_AT_ONCE = 1024, POLL_BATCHES = 64 };

typedef struct tally {
    text_index *ix;
    bool keeps_positions;
    uint64_t count;
    index_occurrence *found;
    size_t capacity;
} tally;

static status note(tally *t, const record *r, uint32_t offset, const probe *p) {
    if (t->keeps_positions) {
        TRY(host_reserve(t->ix->host, &t->found, &t->capacity, t->count + 1, sizeof *t->found));
        t->found[t->count] = (index_occurrence){r->row, offset, (uint32_t)p->bytes.length,
                                                r->column, !(r->flags & RECORD_WIDE)};
    }
    t->count++;
    return STATUS_OK;
}

static status tally_walk(tally *t, sa *tree, const probe *p) {
    text_index *ix = t->ix;
    uint32_t slots[SLOTS_AT_ONCE], count = 1;
    TRY(records_load(tree));
    for (unsigned batches = 1; count > 0; batches++) {
        TRY(walk_next(tree, &ix->walk, SLOTS_AT_ONCE, slots, &count));
        for (uint32_t i = 0; i < count; i++) {
            position at;
            record r;
            bool nearest;
            TRY(sa_position(tree, slots[i], ix->walk.current.level, &at, &r, &nearest));
            if (r.column >= ix->columns)
                return STATUS_CORRUPT;
            if (nearest && probe_accepts(p, r.flags) && record_is_live(tree, at.record) &&
                !overlay_hides(&ix->overlay, r.row))
                TRY(note(t, &r, at.offset, p));
        }
        if (batches % POLL_BATCHES == 0)
            TRY(host_poll(ix->host));
    }
    return STATUS_OK;
}

static status tally_tree(tally *t, sa *tree, const probe *p) {
    const sa_header *header = &tree->header;
    row_range range;
    TRY(sa_search(tree, p->bytes, &range));
    if (range.start == range.end ||
        (!t->keeps_positions && header->masked == 0 && tree_is_all_for(header, p) &&
         !overlay_may_hide(&t->ix->overlay, header->least_row, header->greatest_row))) {
        t->count += range.end - range.start;
        return STATUS_OK;
    }
    walk_reset(&t->ix->walk);
    TRY(walk_add(tree, &t->ix->walk, range));
    return tally_walk(t, tree, p);
}

static status tally_all(tally *t, span pattern) {
    text_index *ix = t->ix;
    TRY(forest_ready(ix));
    TRY(query_prepare(ix->host, ix->fold,
                      &(index_pattern){pattern, INDEX_ANY_COLUMN, PATTERN_MATCH}, &ix->query));
    for (const probe *p = ix->query.probes; p < ix->query.probes + ix->query.probe_count; p++) {
        if (p->bytes.length == 0)
            continue;
        for (size_t i = 0; i < ix->forest.count; i++)
            if (tree_concerns(&ix->forest.trees[i]->header, p))
                TRY(tally_tree(t, ix->forest.trees[i], p));
        overlay_scan scan = overlay_scan_start(ix->host, &ix->overlay, p);
        uint32_t offset;
        for (const record *r; (r = overlay_scan_next(&scan, &offset));)
            TRY(note(t, r, offset, p));
    }
    return STATUS_OK;
}

status index_count(text_index *ix, span pattern, uint64_t *occurrences) {
    tally t = {.ix = ix};
    status s = tally_all(&t, pattern);
    *occurrences = t.count;
    return s;
}

static int compare_occurrences(const void *left, const void *right) {
    const index_occurrence *a = left, *b = right;
    if (a->row != b->row)
        return a->row < b->row ? -1 : 1;
    return a->column != b->column ? a->column - b->column
                                  : (a->offset > b->offset) - (a->offset < b->offset);
}

status index_locate(text_index *ix, span pattern, index_occurrence **out, size_t *count) {
    tally t = {.ix = ix, .keeps_positions = true};
    status s = tally_all(&t, pattern);
    if (s != STATUS_OK) {
        host_free(ix->host, t.found);
        t = (tally){0};
    }
    if (t.found)
        qsort(t.found, t.count, sizeof *t.found, compare_occurrences);
    *out = t.found;
    *count = t.count;
    return s;
}

static status estimate_tree(text_index *ix, sa *tree, const probe *p, uint64_t *occurrences) {
    if (!tree_concerns(&tree->header, p))
        return STATUS_OK;
    if (p->bytes.length == 0) {
        *occurrences += p->wanted ? tree->header.unusual : tree->header.records;
        return STATUS_OK;
    }
    TRY(tree_start_walk(tree, &ix->query, p, &ix->walk));
    *occurrences += ix->walk.rows_left / tree->header.sample;
    return STATUS_OK;
}

status index_estimate(text_index *ix, const index_pattern *pattern, uint64_t *occurrences) {
    *occurrences = 0;
    TRY(forest_ready(ix));
    TRY(query_prepare(ix->host, ix->fold, pattern, &ix->query));
    for (size_t i = 0; i < ix->forest.count; i++)
        for (unsigned nth = 0; nth < ix->query.probe_count; nth++)
            TRY(estimate_tree(ix, ix->forest.trees[i], &ix->query.probes[nth], occurrences));
    *occurrences += ix->overlay.records.count > 0;
    return STATUS_OK;
}
