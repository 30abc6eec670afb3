/* Lists the rows that hold a pattern: probe by probe through the trees, then in the overlay. */
#include "base/item_sort.h"
#include "index/state.h"
#include "sa/record_set.h"

enum {
    FIRST_BATCH = 20, /* a page of results */
    WALK_AHEAD = 12,  /* walking for this many batches takes little longer than for one */
    LARGEST_BATCH = 2048,
    POLL_STEPS = 32,
    GROUP_SLOTS = 64, /* a bit each, in a word */
    REMEMBERED = 256, /* up to this many seen records are forgotten one by one */
    KEPT_ROWS = 1 << 18
};

/* A tree that is being listed. */
typedef struct lane {
    sa *tree;
    bool accepts_all;
    size_t first_word; /* in `seen` */
    uint32_t unseen;   /* records */
    owner_map owners;  /* for the batch at hand */
} lane;

struct index_cursor {
    text_index *ix;
    uint64_t generation;
    query query;
    size_t batch;
    uint32_t steps;
    bool done;

    /* All rows so far, which is what lets a cursor outlive a change. */
    bool checks_given; /* if a row can be found twice */
    int64_t *rows;
    size_t row_count, row_capacity;
    row_map given;

    const probe *probe;
    size_t next_tree;
    uint32_t next_page; /* of that tree, for an empty probe */
    walk walk;
    lane lanes[WALK_MAX_LANES];

    /* The records that the walk has met. */
    uint64_t *seen;
    size_t seen_words, seen_count;
    uint32_t first_seen[REMEMBERED]; /* their words */

