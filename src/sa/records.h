/* The record table: from a slot, a record number or a row id to records.
 *
 * It is cut into pages by slot, so a slot names its page. A directory, read whole, has each page's
 * number of records and range of row ids. Pages are read on demand, into the cache. */
#ifndef DYNSA_SA_RECORDS_H
#define DYNSA_SA_RECORDS_H

#include "sa/record_page.h"

/* Loads the directory and the sets of dead records, which the inline functions need. */
status records_load(sa *a);
status records_save(sa *a);
void records_forget(sa *a);

status records_load_page(sa *a, uint32_t page);

/* A page that has records. It lasts until the cache is trimmed. */
static inline status records_page(sa *a, uint32_t page, const record_page **out) {
    directory_entry *entry = &a->directory.entries[page];
    if (!entry->page)
        TRY(records_load_page(a, page));
    *out = (record_page *)entry->page;
    return *out ? STATUS_OK : STATUS_NO_MEMORY;
}

/* The last record that starts at or before `slot`. That is its owner, unless an edit took it. */
static inline status records_number_at(sa *a, uint32_t slot, uint32_t *number) {
    uint32_t page_number = slot >> a->header.page_shift;
    if (page_number >= a->directory.count)
        return STATUS_CORRUPT;
    const directory_entry *entry = &a->directory.entries[page_number];
    *number = entry->first_record - 1;
    if (entry->count) {
        const record_page *page;
        TRY(records_page(a, page_number, &page));
        *number += record_page_rank(page, (uint32_t)low_bits(slot, a->header.page_shift));
    }
    return *number < a->header.records ? STATUS_OK : STATUS_CORRUPT;
}

/* The page that holds a record. */
uint32_t records_page_of(const sa *a, uint32_t number);

/* The same, mostly at once, for the owner of `slot`. */
static inline uint32_t records_page_near(const sa *a, uint32_t number, uint32_t slot) {
    if (slot >= a->header.first_edit_slot)
        return records_page_of(a, number);
    uint32_t at = slot >> a->header.page_shift;
    const directory_entry *entry = &a->directory.entries[at];
    return number >= entry->first_record ? at : entry->previous;
}

status records_get(sa *a, uint32_t number, record *out);

/* The numbers of the live records of a row. STATUS_CORRUPT if there are more than `room`. */
status records_of_row(sa *a, int64_t row, uint32_t *numbers, uint32_t room, uint32_t *count);

/* Gives them the next numbers and slots. */
status records_append(sa *a, const record *records, size_t count);

/* Changes a record's length, checksum and flags. */
status records_update(sa *a, uint32_t number, const record *changed);

#endif
