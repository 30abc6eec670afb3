/* Factor updates, and the inverse suffix array that tells where they start.
 *
 * An edit turns A·D·B into A·I·B. The suffixes of B keep their rows. Then:
 *
 *   1. B's row gets a new symbol, which leaves the row that was linked to it loose.
 *   2. I's suffixes are left-inserted, and D's are removed.
 *   3. A's suffixes, from the shortest, are moved to where they now belong,
 *   4. and get new LCP values, until one stays in its place with both its values unchanged.
 *
 * Every LCP is exact at every step, for the old text in rows that have not yet had their turn. */
#include "sa/change_steps.h"
#include "sa/filter.h"
#include "sa/pieces.h"
#include "sa/record_set.h"
#include "sa/records.h"

enum {
    FIRST_CONTEXT = 16,
    ROWS_PER_STEP = 128 /* scanning this many samples costs about one step of a search */
};

/* Searches `pattern` from its end, and stops early at `enough` rows or fewer. */
static status search(sa *a, span pattern, uint32_t enough, row_range *range, uint32_t *steps) {
    sa_change *c = a->change;
    *range = (row_range){0, editor_rows(c->tree)};
    for (*steps = 0; *steps < pattern.length && range->end - range->start > enough; ++*steps) {
        unsigned symbol = symbol_before(pattern, pattern.length - *steps);
        TRY(editor_rank(c->tree, symbol, range->start, &range->start));
        TRY(editor_rank(c->tree, symbol, range->end, &range->end));
        range->start += first_row_of(c, symbol);
        range->end += first_row_of(c, symbol);
        TRY(change_tick(a));
    }
    return STATUS_OK;
}

static status step_left(sa *a, uint32_t *row, size_t steps) {
    for (tree_row value; steps > 0; steps--) {
        TRY(change_follow(a->change, *row, &value, row));
        TRY(value.symbol == TERMINATOR ? STATUS_CORRUPT : change_tick(a));
    }
    return STATUS_OK;
}

/* The row of a suffix that has `slot` as its sample, or is empty: searches for ever more of its
 * start until few rows are left, or it would be as quick to walk from the record's end. */
static status find_sampled_row(sa *a, uint32_t number, span suffix, uint32_t slot, uint32_t *row) {
    for (size_t context = FIRST_CONTEXT; context < suffix.length / 2; context *= 4) {
        row_range range;
        uint32_t steps;
        TRY(search(a, (span){suffix.bytes, context}, 0, &range, &steps));
        if ((range.end - range.start) / ROWS_PER_STEP > context)
            continue;
        TRY(editor_find_sample(a->change->tree, range, slot, row));
        return *row < range.end ? STATUS_OK : STATUS_CORRUPT;
    }
    *row = record_terminator(a, number);
    return step_left(a, row, suffix.length);
}

static span after(span text, size_t offset) {
    return offset ? (span){text.bytes + offset, text.length - offset} : text;
}

status sa_find_row(sa *a, uint32_t number, uint32_t offset, span suffix, uint32_t *row) {
    sa_change *c;
    record r;
    uint32_t sampled = offset, slot = NO_SAMPLE;
    TRY(change_begin(a, &c));
    TRY(records_get(a, number, &r));
    if (offset + suffix.length != r.length)
        return STATUS_INVALID;
    TRY(pieces_next_sample(a, number, &r, &sampled, &slot));
    TRY(find_sampled_row(a, number, after(suffix, sampled - offset), slot, row));
    return step_left(a, row, sampled - offset);
}

status sa_repeated_length(sa *a, span left, uint32_t limit, uint32_t *length) {
    sa_change *c;
    row_range range;
    TRY(change_begin(a, &c));
    return search(a, after(left, left.length - MIN(limit, left.length)), 1, &range, length);
}

typedef struct edit_state {
    sa *a;
    sa_change *c;
    edit_work *work;
    uint32_t kept;   /* B's row */
    uint32_t head;   /* the row of the longest suffix that is up to date */
    uint32_t loose;  /* the row of the shortest suffix that is not */
    unsigned symbol; /* the loose suffix's first; TERMINATOR if there is none */
    uint32_t kept_length;
} edit_state;

/* The loose suffix is `symbol` before B, but no row says so any more: counts it in by hand. */
static status place_beside_loose(const edit_state *e, unsigned symbol, placement *at) {
    TRY(change_place(e->c, e->head, at));
    if (e->symbol == TERMINATOR || symbol != e->symbol) {
        at->row += e->symbol != TERMINATOR && symbol > e->symbol;
        return STATUS_OK;
    }
    uint32_t lcp = e->kept_length, *side = e->kept <= e->head ? &at->lcp_before : &at->lcp_after;
    if (e->kept != e->head)
        TRY(editor_least_lcp(
            e->c->tree, (row_range){MIN(e->kept, e->head) + 1, MAX(e->kept, e->head) + 1}, &lcp));
    at->row += e->kept <= e->head;
    *side = MAX(*side, lcp + 1);
    return STATUS_OK;
}

