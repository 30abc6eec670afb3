/* The in-place update, for a word w that becomes the symbol C.
 *
 * First the rows that start inside a replaced occurrence are deleted. Then the left-context tree
 * of w is visited breadth first. Its nodes at depth d are groups: for a context v of d symbols,
 * the rows that start with v and a replaced w. As C sorts last, a group moves as a whole to the
 * end of the interval of v. The rows one symbol to the left of its own make up its children.
 *
 * The paper repairs the LCP values in a second traversal. One is enough with this invariant:
 * before depth d, order and LCP are exact for the suffixes read as d recoded symbols followed by
 * the old text. A move turns v w into v C, so the LCP values inside the group fall by |w| - 1, and
 * the group shares d symbols with the row before it. A row that is alone in the interval of v ends
 * its branch, as nothing is ever compared that far into it or the rows to its left. */
#include <string.h>

#include "recode/row_blocks.h"

enum {
    PREFETCH_AHEAD = 24,
    BUCKETS = 64,            /* with a row, one fits in 32 bits */
    VISITS_PER_DELETION = 2, /* in time: rows are deleted one by one, but moved in groups */
    SAMPLES = 16
};

_Static_assert(ARRAY_MAX_SYMBOLS < UINT32_MAX / BUCKETS, "rows leave room for a bucket");

typedef struct update {
    linked_array *array;
    uint32_t length; /* of w */
    uint32_t depth;
    size_t visits;
    size_t waiting; /* rows of this depth that have not moved yet */
} update;

/* Rows linked to each other. */
typedef struct chain {
    uint32_t first, last, size;
} chain;

/* What is shared across two adjacent junctions. */
static junction across(junction a, junction b) {
    return a.lcp < b.lcp ? a : b;
}

static void announce(linked_array *a, uint32_t row, junction shared) {
    a->rows[row].shared = shared;
    if (a->observer)
        a->observer(a->observer_context, row);
}

/* Takes rows out of the list; `weakest` is the least of their junctions. */
static status cut(linked_array *a, uint32_t first, uint32_t last, junction weakest) {
    uint32_t after = a->rows[last].link[AFTER];
    TRY(blocks_cut(a, first, last));
    if (weakest.lcp < a->rows[after].shared.lcp) {
        announce(a, after, weakest);
        blocks_lower(a, after);
    }
    return STATUS_OK;
}

/* Asks for the memory that the rows some way ahead in `list` will need, first the rows, then
 * their neighbours. Out of line, GCC takes such a function for useless and drops the call. */
__attribute__((always_inline)) static inline void prefetch_rows(const linked_array *a,
                                                                const numbers *list, size_t i) {
    const linked_row *rows = a->rows;
    if (i + PREFETCH_AHEAD < list->count)
        __builtin_prefetch(&rows[list->items[i + PREFETCH_AHEAD]]);
    if (i + PREFETCH_AHEAD / 2 < list->count) {
        const linked_row *row = &rows[list->items[i + PREFETCH_AHEAD / 2]];
        __builtin_prefetch(&rows[row->link[BEFORE]]);
        __builtin_prefetch(&rows[row->link[AFTER]]);
        __builtin_prefetch(&a->blocks[row->block]);
    }
}

__attribute__((always_inline)) static inline void start_prefetching(const linked_array *a,
                                                                    const numbers *list) {
    for (size_t i = 0; i < MIN(list->count, PREFETCH_AHEAD); i++)
        __builtin_prefetch(&a->rows[list->items[i]]);
}

static status delete_rows(linked_array *a, const numbers *lost) {
    start_prefetching(a, lost);
    for (size_t i = 0; i < lost->count; i++) {
        TRY(poll_at_turn(a->host, i));
        prefetch_rows(a, lost, i);
        uint32_t row = lost->items[i];
        TRY(cut(a, row, row, a->rows[row].shared));
        a->rows[row].shared.lcp = 0;
    }
    return STATUS_OK;
}

/* Gathers the adjacent rows of a group from `row` on, queues their positions for the next depth and
 * shortens the LCP values between them. `*weakest` gets the least of their old junctions. */
