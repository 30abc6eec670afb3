/* Overlaps: each tree in turn, and the overlay as one more, first for TEXT and then for BLOBs.
 *
 * Matches are taken in batches, which bounds the memory. A batch is sorted by record, so that each
 * value whose positions folding may have moved is read once. */
#include "base/item_sort.h"
#include "index/whole_state.h"
#include "sa/overlaps.h"
#include "sa/record_set.h"
#include "text/offsets.h"
#include "text/utf8.h"

enum { BATCH_MATCHES = 1 << 16, TINY_BATCH_MATCHES = 16, POLL_STEP = 1 << 14 };

typedef enum pass { PASS_TEXT, PASS_BLOB, PASS_COUNT } pass;

typedef struct found_overlap {
    index_overlap overlap;
    uint32_t start, end; /* bytes of the folded value */
    bool plain;          /* these count in the original too */
} found_overlap;

struct overlaps_cursor {
    whole_array *whole;
    index_value query;
    uint32_t min_characters;

    pass pass;
    bool has_divided;
    offset_map query_map;
    divided_text divided; /* the query, as this pass matches it */
    uint32_t *starts;
    uint32_t *positions; /* of each of those characters, in the original */
    size_t next_tree;
    sa *tree;
    match_search *search;

    found_overlap *found;
    size_t count, capacity, taken;
    offset_map value_map;
};

status overlaps_open(whole_array *w, const index_value *text, uint32_t min_characters,
                     overlaps_cursor **out) {
    overlaps_cursor *c = host_alloc(w->host, 1, sizeof *c);
    if (!c)
        return STATUS_NO_MEMORY;
    *c = (overlaps_cursor){.whole = w, .query = *text, .min_characters = min_characters};
    *out = c;
    return STATUS_OK;
}

static void forget_query(overlaps_cursor *c) {
    host_free(c->whole->host, c->starts);
    host_free(c->whole->host, c->positions);
    c->starts = c->positions = NULL;
    c->has_divided = false;
}

void overlaps_close(overlaps_cursor *c) {
    if (!c)
        return;
    const host *h = c->whole->host;
    match_search_close(c->search);
    forget_query(c);
    offsets_free(h, &c->query_map);
    offsets_free(h, &c->value_map);
    host_free(h, c->found);
    host_free(h, c);
}

static status divide_query(overlaps_cursor *c) {
    const host *h = c->whole->host;
    fold_mode mode = c->pass == PASS_TEXT ? c->whole->ix->fold : FOLD_NONE;
    TRY(offsets_load(h, &c->query_map, mode, c->query.bytes, false));
    span text = c->query_map.folded;
    if (text.length > INDEX_MAX_VALUE)
        return STATUS_TOO_BIG;
    utf8_extent all = {text.length, text.length};
    if (c->pass == PASS_TEXT)
        TRY(utf8_pass(h, text, SIZE_MAX, &all));
    size_t count = all.characters;
    c->starts = host_alloc(h, count + 1, sizeof *c->starts);
    c->positions = host_alloc(h, count + 1, sizeof *c->positions);
    if (!c->starts || !c->positions)
        return STATUS_NO_MEMORY;
    for (size_t i = 0, at = 0; i < count; i++) {
        text_range original;
        TRY(offsets_locate(&c->query_map, at, 1, &original));
        c->starts[i] = (uint32_t)at;
        c->positions[i] = (uint32_t)(c->query.kind != VALUE_BLOB ? original.position
                                     : c->pass == PASS_TEXT      ? original.offset + 1
                                                                 : at + 1);
        at = c->pass == PASS_TEXT ? utf8_next(text, at) : at + 1;
        if ((i + 1) % POLL_STEP == 0)
            TRY(host_poll(h));
    }
    c->starts[count] = (uint32_t)text.length;
    c->divided = (divided_text){text.bytes, c->starts, (uint32_t)count};
    c->has_divided = true;
    return STATUS_OK;
}

/* Opens a search on the next tree, unless that has nothing for this pass. */
static status begin_tree(overlaps_cursor *c) {
    whole_array *w = c->whole;
    const forest *stored = &w->ix->forest;
    size_t number = c->next_tree++;
    if (number > stored->count) {
        forget_query(c);
        c->pass++;
        c->next_tree = 0;
        return STATUS_OK;
    }
    TRY(whole_sort_overlay(w));
    c->tree = number < stored->count ? stored->trees[number] : w->overlaid.tree;
    if (!c->tree || (c->pass == PASS_BLOB && c->tree->header.blobs == 0))
        return STATUS_OK;
    if (!c->has_divided)
        TRY(divide_query(c));
    if (c->divided.count < c->min_characters)
        return STATUS_OK;
    TRY(records_load(c->tree));
    return match_search_open(c->tree, c->divided, c->min_characters, &c->search);
}

