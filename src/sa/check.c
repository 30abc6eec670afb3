#include "sa/check.h"

#include "base/long_bytes.h"
#include "sa/extract.h"
#include "sa/filter.h"
#include "sa/record_set.h"
#include "sa/search.h"
#include "sa/sorter.h"
#include "tree/editor.h"

static status check_nodes(sa *a, uint64_t *blocks) {
    tree_editor *e;
    uint64_t nodes;
    TRY(editor_open(a->host, &a->store, &a->setting->shape, &a->header.tree, &e));
    status s = editor_check(e, &nodes);
    editor_close(e);
    *blocks += nodes;
    return s;
}

/* The directory and the header must cover what the pages hold, dead records included. */
static status check_pages(sa *a, uint64_t *blocks) {
    const sa_header *header = &a->header;
    uint64_t masked_bytes = 0;
    TRY(records_load(a));
    for (uint32_t at = 0; at < a->directory.count; at++) {
        const directory_entry *entry = &a->directory.entries[at];
        *blocks += entry->count > 0;
        for (uint32_t i = 0, number = entry->first_record; i < entry->count; i++, number++) {
            record r;
            TRY(records_get(a, number, &r));
            bool masked = record_set_has(&a->masked, number);
            masked_bytes += masked ? r.length : 0;
            if (r.row < MAX(entry->least_row, header->least_row) ||
                r.row > MIN(entry->greatest_row, header->greatest_row) ||
                (r.flags & RECORD_UNUSUAL && !(entry->has_unusual && header->unusual)) ||
                (r.flags & RECORD_BLOB && !header->blobs) ||
                (masked && record_set_has(&a->removed, number)))
                return STATUS_CORRUPT;
        }
    }
    *blocks +=
        (header->records > 0) + (header->pieces > 0) + (header->masked > 0) + (header->removed > 0);
    return masked_bytes == header->masked_bytes ? STATUS_OK : STATUS_CORRUPT;
}

/* The sample of each position of a record; each must lead back to it. */
static status list_samples(sa *a, uint32_t number, const record *r, uint32_t *samples) {
    TRY(bytes_fill(a->host, samples, 0xff, slots_for(r->length, 1) * sizeof *samples));
    for (uint32_t offset = 0, slot = 0;; offset++) {
        position at;
        record found;
        bool nearest;
        TRY(pieces_next_sample(a, number, r, &offset, &slot));
        if (offset >= r->length)
            return STATUS_OK;
        TRY(sa_position(a, slot, 0, &at, &found, &nearest));
        if (at.record != number || at.offset != offset || slot >= a->header.slots)
            return STATUS_CORRUPT;
        samples[offset] = slot;
        if (slot % 4096 == 0)
            TRY(host_poll(a->host));
    }
}

typedef struct comparison {
    sorter *sorter; /* with every position sampled */
    uint32_t *samples;
    row_room stored, sorted;
    leaf_scratch scratch;
} comparison;

static status compare_rows(sa *a, const batch *text, comparison *c) {
    uint32_t *next = c->samples;
    for (uint32_t number = 0, i = 0; i < text->count; number++) {
        if (record_set_has(&a->removed, number))
            continue;
        TRY(list_samples(a, number, &text->records[i], next));
        next += slots_for(text->records[i++].length, 1);
    }
    /* The order of a very long text can pass 2 GiB, which is the most that SQLite allocates. */
    const host *memory = text->text.length > 128 << 20 ? &system_host : a->host;
    TRY(sorter_open(memory, text, 1, a->host, &c->sorter));
    if (sorter_row_count(c->sorter) != a->header.tree.rows)
        return STATUS_CORRUPT;
    TRY(sorter_sort(c->sorter, SORT_INTERRUPTIBLY, a->host));
    sorter_cursor cursor = sorter_seek(c->sorter, 0);
    row_arrays stored = rows_in(&c->stored, 0);
    for (uint32_t row = 0; row < a->header.tree.rows; row += stored.count) {
        row_arrays sorted = rows_in(&c->sorted, 0);
        TRY(host_poll(a->host));
        TRY(reader_unpack(&a->reader, row, &c->scratch, &stored, &row));
        sorter_rows(&cursor, &sorted, stored.count);
        bool equal = true;
        for (uint32_t i = 0; i < sorted.count; i++) {
            uint32_t sample = sorted.samples[i];
            equal &= stored.symbols[i] == sorted.symbols[i] && stored.lcps[i] == sorted.lcps[i] &&
                     stored.samples[i] == (sample == NO_SAMPLE ? sample : c->samples[sample]);
        }
        if (!equal)
            return STATUS_CORRUPT;
    }
    return STATUS_OK;
}

static status check_rows(sa *a, const batch *text) {
    comparison *c = host_alloc(a->host, 1, sizeof *c);
    if (!c)
        return STATUS_NO_MEMORY;
    c->sorter = NULL;
    c->samples = host_alloc(a->host, text->text.length + text->count, sizeof *c->samples);
    status s = c->samples ? compare_rows(a, text, c) : STATUS_NO_MEMORY;
    sorter_close(c->sorter);
    host_free(a->host, c->samples);
    host_free(a->host, c);
    return s;
}

status sa_check(sa *a, batch *text, uint64_t *blocks, const char **problem) {
    *problem = "a tree node is missing or damaged, or disagrees with its parent";
    TRY(check_nodes(a, blocks));
    *problem = "a tree's record table is missing or damaged";
    TRY(check_pages(a, blocks));
    *problem = "a tree does not spell its records";
    TRY(sa_extract(a, true, text));
    *problem = "a tree's filter is missing or damaged, or rules out some of its text";
    TRY(filter_check(a, text, blocks));
    *problem = "a tree's order, LCP values or samples differ from a fresh sort";
    return check_rows(a, text);
}
