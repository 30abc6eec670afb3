#include "recode/periodic.h"

/* Occurrences that follow each other at one period's distance. */
typedef struct stretch {
    uint32_t start; /* the position of the first */
    uint32_t taken; /* how many lie in the interval so far; always the earliest ones */
} stretch;

/* An interval that widens from one row, through ever shorter prefixes of it. */
typedef struct family {
    linked_array *array;
    uint32_t period;
    stretch *stretches; /* by position */
    size_t stretch_count, stretch_capacity;
    numbers reached; /* the stretches with occurrences in the interval */
    uint32_t rows;
} family;

/* Also finds the row that keeps the period longest, give or take one period. */
static status find_stretches(family *f, const numbers *positions, uint32_t *deepest_row) {
    const linked_array *a = f->array;
    const uint32_t *at = positions->items;
    uint32_t spacing = sequence_advance(&a->text, at[0], f->period) - at[0];
    for (size_t start = 0, end, longest = 0; start < positions->count; start = end) {
        for (end = start + 1; end < positions->count && at[end] - at[end - 1] == spacing;)
            end++;
        TRY(host_reserve(a->host, &f->stretches, &f->stretch_capacity, f->stretch_count + 1,
                         sizeof *f->stretches));
        f->stretches[f->stretch_count++] = (stretch){.start = at[start]};
        if (end - start > longest) {
            longest = end - start;
            *deepest_row = a->text.cells[at[start]].row;
        }
    }
    return STATUS_OK;
}

static status take_row(family *f, uint32_t row) {
    uint32_t position = f->array->rows[row].position;
    size_t low = 0;
    for (size_t size = f->stretch_count; size > 1; size -= size / 2)
        if (f->stretches[low + size / 2].start <= position)
            low += size / 2;
    if (f->stretches[low].taken++ == 0)
        TRY(numbers_push(f->array->host, &f->reached, (uint32_t)low));
    return poll_at_turn(f->array->host, f->rows++);
}

/* Bounds for the word of `length` symbols whose interval has just been taken. */
static junction bounds(const family *f, uint32_t length) {
    junction bound = junction_of(length, f->rows);
    if (f->reached.count == f->rows)
        return bound;
    uint32_t stride = (length + f->period - 1) / f->period;
    bound.count = 0;
    for (size_t i = 0; i < f->reached.count; i++)
        bound.count += (f->stretches[f->reached.items[i]].taken + stride - 1) / stride;
    if (f->reached.count == 1)
        bound.length = MIN(length, (f->rows - 1) * f->period);
    return bound;
}

/* Applies `bound` to the junctions of its word between two rows. */
static status tighten(linked_array *a, uint32_t from, uint32_t to, junction bound) {
    for (size_t turn = 0; from != to; turn++) {
        TRY(poll_at_turn(a->host, turn));
        from = a->rows[from].link[AFTER];
        junction *shared = &a->rows[from].shared;
        if (shared->lcp == bound.lcp) {
            shared->count = MIN(shared->count, bound.count);
            shared->length = MIN(shared->length, bound.length);
        }
    }
    return STATUS_OK;
}

static status tighten_family(family *f, const occurrences *shortest) {
    const linked_row *rows = f->array->rows;
    uint32_t first = HEAD_ROW;
    TRY(find_stretches(f, &shortest->positions, &first));
    if (!f->stretches)
        return STATUS_OK;
    TRY(take_row(f, first));
    for (uint32_t last = first; f->rows < shortest->rows;) {
        uint32_t old_first = first, old_last = last;
        uint32_t length = MAX(rows[first].shared.lcp, rows[rows[last].link[AFTER]].shared.lcp);
        while (rows[first].shared.lcp >= length) {
            first = rows[first].link[BEFORE];
            TRY(take_row(f, first));
        }
        while (rows[rows[last].link[AFTER]].shared.lcp >= length) {
            last = rows[last].link[AFTER];
            TRY(take_row(f, last));
        }
        junction bound = bounds(f, length);
        TRY(tighten(f->array, first, old_first, bound));
        TRY(tighten(f->array, old_last, last, bound));
    }
    return STATUS_OK;
}

status periodic_tighten(linked_array *a, occurrences *found) {
    family f = {.array = a, .period = occurrences_least_shift(a, found)};
    if (f.period > found->length / 2)
        return STATUS_OK;
    TRY(occurrences_find(a, found->first_row, MAX(2 * f.period, found->length / 2), found));
    status result = tighten_family(&f, found);
    host_free(a->host, f.stretches);
    numbers_free(a->host, &f.reached);
    return result;
}
