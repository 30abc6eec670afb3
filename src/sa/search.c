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

status sa_search_owner(sa *a, uint32_t slot, uint32_t *number) {
    const piece *p = NULL;
    if (slot >= a->header.first_edit_slot)
        TRY(pieces_with_slot(a, slot, &p));
    if (!p)
        return records_number_at(a, slot, number);
    *number = p->record;
    return STATUS_OK;
}

status sa_position(sa *a, uint32_t slot, uint32_t distance, position *at, record *r,
                   bool *nearest) {
    const piece *listed;
    const record_page *page;
    owner_map map;
    TRY(owner_map_get(a, 1, &map));
    TRY(sa_slot_owner(a, &map, slot, &at->record));
    uint32_t page_number = records_page_near(a, at->record, slot);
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
