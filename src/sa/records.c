#include "sa/records.h"

#include "base/number_column.h"
#include "sa/record_set.h"
#include "sa/row_table.h"

enum { FEW_RECORDS = 16 };

enum { COUNTS, LEAST_ROWS, ROW_SPANS, DIRECTORY_COLUMNS };

/* Fills in what follows from the stored fields. A page without records gets the range of the one
 * before, so that ranges can be searched. */
static void link_entries(directory *d) {
    uint32_t records = 0, previous = 0;
    int64_t greatest = INT64_MIN;
    d->ordered = 0;
    for (uint32_t i = 0; i < d->count; i++) {
        directory_entry *entry = &d->entries[i];
        entry->first_record = records;
        entry->previous = previous;
        if (entry->count == 0)
            entry->least_row = entry->greatest_row = greatest;
        else
            previous = i;
        if (d->ordered == i && entry->least_row >= greatest)
            d->ordered++;
        records += entry->count;
        greatest = entry->greatest_row;
    }
}

static status read_directory(sa *a, bit_reader *r) {
    directory *d = &a->directory;
    uint64_t records = 0, row = 0;
    column_reader column = column_start(r);
    for (uint32_t i = 0; i < d->count; i++) {
        uint64_t number = column_next(&column);
        if (number / 2 > 1U << a->header.page_shift)
            return STATUS_CORRUPT;
        records += d->entries[i].count = (uint32_t)(number / 2);
        d->entries[i].has_unusual = number & 1;
    }
    column = column_start(r);
    for (uint32_t i = 0; i < d->count; i++)
        d->entries[i].least_row = (int64_t)(row += unzigzag(column_next(&column)));
    column = column_start(r);
    for (uint32_t i = 0; i < d->count; i++)
        d->entries[i].greatest_row =
            (int64_t)((uint64_t)d->entries[i].least_row + column_next(&column));
    link_entries(d);
    return records == a->header.records && !bits_overrun(r) ? STATUS_OK : STATUS_CORRUPT;
}

status records_load(sa *a) {
    directory *d = &a->directory;
    TRY(record_sets_load(a));
    if (d->entries || a->header.records == 0)
        return STATUS_OK;
    bit_reader r;
    TRY(sa_read(a, BLOCK_DIRECTORY, 0, &r));
    uint64_t count = bits_get_code(&r, 0);
    if (count - 1 > MIN(a->header.slots >> a->header.page_shift, SA_MAX_SLOTS >> RECORD_PAGE_SHIFT))
        return STATUS_CORRUPT;
    if (!(d->entries = host_zalloc(a->host, count, sizeof *d->entries)))
        return STATUS_NO_MEMORY;
    d->count = (uint32_t)count;
    status s = read_directory(a, &r);
    if (s != STATUS_OK)
        records_forget(a);
    return s;
}

static uint64_t stored_field(const directory *d, uint32_t i, int column) {
    const directory_entry *entry = &d->entries[i];
    if (column == COUNTS)
        return (uint64_t)entry->count * 2 + entry->has_unusual;
    if (column == LEAST_ROWS)
        return zigzag((uint64_t)entry->least_row - (i ? (uint64_t)entry[-1].least_row : 0));
    return (uint64_t)entry->greatest_row - (uint64_t)entry->least_row;
}

status records_save(sa *a) {
    directory *d = &a->directory;
    if (!d->changed)
        return STATUS_OK;
    d->changed = false;
    uint64_t *values = host_alloc(a->host, d->count, sizeof *values);
    buffer block = {0};
    bit_writer w;
    status s = values ? column_writer(a->host, &block, DIRECTORY_COLUMNS * (d->count + 3), &w)
                      : STATUS_NO_MEMORY;
    if (s == STATUS_OK) {
        bits_put_code(&w, d->count, 0);
        for (int column = 0; column < DIRECTORY_COLUMNS; column++) {
            for (uint32_t i = 0; i < d->count; i++)
                values[i] = stored_field(d, i, column);
            column_put(&w, values, d->count);
        }
        s = sa_write(a, BLOCK_DIRECTORY, 0, column_bytes(&block, &w));
    }
    buffer_free(a->host, &block);
    host_free(a->host, values);
    return s;
}

