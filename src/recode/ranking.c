#include "recode/ranking.h"

enum { CHUNK_ROWS = 16 };

static inline merit compression_promise(const ranking *r, junction shared) {
    uint64_t count = shared.count;
    if (count * shared.lcp > r->text_length)
        count = r->text_length / shared.lcp;
    uint64_t saved = (count - 1) * (shared.lcp - 1);
    if (saved <= 2 || shared.length == 0)
        return (merit){0};
    return (merit){(uint32_t)saved - 2, shared.lcp, shared.first};
}

static inline merit promise(const ranking *r, uint32_t row) {
    const linked_row *own = &r->array->rows[row];
    junction shared = own->shared;
    if (shared.lcp < 2)
        return (merit){0};
    if (r->strategy == STRATEGY_COMPRESS)
        return compression_promise(r, shared);
    if (shared.length < 2)
        return (merit){0};
    if (r->strategy == STRATEGY_LONGEST)
        return (merit){MIN(shared.lcp, shared.length), 0, shared.first};
    if (r->strategy == STRATEGY_FREQUENT)
        return shared.count < 2 ? (merit){0} : (merit){shared.count, shared.length, shared.first};
    /* Drawn by position, which unlike a row's number is the same after a rebuild. */
    uint64_t draw = random_number(~r->seed, own->position);
    return (merit){(uint32_t)draw | 1, 0, own->position};
}

merit ranking_promise(const ranking *r, uint32_t row) {
    return promise(r, row);
}

static merit best_of_chunk(const ranking *r, size_t chunk, uint32_t *best_row) {
    merit best = {0};
    uint32_t row = (uint32_t)chunk * CHUNK_ROWS, end = MIN(row + CHUNK_ROWS, r->array->tail);
    for (; row < end; row++) {
        merit own = promise(r, row);
        if (merit_exceeds(own, best)) {
            best = own;
            *best_row = row;
        }
    }
    return best;
}

static size_t better_child(const ranking *r, size_t node) {
    return 2 * node + merit_exceeds(r->tree[2 * node + 1], r->tree[2 * node]);
}

static status build_tree(ranking *r) {
    const host *h = r->array->host;
    r->text_length = r->array->text.length;
    r->chunks = r->array->tail / CHUNK_ROWS + 1;
    r->tree = alloc_scattered(h, 2 * r->chunks, sizeof *r->tree);
    if (!r->tree)
        return STATUS_NO_MEMORY;
    for (size_t chunk = 0; chunk < r->chunks; chunk++) {
        uint32_t row;
        TRY(poll_at_turn(h, chunk));
        r->tree[r->chunks + chunk] = best_of_chunk(r, chunk, &row);
    }
    for (size_t node = r->chunks - 1; node; node--)
        r->tree[node] = r->tree[better_child(r, node)];
    return STATUS_OK;
}

void ranking_free(const host *h, ranking *r) {
    host_free(h, r->tree);
    r->tree = NULL;
    r->raised_count = 0;
}

static void enter(ranking *r, uint32_t row) {
    merit own = promise(r, row);
    if (own.score == 0)
        return;
    for (size_t node = r->chunks + row / CHUNK_ROWS; node && merit_exceeds(own, r->tree[node]);
         node /= 2)
        r->tree[node] = own;
}

static void enter_raised(ranking *r) {
    for (size_t i = 0; i < r->raised_count; i++)
        enter(r, r->raised[i]);
    r->raised_count = 0;
}

void ranking_raise(ranking *r, uint32_t row) {
    if (!r->tree || r->array->rows[row].shared.lcp < 2)
        return;
    if (r->raised_count == COUNT_OF(r->raised))
        enter_raised(r);
    __builtin_prefetch(&r->tree[r->chunks + row / CHUNK_ROWS]);
    r->raised[r->raised_count++] = row;
}

status ranking_best(ranking *r, uint32_t *row) {
    if (!r->tree)
        TRY(build_tree(r));
    enter_raised(r);
    for (size_t turn = 0; r->tree[1].score; turn++) {
        TRY(poll_at_turn(r->array->host, turn));
        size_t node = 1;
        while (node < r->chunks)
            node = better_child(r, node);
        merit actual = best_of_chunk(r, node - r->chunks, row);
        if (!merit_exceeds(r->tree[node], actual))
            return STATUS_OK;
        r->tree[node] = actual;
        while (node /= 2)
            r->tree[node] = r->tree[better_child(r, node)];
    }
    *row = HEAD_ROW;
    return STATUS_OK;
}
