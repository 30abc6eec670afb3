/* Counts and positions. A tree that hides nothing gives its count from the search alone. */
#include "base/item_sort.h"
#include "index/state.h"
#include "sa/record_set.h"

enum { POLL_BATCHES = 32 };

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

static status tally_slot(tally *t, sa *tree, const probe *p, uint32_t slot, uint32_t level) {
    position at;
    record r;
    bool nearest;
    TRY(sa_position(tree, slot, level, &at, &r, &nearest));
    if (r.column >= t->ix->columns)
        return STATUS_CORRUPT;
    bool counts = nearest && probe_accepts(p, r.flags) && record_is_live(tree, at.record) &&
                  !overlay_hides(&t->ix->overlay, r.row);
    return counts ? note(t, &r, at.offset, p) : STATUS_OK;
}

static status tally_walk(tally *t, const probe *p) {
    walk *w = &t->ix->walk;
    walk_batch found;
    for (unsigned batches = 1; !walk_is_done(w); batches++) {
        TRY(walk_next(w, WALK_MAX_ROWS, &found));
        for (const walk_run *run = found.runs; run < found.runs + found.run_count; run++)
            for (uint32_t i = run->first; i < run->end; i++)
                TRY(tally_slot(t, w->lanes[run->lane], p, found.slots[i], run->level));
        if (batches % POLL_BATCHES == 0)
            TRY(host_poll(t->ix->host));
    }
    return STATUS_OK;
}

static status tally_group(tally *t, const tree_group *g, const probe *p) {
    row_range ranges[WALK_MAX_LANES];
    TRY(sa_search_all(g->trees, g->count, p->bytes, ranges));
    walk_reset(&t->ix->walk);
    for (size_t i = 0; i < g->count; i++) {
        const sa_header *header = &g->trees[i]->header;
        if (ranges[i].start == ranges[i].end ||
            (!t->keeps_positions && tree_hides_nothing(t->ix, header, p))) {
            t->count += ranges[i].end - ranges[i].start;
            continue;
        }
        TRY(records_load(g->trees[i]));
        TRY(walk_add(g->trees[i], &t->ix->walk, ranges[i]));
    }
    return tally_walk(t, p);
}

static status tally_overlay(tally *t, const probe *p) {
    overlay_scan scan;
    TRY(overlay_scan_start(t->ix->host, &t->ix->overlay, p, &scan));
    for (;;) {
        const record *r;
        uint32_t offset;
        TRY(overlay_scan_next(&scan, &r, &offset));
        if (!r)
            return STATUS_OK;
        TRY(note(t, r, offset, p));
    }
}

static status tally_all(tally *t, span pattern) {
    text_index *ix = t->ix;
    TRY(forest_ready(ix));
    TRY(query_prepare(ix->host, ix->fold,
                      &(index_pattern){pattern, INDEX_ANY_COLUMN, PATTERN_MATCH}, &ix->query));
    for (const probe *p = ix->query.probes; p < ix->query.probes + ix->query.probe_count; p++) {
        if (p->bytes.length == 0)
            continue;
        tree_group g;
        for (size_t next = 0; forest_next_group(&ix->forest, p, &next, &g);)
            TRY(tally_group(t, &g, p));
        TRY(tally_overlay(t, p));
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
    if (s == STATUS_OK)
        s = item_sort(ix->host, t.found, t.count, sizeof *t.found, compare_occurrences);
    if (s != STATUS_OK) {
        host_free(ix->host, t.found);
        t = (tally){0};
    }
    *out = t.found;
    *count = t.count;
    return s;
}

static status estimate_group(text_index *ix, const tree_group *g, const probe *p,
                             uint64_t *occurrences) {
    if (p->bytes.length == 0) {
        for (size_t i = 0; i < g->count; i++)
            *occurrences += p->wanted ? g->trees[i]->header.unusual : g->trees[i]->header.records;
        return STATUS_OK;
    }
    TRY(group_start_walk(g, &ix->query, p, &ix->walk));
    *occurrences += ix->walk.rows;
    return STATUS_OK;
}

status index_estimate(text_index *ix, const index_pattern *pattern, uint64_t *occurrences) {
    *occurrences = 0;
    TRY(forest_ready(ix));
    TRY(query_prepare(ix->host, ix->fold, pattern, &ix->query));
    tree_group g;
    for (const probe *p = ix->query.probes; p < ix->query.probes + ix->query.probe_count; p++)
        for (size_t next = 0; forest_next_group(&ix->forest, p, &next, &g);)
            TRY(estimate_group(ix, &g, p, occurrences));
    *occurrences += ix->overlay.records.count > 0;
    return STATUS_OK;
}