static void drop_pages(sa *a) {
    for (uint32_t i = 0; i < a->directory.count; i++)
        cache_drop(a->setting->cache, a->directory.entries[i].page);
}

void records_forget(sa *a) {
    drop_pages(a);
    cache_drop(a->setting->cache, a->directory.owners);
    host_free(a->host, a->directory.entries);
    host_free(a->host, a->directory.by_row.slots);
    a->directory = (directory){0};
}

status records_load_page(sa *a, uint32_t page) {
    directory_entry *entry = &a->directory.entries[page];
    record_page *loaded;
    TRY(record_page_read(a, page, entry->count, &loaded));
    /* A page of long records is tiny, and every walk through them needs it. */
    return entry->count > FEW_RECORDS
               ? cache_add(a->setting->cache, &loaded->entry, NULL, &entry->page)
               : cache_add_lasting(a->setting->cache, &loaded->entry, &entry->page);
}

uint32_t records_page_of(const sa *a, uint32_t number) {
    uint32_t page = 0;
    for (uint32_t left = a->directory.count; left > 1; left -= left / 2)
        page += a->directory.entries[page + left / 2].first_record <= number ? left / 2 : 0;
    return page;
}

status records_get(sa *a, uint32_t number, record *out) {
    TRY(number < a->header.records ? records_load(a) : STATUS_CORRUPT);
    cache_trim(a->setting->cache);
    uint32_t at = records_page_of(a, number);
    const record_page *page;
    TRY(records_page(a, at, &page));
    *out = record_page_get(a, page, at, number - a->directory.entries[at].first_record);
    return STATUS_OK;
}

static status search_page(sa *a, uint32_t at, int64_t row, uint32_t *numbers, uint32_t room,
                          uint32_t *count, uint32_t *compared) {
    const directory_entry *entry = &a->directory.entries[at];
    const record_page *page;
    if (entry->count == 0 || row < entry->least_row || row > entry->greatest_row)
        return STATUS_OK;
    TRY(records_page(a, at, &page));
    for (uint32_t run = 0, i = 0; i < page->count; run++) {
        bool ascends = run < page->run_count;
        uint32_t end = ascends ? page->run_ends[run] : page->count;
        *compared += ascends ? bit_width(end - i) : end - i;
        for (uint32_t left = end - i; ascends && left > 1; left -= left / 2)
            i += record_page_row(page, i + left / 2) < row ? left / 2 : 0;
        for (; i < end && (!ascends || record_page_row(page, i) <= row); i++) {
            if (record_page_row(page, i) != row || !record_is_live(a, entry->first_record + i))
                continue;
            if (*count == room)
                return STATUS_CORRUPT;
            numbers[(*count)++] = entry->first_record + i;
        }
        i = end;
    }
    return STATUS_OK;
}

status records_of_row(sa *a, int64_t row, uint32_t *numbers, uint32_t room, uint32_t *count) {
    *count = 0;
    if (row < a->header.least_row || row > a->header.greatest_row)
        return STATUS_OK;
    TRY(records_load(a));
    if (row_table_pays(a))
        return row_table_find(a, row, numbers, room, count);
    cache_trim(a->setting->cache);
    const directory *d = &a->directory;
    uint32_t at = 0, compared = 0;
    for (uint32_t left = d->ordered; left > 1; left -= left / 2)
        at += d->entries[at + left / 2].greatest_row < row ? left / 2 : 0;
    for (; at < d->ordered && d->entries[at].least_row <= row; at++)
        TRY(search_page(a, at, row, numbers, room, count, &compared));
    for (at = d->ordered; at < d->count; at++)
        TRY(search_page(a, at, row, numbers, room, count, &compared));
    row_table_charge(a, compared);
    return STATUS_OK;
}

