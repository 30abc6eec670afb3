#include "sa/search.h"

enum { MAX_CASE_RANGES = 64 };

void walk_reset(walk *w) {
    *w = (walk){.stack = w->stack, .capacity = w->capacity};
}

void walk_free(const host *h, walk *w) {
    host_free(h, w->stack);
    *w = (walk){0};
}

static status push(sa *a, walk *w, const row_range *ranges, uint32_t count, uint32_t level) {
    if (w->depth + count > w->capacity)
        TRY(host_reserve(a->host, &w->stack, &w->capacity, w->depth + count, sizeof *w->stack));
    while (count-- > 0)
        w->stack[w->depth++] = (walk_frame){ranges[count], level};
    return STATUS_OK;
}

status walk_add(sa *a, walk *w, row_range range) {
    w->rows_left += (uint64_t)(range.end - range.start) * a->header.sample;
    return push(a, w, &range, range.start < range.end, 0);
}

/* Leaves the current frame for its images, unless every row of it was sampled. */
static status push_images(sa *a, walk *w) {
    row_range rows = w->current.range, images[SYMBOL_COUNT];
    if (w->current.level + 1 >= a->header.sample || w->listed == rows.end - rows.start)
        return STATUS_OK;
    while (rows.start < rows.end) {
        uint32_t count;
        TRY(reader_images(&a->reader, &rows, images, &count));
        TRY(push(a, w, images, count, w->current.level + 1));
    }
    return STATUS_OK;
}

status walk_next(sa *a, walk *w, uint32_t max_rows, uint32_t *slots, uint32_t *count) {
    for (*count = 0; *count == 0; w->listed += *count) {
        if (w->unlisted.start == w->unlisted.end) {
            TRY(push_images(a, w));
            w->current = w->depth ? w->stack[--w->depth] : (walk_frame){0};
            w->unlisted = w->current.range;
            w->listed = 0;
            uint32_t rows = w->unlisted.end - w->unlisted.start;
            if (rows == 0)
                break;
            if (rows > w->rows_left)
                return STATUS_CORRUPT;
            w->rows_left -= rows;
        }
        TRY(reader_samples(&a->reader, &w->unlisted, max_rows, slots, count));
    }
    return STATUS_OK;
}

status walk_add_any_case(sa *a, walk *w, span pattern) {
    row_range ranges[2 * MAX_CASE_RANGES] = {{0, a->header.tree.rows}};
    row_range before[MAX_CASE_RANGES];
    uint32_t count = 1;
    for (size_t left = pattern.length; left > 0 && count > 0 && count <= MAX_CASE_RANGES; left--) {
        uint8_t byte = pattern.bytes[left - 1], cases[] = {byte, byte ^ 0x20};
        uint32_t case_count = (unsigned)((byte | 0x20) - 'a') < 26 ? 2 : 1,
                 tries = count * case_count;
        memcpy(before, ranges, count * sizeof *ranges);
        count = 0;
        for (uint32_t i = 0; i < tries; i++) {
            ranges[count] = before[i / case_count];
            TRY(reader_search(&a->reader, (span){&cases[i % case_count], 1}, &ranges[count]));
            count += ranges[count].start < ranges[count].end;
        }
    }
    for (uint32_t i = 0; i < count; i++)
        TRY(walk_add(a, w, ranges[i]));
    return STATUS_OK;
}

status sa_position(sa *a, uint32_t slot, uint32_t distance, position *at, record *r,
                   bool *nearest) {
    const piece *listed;
    const record_page *page;
    uint32_t page_number;
    TRY(sa_slot_owner(a, slot, &at->record, &page_number));
    TRY(records_page(a, page_number, &page));
    *r = record_page_get(a, page, page_number,
                         at->record - a->directory.entries[page_number].first_record);
    TRY(pieces_with_slot(a, slot, &listed));
    piece p = listed ? *listed : (piece){at->record, 0, r->length, r->first_slot};
    uint64_t within = (uint64_t)(slot - p.first_slot) * a->header.sample + distance;
    *nearest = within < p.length;
    at->offset = (uint32_t)(p.offset + within);
    return p.offset + within < r->length ? STATUS_OK : STATUS_CORRUPT;
}

status sa_locate(sa *a, uint32_t row, position *at, record *r) {
    for (uint32_t distance = 0; distance < a->header.sample; distance++) {
        uint32_t symbol, slot;
        bool nearest;
        TRY(reader_step(&a->reader, row, &symbol, &row, &slot));
        if (slot != NO_SAMPLE)
            return sa_position(a, slot, distance, at, r, &nearest);
    }
    return STATUS_CORRUPT;
}
