/* Lists the rows that hold a pattern: probe by probe and tree by tree, then in the overlay. */
#include <stdlib.h>

#include "index/state.h"
#include "sa/record_set.h"

enum {
    FIRST_BATCH = 20, /* a page of results */
    LARGEST_BATCH = 2048,
    POLL_STEPS = 256,
    REMEMBERED = 256, /* up to this many seen records are forgotten one by one */
    KEPT_ROWS = 1 << 18
};

struct index_cursor {
    text_index *ix;
    uint64_t generation;
    query query;
    size_t batch;
    uint32_t steps;
    bool done;

    /* All rows so far, which is what lets a cursor outlive a change. */
    int64_t *rows;
    size_t row_count, row_capacity;
    bool checks_given; /* if a row can be found twice */
    row_map given;

    size_t next_pass; /* counts through the probes of each tree */
    sa *tree;         /* of the pass under way, or NULL */
    const probe *probe;
    bool accepts_all;
    walk walk;
    uint32_t next_page; /* for an empty probe */

    /* The records that the pass has met. */
    uint64_t *seen;
    size_t seen_words;
    uint32_t seen_count;
    uint32_t first_seen[REMEMBERED];

    uint32_t slots[LEAF_MAX_ROWS], numbers[LEAF_MAX_ROWS];
};

status index_cursor_open(text_index *ix, index_cursor **out) {
    index_cursor *c = host_alloc(ix->host, 1, sizeof *c);
    if (!c)
        return STATUS_NO_MEMORY;
    memset(c, 0, offsetof(index_cursor, first_seen));
    c->ix = ix;
    c->done = true;
    *out = c;
    return STATUS_OK;
}

void index_cursor_close(index_cursor *c) {
    if (!c)
        return;
    const host *h = c->ix->host;
    query_free(h, &c->query);
    host_free(h, c->rows);
    row_map_free(h, &c->given);
    walk_free(h, &c->walk);
    host_free(h, c->seen);
    host_free(h, c);
}

static void rewind_passes(index_cursor *c) {
    c->generation = c->ix->generation;
    c->next_pass = 0;
    c->tree = NULL;
}

status index_cursor_start(index_cursor *c, const index_pattern *pattern) {
    text_index *ix = c->ix;
    c->done = true;
    TRY(forest_ready(ix));
    TRY(query_prepare(ix->host, ix->fold, pattern, &c->query));
    if (c->row_capacity > KEPT_ROWS) {
        host_free(ix->host, c->rows);
        c->rows = NULL;
        c->row_capacity = 0;
    }
    row_map_clear(ix->host, &c->given);
    c->checks_given = ix->columns > 1 && pattern->column == INDEX_ANY_COLUMN;
    c->row_count = 0;
    c->batch = FIRST_BATCH;
    c->done = false;
    rewind_passes(c);
    return STATUS_OK;
}

static inline status reserve_rows(index_cursor *c, size_t more) {
    if (c->row_count + more <= c->row_capacity)
        return STATUS_OK;
    return host_reserve(c->ix->host, &c->rows, &c->row_capacity, c->row_count + more,
                        sizeof *c->rows);
}

/* Keeps, of the rows from `first` on, those that have not been given. */
static status drop_repeats(index_cursor *c, size_t first) {
    size_t end = c->row_count;
    c->row_count = first;
    for (size_t i = first; i < end; i++) {
        row_entry *entry;
        TRY(row_map_add(c->ix->host, &c->given, c->rows[i], &entry));
        c->rows[c->row_count] = c->rows[i];
        c->row_count += entry->value == 0;
        entry->value = 1;
    }
    return STATUS_OK;
}

static inline bool accepts_kind(const index_cursor *c, const probe *p, unsigned column,
                                unsigned flags) {
    return probe_accepts(p, flags) &&
           (c->query.column == INDEX_ANY_COLUMN || (unsigned)c->query.column == column);
}

/* There must be room for one more row. */
static inline void offer(index_cursor *c, const record_page *page, uint32_t number, uint32_t i) {
    int64_t row = c->rows[c->row_count] = record_page_row(page, i);
    if (c->accepts_all) {
        c->row_count++;
        return;
    }
    unsigned kind = record_page_kind(page, i);
    c->row_count += accepts_kind(c, c->probe, kind >> RECORD_FLAG_BITS, kind) &&
                    record_is_live(c->tree, number) && !overlay_hides(&c->ix->overlay, row);
}

static status list_page(index_cursor *c) {
    sa *tree = c->tree;
    if (c->next_page == tree->directory.count) {
        c->tree = NULL;
        return STATUS_OK;
    }
    const directory_entry *entry = &tree->directory.entries[c->next_page++];
    const record_page *page;
    if (entry->count == 0 || (c->probe->wanted && !entry->has_unusual))
        return STATUS_OK;
    cache_trim(&c->ix->cache);
    TRY(records_page(tree, c->next_page - 1, &page));
    TRY(reserve_rows(c, entry->count));
    for (uint32_t i = 0; i < entry->count; i++)
        offer(c, page, entry->first_record + i, i);
    return STATUS_OK;
}