    walk_batch found;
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
    c->probe = c->query.probes;
    c->next_tree = c->next_page = 0;
    walk_reset(&c->walk);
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

static lane open_lane(const index_cursor *c, sa *tree) {
    const sa_header *header = &tree->header;
    bool accepts_all = tree_hides_nothing(c->ix, header, c->probe) &&
                       (c->probe->bytes.length || header->removed == 0) &&
                       (c->query.column == INDEX_ANY_COLUMN || c->ix->columns == 1);
    return (lane){.tree = tree, .accepts_all = accepts_all, .unseen = sa_terminators(header)};
}

static inline bool accepts(const index_cursor *c, const lane *l, const record_page *page,
                           uint32_t number, uint32_t i) {
    if (l->accepts_all)
        return true;
    unsigned kind = record_page_kind(page, i);
    return accepts_kind(c, c->probe, kind >> RECORD_FLAG_BITS, kind) &&
           record_is_live(l->tree, number) &&
           !overlay_hides(&c->ix->overlay, record_page_row(page, i));
}

static status list_page(index_cursor *c) {
    sa *tree = c->ix->forest.trees[c->next_tree];
    bool concerns = tree_concerns(&tree->header, c->probe);
    if (concerns)
        TRY(records_load(tree));
    if (!concerns || c->next_page == tree->directory.count) {
        c->next_tree++;
        c->next_page = 0;
        return STATUS_OK;
    }
    const directory_entry *entry = &tree->directory.entries[c->next_page++];
    const record_page *page;
    lane l = open_lane(c, tree);
    if (entry->count == 0 || (c->probe->wanted && !entry->has_unusual))
        return STATUS_OK;
    cache_trim(&c->ix->cache);
    TRY(records_page(tree, c->next_page - 1, &page));
    TRY(reserve_rows(c, entry->count));
    for (uint32_t i = 0; i < entry->count; i++) {
        c->rows[c->row_count] = record_page_row(page, i);
        c->row_count += accepts(c, &l, page, entry->first_record + i, i);
    }
    return STATUS_OK;
}

/* Marks the records as seen, and returns a bit for each that was not. That is a coin toss, so it
 * decides no branch and no address. */
static inline uint64_t mark_seen(uint64_t *seen, const uint32_t *numbers, uint32_t count) {
    uint64_t fresh = 0;
    for (uint32_t i = count; i-- > 0;) {
        uint32_t number = numbers[i];
        fresh = fresh * 2 + !bitmap_get(seen, number);
        bitmap_set(seen, number);
    }
    return fresh;
}

static void count_seen(index_cursor *c, lane *l, const uint32_t *numbers, uint64_t fresh) {
    uint32_t count = count_ones(fresh);
    l->unseen -= MIN(l->unseen, count);
    size_t at = c->seen_count;
    c->seen_count += count;
    for (; fresh && c->seen_count <= REMEMBERED; fresh &= fresh - 1)
        c->first_seen[at++] = (uint32_t)l->first_word + numbers[__builtin_ctzll(fresh)] / 64;
}

static status give_rows(index_cursor *c, const lane *l, const uint32_t *slots,
                        const uint32_t *numbers, uint64_t fresh) {
    TRY(reserve_rows(c, GROUP_SLOTS));
    int64_t *next = c->rows + c->row_count;
    uint32_t counting = l->accepts_all ? l->owners.counting : 0;
    for (uint64_t first_row = (uint64_t)l->owners.first_row; fresh; fresh &= fresh - 1) {
        uint32_t i = (uint32_t)__builtin_ctzll(fresh), number = numbers[i];
        if (number < counting) {
            *next++ = (int64_t)(first_row + number);
            continue;
        }
        const record_page *page;
        uint32_t at = records_page_near(l->tree, number, slots[i]);
        uint32_t place = number - l->tree->directory.entries[at].first_record;
        TRY(records_page(l->tree, at, &page));
        *next = record_page_row(page, place);
        next += accepts(c, l, page, number, place);
    }
    c->row_count = (size_t)(next - c->rows);
    return STATUS_OK;
}

/* The run's first group has been prefetched. */
static status give_run(index_cursor *c, walk_run run) {
    lane *l = &c->lanes[run.lane];
    const owner_map owners = l->owners;
    for (uint32_t first = run.first; first < run.end; first += GROUP_SLOTS) {
        const uint32_t *slots = c->found.slots + first;
        uint32_t numbers[GROUP_SLOTS], left = run.end - first, count = MIN(left, GROUP_SLOTS);
        for (uint32_t i = 0; i < count; i++) {
            if (i + GROUP_SLOTS < left)
                owner_map_prefetch(&owners, slots[i + GROUP_SLOTS]);
            TRY(sa_slot_owner(l->tree, &owners, slots[i], &numbers[i]));
        }
        uint64_t fresh = mark_seen(c->seen + l->first_word, numbers, count);
        count_seen(c, l, numbers, fresh);
        TRY(give_rows(c, l, slots, numbers, fresh));
    }
    if (l->unseen == 0)
        c->walk.lanes[run.lane] = NULL;
    return STATUS_OK;
}

/* Joins neighbours in one lane, whatever their levels; returns the end of the runs. */
static walk_run *join_runs(walk_batch *found) {
    walk_run *end = found->runs;
    for (unsigned i = 0; i < found->run_count; end++) {
        *end = found->runs[i];
        while (i < found->run_count && found->runs[i].lane == end->lane)
            end->end = found->runs[i++].end;
    }
    return end;
}

/* Each stage goes through all lanes, so that their waits for memory overlap. */
static status continue_walk(index_cursor *c) {
    size_t max_rows = c->batch * c->ix->setting.sample * (c->ix->policy.tiny ? 1 : WALK_AHEAD);
    TRY(walk_next(&c->walk, (uint32_t)MIN(max_rows, WALK_MAX_ROWS), &c->found));
    walk_run *runs = c->found.runs, *end = join_runs(&c->found);
    for (const walk_run *r = runs; r < end; r++) {
        lane *l = &c->lanes[r->lane];
        TRY(owner_map_get(l->tree, r->end - r->first, &l->owners));
        for (uint32_t i = r->first; i < r->end && i - r->first < GROUP_SLOTS; i++)
            owner_map_prefetch(&l->owners, c->found.slots[i]);
    }
    for (const walk_run *r = runs; r < end; r++)
        TRY(give_run(c, *r));
    return STATUS_OK;
}

static status forget_seen(index_cursor *c, size_t words) {
    if (words > c->seen_words) {
        host_free(c->ix->host, c->seen);
        c->seen = host_zalloc(c->ix->host, words, sizeof *c->seen);
        c->seen_words = c->seen ? words : 0;
    } else if (c->seen_count > REMEMBERED) {
        memset(c->seen, 0, c->seen_words * sizeof *c->seen);
    } else {
        for (size_t i = 0; i < c->seen_count; i++)
            c->seen[c->first_seen[i]] = 0;
    }
    c->seen_count = 0;
    return c->seen ? STATUS_OK : STATUS_NO_MEMORY;
}

static status begin_walk(index_cursor *c) {
    tree_group g;
    size_t words = 0;
    forest_next_group(&c->ix->forest, c->probe, &c->next_tree, &g);
    TRY(group_start_walk(&g, &c->query, c->probe, &c->walk));
    for (unsigned i = 0; i < c->walk.lane_count; i++) {
        sa *tree = c->walk.lanes[i];
        TRY(records_load(tree));
        c->lanes[i] = open_lane(c, tree);
        c->lanes[i].first_word = words;
        words += bitmap_words(tree->header.records);
    }
    return words ? forget_seen(c, words) : STATUS_OK;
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
        overlay_scan scan;
        TRY(overlay_scan_start(c->ix->host, &c->ix->overlay, &p, &scan));
        for (const record *r;;) {
            TRY(overlay_scan_next(&scan, &r, NULL));
            if (!r)
                break;
            TRY(reserve_rows(c, 1));
            c->rows[c->row_count] = r->row;
            c->row_count += accepts_kind(c, &p, r->column, r->flags);
        }
    }
    if (c->row_count > first + 1)
        TRY(item_sort(c->ix->host, c->rows + first, c->row_count - first, sizeof *c->rows,
                      compare_rows));
    c->done = true;
    return STATUS_OK;
}

static status advance(index_cursor *c) {
    const forest *f = &c->ix->forest;
    if (++c->steps % POLL_STEPS == 0)
        TRY(host_poll(c->ix->host));
    if (!walk_is_done(&c->walk))
        return continue_walk(c);
    if (c->next_tree < f->count)
        return c->probe->bytes.length ? begin_walk(c) : list_page(c);
    c->next_tree = 0;
    return ++c->probe < c->query.probes + c->query.probe_count ? STATUS_OK : scan_overlay(c);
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
    }
    c->batch = MIN(c->batch * 4, LARGEST_BATCH);
    *count = c->row_count - first;
    *rows = *count ? c->rows + first : NULL;
    return s;
}
