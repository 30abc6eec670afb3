#include "sa/search.h"

status sa_search_all(sa *const *arrays, size_t count, span pattern, row_range *ranges) {
    tree_reader *readers[READER_MAX_LANES];
    for (size_t i = 0; i < count; i++) {
        readers[i] = &arrays[i]->reader;
        ranges[i] = (row_range){0, arrays[i]->header.tree.rows};
    }
    return count ? reader_search_all(readers, count, pattern, ranges) : STATUS_OK;
}

static status owners_one_by_one(sa *a, uint32_t *slots, uint32_t count, uint32_t *numbers) {
    for (uint32_t i = 0; i < count; i++)
        TRY(sa_slot_owner(a, slots[i], &numbers[i], &slots[i]));
    return STATUS_OK;
}

/* Which way a slot goes is a coin toss where records are long, so the loops take no branch on it.
 */
status sa_slot_owners(sa *a, uint32_t *slots, uint32_t count, uint32_t *numbers) {
    static const record_page no_records;
    const directory_entry *entries = a->directory.entries;
    uint32_t shift = a->header.page_shift, in_page = (1U << shift) - 1, greatest = 0;
    uint32_t end = MIN(a->directory.count << shift, a->header.first_edit_slot);
    for (uint32_t i = 0; i < count; i++) {
        if (slots[i] >= end)
            return owners_one_by_one(a, slots, count, numbers);
        const directory_entry *entry = &entries[slots[i] >> shift];
        if ((entry->count != 0) != (entry->page != NULL))
            TRY(records_load_page(a, slots[i] >> shift));
        const record_page *page = entry->page ? (record_page *)entry->page : &no_records;
        __builtin_prefetch(&page->is_start[(slots[i] & in_page) / 64]);
        __builtin_prefetch(&page->before[(slots[i] & in_page) / 64]);
    }
    for (uint32_t i = 0; i < count; i++) {
        uint32_t at = slots[i] >> shift;
        const directory_entry *entry = &entries[at];
        const record_page *page = entry->page ? (record_page *)entry->page : &no_records;
        uint32_t starts = bitmap_rank(page->is_start, page->before, (slots[i] & in_page) + 1);
        numbers[i] = entry->first_record + starts - 1;
        slots[i] = at + ((entry->previous - at) & (0 - (starts == 0)));
        greatest = MAX(greatest, numbers[i]);
    }
    return greatest < a->header.records ? STATUS_OK : STATUS_CORRUPT;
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