static status take_run(update *u, uint32_t row, chain *run, junction *weakest) {
    linked_array *a = u->array;
    *run = (chain){.first = row};
    *weakest = a->rows[row].shared;
    for (;;) {
        TRY(poll_at_turn(a->host, u->visits++));
        bitset_remove(a->waiting, row);
        u->waiting--;
        a->next_level.items[a->next_level.count++] = a->rows[row].position;
        run->last = row;
        run->size++;
        row = a->rows[row].link[AFTER];
        junction *shared = &a->rows[row].shared;
        if (shared->lcp < u->depth + u->length || !bitset_has(a->waiting, row))
            return STATUS_OK;
        *weakest = across(*weakest, *shared);
        shared->lcp -= u->length - 1;
    }
}

/* For a group that already ends the interval of its context. */
static status settle_in_place(update *u, chain group) {
    linked_array *a = u->array;
    uint32_t lcp = a->rows[group.first].shared.lcp;
    if (lcp > u->depth) {
        uint32_t rows = group.size;
        blocks_leap(a, group.first, BEFORE, u->depth, &rows);
        announce(a, group.first, junction_of(u->depth, rows));
    } else if (lcp < u->depth && group.size == 1) {
        a->next_level.count--;
        return STATUS_OK;
    }
    for (uint32_t row = group.first; group.size--; row = a->rows[row].link[AFTER]) {
        TRY(poll_at_turn(a->host, group.size));
        blocks_lower(a, row);
    }
    return STATUS_OK;
}

/* Pastes a group at the end of the interval of its context, which holds the row `staying`. If
 * `known` is a junction of that context, it saves counting the interval. */
static status paste_group(update *u, chain group, uint32_t staying, junction known) {
    linked_array *a = u->array;
    uint32_t end = a->tail, rows = group.size + 1;
    if (u->depth > 0)
        end = blocks_leap(a, a->rows[staying].link[AFTER], AFTER, u->depth, &rows);
    if (known.lcp != u->depth && u->depth > 1) /* one symbol is no repeat, and needs no count */
        blocks_leap(a, staying, BEFORE, u->depth, &rows);
    announce(a, group.first, known.lcp == u->depth ? known : junction_of(u->depth, rows));
    return blocks_paste(a, group.first, group.last, a->rows[end].link[BEFORE]);
}

/* Moves the group whose first row is `row`. Occurrences of w that are not replaced may lie between
 * its rows, and stay: the group is then cut out in several runs. */
static status move_group(update *u, uint32_t row) {
    linked_array *a = u->array;
    linked_row *rows = a->rows;
    chain group;
    junction weakest;
    TRY(take_run(u, row, &group, &weakest));
    uint32_t staying = row = rows[group.last].link[AFTER];
    junction gap = rows[row].shared; /* from the group's last row to `row` */
    if (gap.lcp < u->depth)
        return settle_in_place(u, group);
    junction known = gap.lcp == u->depth ? gap : weakest;
    TRY(cut(a, group.first, group.last, weakest));

    while (u->waiting && gap.lcp >= u->depth + u->length) {
        if (!bitset_has(a->waiting, row)) {
            TRY(poll_at_turn(a->host, u->visits++));
            row = rows[row].link[AFTER];
            gap = across(gap, rows[row].shared);
            continue;
        }
        chain run;
        TRY(take_run(u, row, &run, &weakest));
        junction joint = gap;
        joint.lcp -= u->length - 1;
        row = rows[run.last].link[AFTER];
        gap = rows[row].shared;
        TRY(cut(a, run.first, run.last, weakest));
        announce(a, run.first, joint);
        rows[group.last].link[AFTER] = run.first;
        rows[run.first].link[BEFORE] = group.last;
        group.last = run.last;
        group.size += run.size;
    }
    return paste_group(u, group, staying, known);
}

static status move_root(update *u, const numbers *positions) {
    linked_array *a = u->array;
    uint32_t row = HEAD_ROW, passed = 0;
    for (size_t i = 0; i < positions->count; i++) {
        TRY(poll_at_turn(a->host, i));
        row = a->text.cells[positions->items[i]].row;
        bitset_add(a->waiting, row);
    }
    u->waiting = positions->count;
    if (u->waiting > 1)
        row = blocks_leap(a, row, BEFORE, u->length, &passed);
    for (; !bitset_has(a->waiting, row); row = a->rows[row].link[AFTER])
        TRY(poll_at_turn(a->host, u->visits++));
    return move_group(u, row);
}