/* Unpacks a page into `records`, which has room for a full one. */
static status open_page(sa *a, uint32_t at, record *records) {
    const record_page *page;
    TRY(records_page(a, at, &page));
    for (uint32_t i = 0; i < page->count; i++)
        records[i] = record_page_get(a, page, at, i);
    return STATUS_OK;
}

static status store_page(sa *a, uint32_t at, const record *records, uint32_t count) {
    directory_entry *entry = &a->directory.entries[at], was = *entry;
    cache_drop(a->setting->cache, entry->page);
    entry->count = count;
    entry->least_row = entry->greatest_row = records[0].row;
    for (uint32_t i = 0; i < count; i++) {
        entry->least_row = MIN(entry->least_row, records[i].row);
        entry->greatest_row = MAX(entry->greatest_row, records[i].row);
        entry->has_unusual |= (records[i].flags & RECORD_UNUSUAL) != 0;
    }
    a->directory.changed |= count != was.count || entry->has_unusual != was.has_unusual;
    a->header.least_row = MIN(a->header.least_row, entry->least_row);
    a->header.greatest_row = MAX(a->header.greatest_row, entry->greatest_row);
    return record_page_write(a, at, records, count);
}

static void count_flags(sa_header *header, unsigned flags) {
    header->blobs += (flags & RECORD_BLOB) != 0;
    header->unusual += (flags & RECORD_UNUSUAL) != 0;
}

/* The directory has an entry for every slot that records took, though not for those of edits. */
static status extend_directory(sa *a, const record *records, size_t count) {
    directory *d = &a->directory;
    uint64_t slots = a->header.slots;
    for (size_t i = 0; i < count; i++)
        slots += slots_for(records[i].length, a->header.sample);
    if (slots >= SA_MAX_SLOTS)
        return STATUS_TOO_BIG;
    uint32_t pages = (uint32_t)(slots >> a->header.page_shift) + 1;
    if (pages == d->count)
        return STATUS_OK;
    drop_pages(a); /* their links are about to move */
    directory_entry *entries = host_zgrow(a->host, d->entries, d->count, pages, sizeof *entries);
    if (!entries)
        return STATUS_NO_MEMORY;
    d->entries = entries;
    d->count = pages;
    return STATUS_OK;
}

static status fill_pages(sa *a, const record *records, size_t count, record *page) {
    sa_header *header = &a->header;
    for (size_t done = 0; done < count;) {
        uint32_t at = header->slots >> header->page_shift, filled = a->directory.entries[at].count;
        if (filled)
            TRY(open_page(a, at, page));
        if (filled && page[filled - 1].first_slot >= header->slots)
            return STATUS_CORRUPT;
        for (; done < count && header->slots >> header->page_shift == at; done++) {
            page[filled] = records[done];
            page[filled++].first_slot = header->slots;
            header->slots += slots_for(records[done].length, header->sample);
            header->records++;
            count_flags(header, records[done].flags);
        }
        TRY(store_page(a, at, page, filled));
    }
    link_entries(&a->directory);
    return STATUS_OK;
}

status records_append(sa *a, const record *records, size_t count) {
    if (count == 0)
        return STATUS_OK;
    TRY(records_load(a));
    TRY(extend_directory(a, records, count));
    size_t room = MIN(a->header.records + count, (size_t)1 << a->header.page_shift);
    record *page = host_alloc(a->host, room, sizeof *page);
    status s = page ? fill_pages(a, records, count, page) : STATUS_NO_MEMORY;
    host_free(a->host, page);
    return s;
}

status records_update(sa *a, uint32_t number, const record *changed) {
    uint32_t at = records_page_of(a, number);
    const directory_entry *entry = &a->directory.entries[at];
    record *page = host_zalloc(a->host, entry->count, sizeof *page);
    status s = page ? open_page(a, at, page) : STATUS_NO_MEMORY;
    if (s == STATUS_OK) {
        record *stored = &page[number - entry->first_record];
        count_flags(&a->header, changed->flags & ~stored->flags);
        stored->length = changed->length;
        stored->checksum = changed->checksum;
        stored->flags = changed->flags;
        s = store_page(a, at, page, entry->count);
    }
    host_free(a->host, page);
    return s;
}