/* Ends with a terminator in the head's row, which stands for no link. */
static status insert_factor(edit_state *e, span text, uint32_t first_slot) {
    uint32_t sample = e->a->header.sample;
    TRY(editor_set_symbol(e->c->tree, e->kept, symbol_before(text, text.length)));
    for (uint32_t offset = (uint32_t)text.length; offset-- > 0;) {
        placement at;
        TRY(place_beside_loose(e, symbol_before(text, offset + 1), &at));
        TRY(change_insert(e->c, at, symbol_before(text, offset),
                          offset % sample ? NO_SAMPLE : first_slot + offset / sample));
        TRY(change_tick(e->a));
        e->head = at.row;
        e->kept += at.row <= e->kept;
        e->loose += at.row <= e->loose;
    }
    return STATUS_OK;
}

static status remove_factor(edit_state *e, uint32_t length) {
    for (; length > 0; length--) {
        tree_row value;
        uint32_t image;
        TRY(e->symbol == TERMINATOR ? STATUS_CORRUPT
                                    : change_follow(e->c, e->loose, &value, &image));
        TRY(change_remove(e->c, e->loose, value.lcp));
        TRY(change_tick(e->a));
        e->head -= e->head > e->loose;
        e->loose = image;
        e->symbol = value.symbol;
    }
    return STATUS_OK;
}

/* Gives a row that keeps its place its new LCP values, and says whether it had them already. */
static status repair(sa_change *c, placement at, uint32_t old_lcp, bool *unchanged) {
    tree_row next = {0};
    TRY(editor_set_lcp(c->tree, at.row, at.lcp_before));
    if (at.row + 1 < editor_rows(c->tree)) {
        TRY(editor_get(c->tree, at.row + 1, &next));
        TRY(editor_set_lcp(c->tree, at.row + 1, at.lcp_after));
    }
    *unchanged = old_lcp == at.lcp_before && next.lcp == at.lcp_after;
    return STATUS_OK;
}

/* Stops at the record's first suffix at the latest: LF must never be applied to a terminator. */
static status reorder(edit_state *e, span left) {
    bool settled = false;
    TRY(editor_set_symbol(e->c->tree, e->head, e->symbol));
    for (size_t length = left.length; !settled; length--) {
        if (e->symbol != symbol_before(left, length))
            return STATUS_CORRUPT;
        if (length == 0)
            break;
        placement at;
        tree_row value;
        uint32_t image;
        TRY(change_place(e->c, e->head, &at));
        TRY(change_follow(e->c, e->loose, &value, &image));
        if (at.row == e->loose) {
            TRY(repair(e->c, at, value.lcp, &settled));
        } else {
            TRY(change_remove(e->c, e->loose, value.lcp));
            TRY(change_insert(e->c, at, value.symbol, value.sample));
            e->work->rows_moved++;
        }
        TRY(change_tick(e->a));
        e->work->rows_visited++;
        e->head = at.row;
        e->loose = image;
        e->symbol = value.symbol;
    }
    return STATUS_OK;
}

status sa_edit(sa *a, uint32_t number, record *r, const factor *f, edit_work *work) {
    edit_state e = {.a = a, .work = work};
    uint32_t start = (uint32_t)f->left.length, end = start + f->removed, slot = NO_SAMPLE;
    TRY(change_begin(a, &e.c));
    if (end + f->right.length - f->inserted != r->length)
        return STATUS_INVALID;

    /* The bytes up to the next sample are replaced by themselves, so that B starts with one. */
    TRY(pieces_next_sample(a, number, r, &end, &slot));
    span inserted = {f->right.bytes, f->inserted + (end - start - f->removed)};
    e.kept_length = r->length - end;
    TRY(find_sampled_row(a, number, after(f->right, inserted.length), slot, &e.kept));
    TRY(pieces_replace(a, number, r, start, end, (uint32_t)inserted.length, &slot));

    tree_row value;
    TRY(change_follow(e.c, e.kept, &value, &e.loose));
    e.head = e.kept;
    e.symbol = value.symbol;
    TRY(insert_factor(&e, inserted, slot));
    TRY(remove_factor(&e, end - start));
    TRY(reorder(&e, f->left));

    r->length = (uint32_t)(f->left.length + f->right.length);
    a->header.retired += end - start;
    return filter_note_edit(a, f->left, f->right, f->inserted);
}