/* Turns the queued positions into the rows one symbol to their left. These are dealt into buckets
 * by that symbol, which brings each group's rows together for the prefetcher. They keep the order
 * of their parents, which within a group is their order in the list. */
static status find_children(linked_array *a) {
    const sequence_cell *cells = a->text.cells;
    uint32_t *queue = a->next_level.items, starts[BUCKETS + 1];
    size_t parents = a->next_level.count, children = 0;
    uint32_t mask = parents < PREFETCH_AHEAD ? 0 : BUCKETS - 1;
    memset(starts, 0, (mask + 2) * sizeof *starts);
    for (size_t i = 0; i < parents; i++) {
        TRY(poll_at_turn(a->host, i));
        if (i + PREFETCH_AHEAD < parents)
            __builtin_prefetch(&cells[queue[i + PREFETCH_AHEAD] - 1]);
        uint32_t position = sequence_previous(&a->text, queue[i]);
        if (position == 0)
            continue;
        uint32_t bucket = cells[position].symbol & mask;
        queue[children++] = cells[position].row * BUCKETS + bucket;
        starts[bucket + 1]++;
    }
    for (uint32_t bucket = 1; bucket <= mask; bucket++)
        starts[bucket] += starts[bucket - 1];
    for (size_t i = 0; i < children; i++) {
        TRY(poll_at_turn(a->host, i));
        bitset_add(a->waiting, queue[i] / BUCKETS);
        a->level.items[starts[queue[i] % BUCKETS]++] = queue[i] / BUCKETS;
    }
    a->level.count = children;
    a->next_level.count = 0;
    return STATUS_OK;
}

static status move_level(update *u) {
    linked_array *a = u->array;
    TRY(find_children(a));
    u->waiting = a->level.count;
    start_prefetching(a, &a->level);
    for (size_t i = 0; i < a->level.count; i++) {
        prefetch_rows(a, &a->level, i);
        if (bitset_has(a->waiting, a->level.items[i]))
            TRY(move_group(u, a->level.items[i]));
    }
    return STATUS_OK;
}

status array_update(linked_array *a, const numbers *positions, uint32_t length, uint32_t symbol,
                    int64_t *allowance) {
    a->level.count = a->next_level.count = 0;
    TRY(numbers_reserve(a->host, &a->level, positions->count));
    TRY(numbers_reserve(a->host, &a->next_level, positions->count));
    TRY(sequence_replace(a->host, &a->text, positions, length, symbol, &a->level));
    TRY(delete_rows(a, &a->level));

    update u = {.array = a, .length = length, .visits = a->level.count * VISITS_PER_DELETION};
    TRY(move_root(&u, positions));
    for (u.depth = 1; a->next_level.count && (int64_t)u.visits <= *allowance; u.depth++)
        TRY(move_level(&u));
    *allowance -= (int64_t)u.visits;
    return STATUS_OK;
}

/* Whether the `depth` symbols before the one of this rank occur twice. */
static bool context_repeats(const linked_array *a, uint32_t rank, uint64_t depth) {
    if (depth >= rank)
        return false;
    uint32_t position = sequence_select(&a->text, rank - (uint32_t)depth);
    const linked_row *row = &a->rows[a->text.cells[position].row];
    return MAX(row->shared.lcp, a->rows[row->link[AFTER]].shared.lcp) >= depth;
}

/* An occurrence costs one visit for each symbol of its longest repeated left context. */
uint64_t array_update_estimate(const linked_array *a, const numbers *positions, uint32_t length,
                               uint64_t scale) {
    uint64_t count = positions->count, deletions = count * (length - 1), depths = 0;
    uint64_t samples = MIN(count, SAMPLES), least_depth = scale / count / 8 + 1;
    for (uint64_t i = 0; i < samples; i++) {
        uint32_t position = positions->items[(2 * i + 1) * count / (2 * samples)];
        uint32_t rank = sequence_rank(&a->text, position);
        uint64_t reached = 0;
        for (uint64_t depth = least_depth; context_repeats(a, rank, depth); depth += depth / 2 + 1)
            reached = depth;
        depths += reached;
    }
    /* Contexts shrink with the text. */
    uint64_t mean_depth = depths / samples * (a->text.length - deletions) / a->text.length;
    return deletions * VISITS_PER_DELETION + count * (mean_depth + 1);
}
