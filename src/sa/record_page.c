#include "sa/record_page.h"

#include "base/number_column.h"

/* The first bits of a page say which columns follow. */
enum { HAS_ROWS = 1, HAS_KINDS = 2, HAS_CHECKSUMS = 4, CONTENTS_BITS = 3, KIND_BITS = 16 };

static record_page *allocate(const host *h, uint32_t count, unsigned contents) {
    size_t each = sizeof(uint32_t) + sizeof(uint16_t) + (contents & HAS_ROWS ? 8 : 0) +
                  (contents & HAS_CHECKSUMS ? 8 : 0) + (contents & HAS_KINDS ? 2 : 0);
    size_t size = sizeof(record_page) + count * each;
    record_page *page = host_alloc(h, size, 1);
    if (!page)
        return NULL;
    *page = (record_page){.entry.bytes = (uint32_t)size, .count = count};
    uint64_t *next = (uint64_t *)(page + 1);
    if (contents & HAS_ROWS) {
        page->rows = (int64_t *)next;
        next += count;
    }
    if (contents & HAS_CHECKSUMS) {
        page->checksums = next;
        next += count;
    }
    page->lengths = (uint32_t *)next;
    page->starts = (uint16_t *)(page->lengths + count);
    page->kinds = contents & HAS_KINDS ? page->starts + count : NULL;
    return page;
}

static status read_extents(const sa_header *header, bit_reader *r, record_page *page) {
    column_reader lengths = column_start(r);
    for (uint32_t i = 0; i < page->count; i++) {
        uint64_t length = column_next(&lengths);
        if (length >= TREE_MAX_ROWS)
            return STATUS_CORRUPT;
        page->lengths[i] = (uint32_t)length;
    }
    uint64_t start = bits_get(r, header->page_shift);
    column_reader shifts = column_start(r);
    for (uint32_t i = 0; i < page->count; i++) {
        if (i > 0)
            start +=
                slots_for(page->lengths[i - 1], header->sample) + unzigzag(column_next(&shifts));
        if (start >> header->page_shift || (i > 0 && start <= page->starts[i - 1]))
            return STATUS_CORRUPT;
        page->starts[i] = (uint16_t)start;
    }
    return STATUS_OK;
}

static void end_run(record_page *page, uint32_t end) {
    if (page->run_count < RECORD_PAGE_RUNS)
        page->run_ends[page->run_count++] = (uint16_t)end;
}

static void read_identities(bit_reader *r, record_page *page) {
    page->first_row = (int64_t)unzigzag(bits_get_code(r, 0));
    if (page->rows) {
        column_reader steps = column_start(r);
        page->rows[0] = page->first_row;
        for (uint32_t i = 1; i < page->count; i++) {
            page->rows[i] = (int64_t)((uint64_t)page->rows[i - 1] + unzigzag(column_next(&steps)));
            if (page->rows[i] < page->rows[i - 1])
                end_run(page, i);
        }
    }
    end_run(page, page->count);
    if (page->kinds) {
        column_reader kinds = column_start(r);
        for (uint32_t i = 0; i < page->count; i++)
            page->kinds[i] = (uint16_t)column_next(&kinds);
    } else {
        page->kind = (uint16_t)bits_get(r, KIND_BITS);
    }
    for (uint32_t i = 0; page->checksums && i < page->count; i++)
        page->checksums[i] = bits_get(r, 1) ? bits_get_wide(r, 64) : 0;
}

status record_page_read(sa *a, uint32_t number, uint32_t count, record_page **out) {
    bit_reader r;
    TRY(sa_read(a, BLOCK_RECORD_PAGE, number, &r));
    record_page *page = allocate(a->host, count, (unsigned)bits_get(&r, CONTENTS_BITS));
    if (!page)
        return STATUS_NO_MEMORY;
    read_identities(&r, page);
    if (read_extents(&a->header, &r, page) != STATUS_OK || bits_overrun(&r)) {
        host_free(a->host, page);
        return STATUS_CORRUPT;
    }
    *out = page;
    return STATUS_OK;
}

static unsigned kind_of(const record *r) {
    return (unsigned)r->column << RECORD_FLAG_BITS | r->flags;
}

static void write_identities(bit_writer *w, const record *records, uint32_t count,
                             uint64_t *values) {
    unsigned contents = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (i > 0 &&
            (records[i].row <= records[i - 1].row || records[i].row - 1 > records[i - 1].row))
            contents |= HAS_ROWS;
        if (kind_of(&records[i]) != kind_of(records))
            contents |= HAS_KINDS;
        if (records[i].checksum)
            contents |= HAS_CHECKSUMS;
    }
    bits_put(w, contents, CONTENTS_BITS);
    bits_put_code(w, zigzag((uint64_t)records[0].row), 0);
    if (contents & HAS_ROWS) {
        for (uint32_t i = 1; i < count; i++)
            values[i - 1] = zigzag((uint64_t)records[i].row - (uint64_t)records[i - 1].row);
        column_put(w, values, count - 1);
    }
    if (contents & HAS_KINDS) {
        for (uint32_t i = 0; i < count; i++)
            values[i] = kind_of(&records[i]);
        column_put(w, values, count);
    } else {
        bits_put(w, kind_of(records), KIND_BITS);
    }
    for (uint32_t i = 0; contents & HAS_CHECKSUMS && i < count; i++) {
        bits_put(w, records[i].checksum != 0, 1);
        bits_put_wide(w, records[i].checksum, records[i].checksum ? 64 : 0);
    }
}

/* A record's first slot follows from the length of the one before, unless edits came between. */
static void write_extents(const sa_header *header, bit_writer *w, const record *records,
                          uint32_t count, uint64_t *values) {
    for (uint32_t i = 0; i < count; i++)
        values[i] = records[i].length;
    column_put(w, values, count);
    bits_put(w, low_bits(records[0].first_slot, header->page_shift), header->page_shift);
    for (uint32_t i = 1; i < count; i++)
        values[i - 1] = zigzag((uint64_t)records[i].first_slot - records[i - 1].first_slot -
                               slots_for(records[i - 1].length, header->sample));
    column_put(w, values, count - 1);
}

status record_page_write(sa *a, uint32_t number, const record *records, uint32_t count) {
    uint64_t *values = host_alloc(a->host, count, sizeof *values);
    buffer block = {0};
    bit_writer w;
    status s = values ? column_writer(a->host, &block, 5 * (count + 3), &w) : STATUS_NO_MEMORY;
    if (s == STATUS_OK) {
        write_identities(&w, records, count, values);
        write_extents(&a->header, &w, records, count, values);
        s = sa_write(a, BLOCK_RECORD_PAGE, number, column_bytes(&block, &w));
    }
    buffer_free(a->host, &block);
    host_free(a->host, values);
    return s;
}

record record_page_get(const sa *a, const record_page *page, uint32_t number, uint32_t i) {
    unsigned kind = record_page_kind(page, i);
    return (record){.row = record_page_row(page, i),
                    .checksum = page->checksums ? page->checksums[i] : 0,
                    .length = page->lengths[i],
                    .first_slot = (number << a->header.page_shift) + page->starts[i],
                    .column = (uint16_t)(kind >> RECORD_FLAG_BITS),
                    .flags = (uint8_t)low_bits(kind, RECORD_FLAG_BITS)};
}