static status take_match(overlaps_cursor *c, const tree_match *match) {
    whole_array *w = c->whole;
    position at;
    record r;
    TRY(sa_locate(c->tree, match->row, &at, &r));
    uint32_t end = at.offset + (c->starts[match->end] - c->starts[match->start]);
    if (r.column >= w->ix->columns || end > r.length)
        return STATUS_CORRUPT;
    if ((r.flags & RECORD_BLOB ? PASS_BLOB : PASS_TEXT) != c->pass ||
        !record_is_live(c->tree, at.record) ||
        (c->tree != w->overlaid.tree && overlay_hides(&w->ix->overlay, r.row)))
        return STATUS_OK;
    TRY(host_reserve(w->host, &c->found, &c->capacity, c->count + 1, sizeof *c->found));
    c->found[c->count++] = (found_overlap){
        {r.row, at.offset + 1, end - at.offset, c->positions[match->start], r.column},
        at.offset,
        end,
        !(r.flags & RECORD_WIDE)};
    return STATUS_OK;
}

static int order_of(int64_t a, int64_t b) {
    return (a > b) - (a < b);
}

static int compare_records(const found_overlap *a, const found_overlap *b) {
    int order = order_of(a->overlap.row, b->overlap.row);
    return order ? order : order_of(a->overlap.column, b->overlap.column);
}

static int compare_starts(const void *left, const void *right) {
    const found_overlap *a = left, *b = right;
    int order = compare_records(a, b);
    order = order ? order : order_of(a->start, b->start);
    return order ? order : order_of(a->overlap.query_position, b->overlap.query_position);
}

static int compare_ends(const void *left, const void *right) {
    return order_of(((const found_overlap *)left)->end, ((const found_overlap *)right)->end);
}

/* Of one record. The map is quick only on offsets that ascend, so ends and starts go apart. */
static status map_to_original(overlaps_cursor *c, found_overlap *found, size_t count) {
    whole_array *w = c->whole;
    index_value value;
    TRY(whole_read(w, found->overlap.row, found->overlap.column, &value));
    TRY(offsets_load(w->host, &c->value_map, w->ix->fold, value.bytes, false));
    TRY(item_sort(w->host, found, count, sizeof *found, compare_ends));
    if (found[count - 1].end > c->value_map.folded.length)
        return STATUS_CORRUPT;
    for (found_overlap *f = found; f < found + count; f++) {
        text_range last;
        TRY(offsets_locate(&c->value_map, f->end - 1, 1, &last));
        f->end = (uint32_t)(last.position + last.characters);
    }
    TRY(item_sort(w->host, found, count, sizeof *found, compare_starts));
    for (found_overlap *f = found; f < found + count; f++) {
        text_range first;
        TRY(offsets_locate(&c->value_map, f->start, 1, &first));
        f->overlap.position = (uint32_t)first.position;
        f->overlap.length = f->end - f->overlap.position;
    }
    return host_poll(w->host);
}

static status fill_batch(overlaps_cursor *c) {
    TRY(whole_check(c->whole));
    size_t wanted = c->whole->ix->policy.tiny ? TINY_BATCH_MATCHES : BATCH_MATCHES;
    c->count = c->taken = 0;
    while (c->count < wanted && c->pass < PASS_COUNT) {
        tree_match match;
        if (!c->search) {
            TRY(begin_tree(c));
            continue;
        }
        TRY(match_search_next(c->search, &match));
        if (match.end > 0) {
            TRY(take_match(c, &match));
        } else {
            match_search_close(c->search);
            c->search = NULL;
        }
    }
    TRY(item_sort(c->whole->host, c->found, c->count, sizeof *c->found, compare_starts));
    for (size_t first = 0, end = 0; first < c->count; first = end) {
        while (end < c->count && compare_records(&c->found[first], &c->found[end]) == 0)
            end++;
        if (!c->found[first].plain)
            TRY(map_to_original(c, c->found + first, end - first));
    }
    return STATUS_OK;
}

status overlaps_next(overlaps_cursor *c, index_overlap *out) {
    while (c->taken < c->count || c->pass < PASS_COUNT) {
        if (c->taken == c->count)
            TRY(fill_batch(c));
        else if ((*out = c->found[c->taken++].overlap).length >= c->min_characters)
            return STATUS_OK;
    }
    *out = (index_overlap){0};
    return STATUS_OK;
}
