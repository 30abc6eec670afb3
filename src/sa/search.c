#include "sa/search.h"

#include "sa/filter.h"

status sa_search_all(sa *const *arrays, size_t count, span pattern, row_range *ranges) {
    tree_reader *readers[READER_MAX_LANES];
    for (size_t i = 0; i < count; i++) {
        readers[i] = &arrays[i]->reader;
        ranges[i] = (row_range){0, arrays[i]->header.tree.rows};
    }
    if (count > 1)
        TRY(filter_rule_out(arrays, count, pattern, ranges));
    return count ? reader_search_all(readers, count, pattern, ranges) : STATUS_OK;
}

/* Where records are long, it is a coin toss whether a page has any, and whether a slot's record
 * starts in it. So these loops take no branch on that. */
static inline const record_page *page_or_empty(const directory_entry *entry) {
    static const record_page empty;
    uintptr_t missing = 0 - (uintptr_t)(entry->page == NULL);
    return (const record_page *)((uintptr_t)entry->page | ((uintptr_t)&empty & missing)); // NOLINT
}

void sa_prefetch_owners(const sa *a, const uint32_t *slots, uint32_t count) {
    uint32_t shift = a->header.page_shift, last = a->directory.count - 1;
    for (uint32_t i = 0; a->directory.count > 0 && i < count; i++) {
        const directory_entry *entry = &a->directory.entries[MIN(slots[i] >> shift, last)];
        const record_page *page = page_or_empty(entry);
        size_t word = low_bits(slots[i], shift) / 64;
        __builtin_prefetch(&page->first_row);
        if (record_page_has_map(entry->count)) {
            __builtin_prefetch(&page->map->is_start[word]);
            __builtin_prefetch(&page->map->before[word]);
        } else {
            __builtin_prefetch(&page->lasts[RECORD_PAGE_FEW - 1]);
        }
    }
}

status sa_slot_owners(sa *a, const uint32_t *slots, uint32_t count, uint32_t *numbers,
                      uint32_t *pages) {
    const directory_entry *entries = a->directory.entries;
    uint32_t shift = a->header.page_shift, in_page = (1U << shift) - 1;
    uint32_t end = MIN(a->directory.count << shift, a->header.first_edit_slot);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t slot = slots[i], at = slot >> shift;
        if (slot >= end || (entries[at].count != 0) != (entries[at].page != NULL)) {
            TRY(sa_slot_owner(a, slot, &numbers[i], &pages[i]));
            continue;
        }
        const record_page *page = page_or_empty(&entries[at]);
        uint32_t starts =
            MIN(record_page_rank(page, entries[at].count, slot & in_page), entries[at].count);
        uint32_t number = numbers[i] = entries[at].first_record + starts - 1;
        pages[i] = at + ((entries[at].previous - at) & (0 - (starts == 0)));
        if (number >= a->header.records)
            return STATUS_CORRUPT;
    }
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
