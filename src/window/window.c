#include "window/window.h"

#include "base/long_bytes.h"
#include "window/sort.h"

enum {
    POLLED_LENGTH = 2048, /* a shorter window moves too quickly to be worth a poll */
    LONGEST_REST = 32,
};

status window_open(window *w, const host *h, span text, size_t size) {
    *w = (window){.host = h, .array = {.text = text, .length = MIN(size, text.length)}};
    return w->array.length > WINDOW_MAX_LENGTH || text.length > INT32_MAX ? STATUS_TOO_BIG
                                                                          : STATUS_OK;
}

void window_close(window *w) {
    host_free(w->host, w->array.order);
    slide_scratch_free(w->host, &w->scratch);
    *w = (window){0};
}

static status sort_afresh(window *w, size_t start) {
    window_array *a = &w->array;
    TRY(host_reserve(w->host, &a->order, &a->capacity, a->length, sizeof *a->order));
    a->start = start;
    w->sorts++;
    return sort_stretch(w->host, a->text, start, a->length, a->order);
}

/* Slides unless sorting looks cheaper. A slide that is given up has wasted time, and its
 * neighbours would mostly fare no better: so ever more moves are then left to sorting. */
static status slide_if_cheaper(window *w, size_t start, bool *moved) {
    window_array *a = &w->array;
    span overlap = {a->text.bytes + start, a->start + a->length - start};
    /* Along a run, or a period that divides the step, the order stays as it is. */
    if (memcmp(overlap.bytes, a->text.bytes + a->start, a->length) == 0) {
        sort_displace(a->order, a->length, start - a->start);
        a->start = start;
        *moved = true;
        return STATUS_OK;
    }
    if (w->rest > 0) {
        w->rest--;
        return STATUS_OK;
    }
    /* The entering bytes are sorted either way: a slide saves sorting the overlap. */
    TRY(slide_to(w->host, a, &w->scratch, start, sort_cost(overlap), moved));
    w->rest = *moved ? 0 : w->next_rest;
    w->next_rest = *moved ? w->next_rest / 2 : MIN(2 * w->next_rest + 2, LONGEST_REST);
    return STATUS_OK;
}

status window_move(window *w, size_t start) {
    window_array *a = &w->array;
    if (w->sorted && start == a->start)
        return STATUS_OK;
    bool overlaps = w->sorted && start > a->start && start - a->start < a->length;
    bool moved = false;
    w->sorted = false;
    if (a->length >= POLLED_LENGTH)
        TRY(host_poll(w->host));
    if (overlaps && w->policy == WINDOW_CHEAPEST)
        TRY(slide_if_cheaper(w, start, &moved));
    else if (overlaps && w->policy == WINDOW_ALWAYS_SLIDE)
        TRY(slide_to(w->host, a, &w->scratch, start, INT64_MAX, &moved));
    if (moved)
        w->slides++;
    else
        TRY(sort_afresh(w, start));
    w->sorted = true;
    return STATUS_OK;
}

/* The first rank from `low` whose suffix begins with the pattern or sorts after it; with
 * `skip_matches`, the first that sorts after it without beginning with it. */
static status find_bound(const window *w, span pattern, size_t low, bool skip_matches,
                         size_t *bound) {
    const window_array *a = &w->array;
    size_t high = a->length;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        size_t suffix = (size_t)a->order[middle];
        size_t length = MIN(a->start + a->length - suffix, pattern.length);
        TRY(poll_between(w->host, 0, length));
        int order = memcmp(a->text.bytes + suffix, pattern.bytes, length);
        if (order < 0 || (order == 0 && (skip_matches || length < pattern.length)))
            low = middle + 1;
        else
            high = middle;
    }
    *bound = low;
    return STATUS_OK;
}

status window_count(const window *w, span pattern, size_t *count) {
    size_t first = 0, end = 0;
    if (pattern.length > 0 && pattern.length <= w->array.length) {
        TRY(find_bound(w, pattern, 0, false, &first));
        TRY(find_bound(w, pattern, first, true, &end));
    }
    *count = end - first;
    return STATUS_OK;
}