/* Whether a record is new is a coin toss, so that is settled without a branch. */
static status take_samples(index_cursor *c) {
    sa *tree = c->tree;
    uint32_t count, fresh = 0, *pages = c->slots;
    size_t max_rows = MIN(c->batch * tree->header.sample, LEAF_MAX_ROWS);
    TRY(walk_next(tree, &c->walk, (uint32_t)max_rows, c->slots, &count));
    for (uint32_t i = 0; i < count; i++) {
        uint32_t number;
        TRY(sa_slot_owner(tree, c->slots[i], &number, &pages[fresh]));
        c->numbers[fresh] = number;
        fresh += !bitmap_get(c->seen, number);
        bitmap_set(c->seen, number);
    }
    if (c->seen_count + fresh <= REMEMBERED)
        memcpy(c->first_seen + c->seen_count, c->numbers, fresh * sizeof *c->numbers);
    c->seen_count += fresh;
    TRY(reserve_rows(c, fresh));
    for (uint32_t i = 0; i < fresh; i++) {
        const record_page *page;
        TRY(records_page(tree, pages[i], &page));
        offer(c, page, c->numbers[i],
              c->numbers[i] - tree->directory.entries[pages[i]].first_record);
    }
    if (count == 0 || c->seen_count >= sa_terminators(&tree->header))
        c->tree = NULL;
    return STATUS_OK;
}

static status forget_seen(index_cursor *c, const sa *tree) {
    size_t words = bitmap_words(tree->header.records);
    if (words > c->seen_words) {
        host_free(c->ix->host, c->seen);
        c->seen = host_zalloc(c->ix->host, words, sizeof *c->seen);
        c->seen_words = c->seen ? words : 0;
    } else if (c->seen_count > REMEMBERED) {
        memset(c->seen, 0, c->seen_words * sizeof *c->seen);
    } else {
        for (uint32_t i = 0; i < c->seen_count; i++)
            c->seen[c->first_seen[i] / 64] = 0;
    }
    c->seen_count = 0;
    return c->seen ? STATUS_OK : STATUS_NO_MEMORY;
}

static status begin_pass(index_cursor *c, sa *tree, const probe *p) {
    const sa_header *header = &tree->header;
    if (!tree_concerns(header, p))
        return STATUS_OK;
    if (p->bytes.length) {
        TRY(tree_start_walk(tree, &c->query, p, &c->walk));
        if (c->walk.depth == 0)
            return STATUS_OK;
        TRY(forget_seen(c, tree));
    }
    TRY(records_load(tree));
    c->tree = tree;
    c->probe = p;
    c->next_page = 0;
    c->accepts_all = tree_is_all_for(header, p) && header->masked == 0 &&
                     (p->bytes.length || header->removed == 0) &&
                     (c->query.column == INDEX_ANY_COLUMN || c->ix->columns == 1) &&
                     !overlay_may_hide(&c->ix->overlay, header->least_row, header->greatest_row);
    return STATUS_OK;
}

static int compare_rows(const void *left, const void *right) {
    int64_t a = *(const int64_t *)left, b = *(const int64_t *)right;
    return (a > b) - (a < b);
}

/* Sorted, as the overlay's own order depends on when it was filled. */
static status scan_overlay(index_cursor *c) {
    size_t first = c->row_count;
    for (unsigned i = 0; c->ix->overlay.records.count && i < c->query.probe_count; i++) {
        probe p = c->query.probes[i];
        if (c->query.any_case)
            p.bytes.length = 0;
        overlay_scan scan = overlay_scan_start(c->ix->host, &c->ix->overlay, &p);
        for (const record *r; (r = overlay_scan_next(&scan, NULL));) {
            TRY(reserve_rows(c, 1));
            c->rows[c->row_count] = r->row;
            c->row_count += accepts_kind(c, &p, r->column, r->flags);
        }
    }
    if (c->row_count > first + 1)
        qsort(c->rows + first, c->row_count - first, sizeof *c->rows, compare_rows);
    c->done = true;
    return STATUS_OK;
}

static status advance(index_cursor *c) {
    const forest *f = &c->ix->forest;
    if (++c->steps % POLL_STEPS == 0)
        TRY(host_poll(c->ix->host));
    if (c->tree)
        return c->probe->bytes.length ? take_samples(c) : list_page(c);
    size_t tree = c->next_pass / c->query.probe_count, nth = c->next_pass++ % c->query.probe_count;
    return tree < f->count ? begin_pass(c, f->trees[tree], &c->query.probes[nth]) : scan_overlay(c);
}

static status fill(index_cursor *c, size_t wanted) {
    size_t first = c->row_count;
    if (c->generation != c->ix->generation) {
        /* Listing all at once means that a loop which adds a match for each one found still ends.
         */
        TRY(forest_ready(c->ix));
        if (!c->checks_given)
            TRY(drop_repeats(c, 0));
        c->checks_given = true;
        wanted = SIZE_MAX;
        rewind_passes(c);
    }
    while (!c->done && c->row_count - first < wanted) {
        size_t checked = c->row_count;
        TRY(advance(c));
        if (c->checks_given)
            TRY(drop_repeats(c, checked));
    }
    return STATUS_OK;
}

status index_cursor_next(index_cursor *c, const int64_t **rows, size_t *count) {
    size_t first = c->row_count;
    status s = c->done ? STATUS_OK : fill(c, c->batch);
    if (s != STATUS_OK) {
        c->done = true;
        c->row_count = first = 0;
        c->seen_count = UINT32_MAX; /* unknown */
    }
    c->batch = MIN(c->batch * 4, LARGEST_BATCH);
    *count = c->row_count - first;
    *rows = *count ? c->rows + first : NULL;
    return s;
}
