#include "index/overlay.h"

#include "base/bits.h"
#include "base/long_bytes.h"

enum {
    GRAM = 8,
    GRAMS_PER_POLL = 1 << 15,
    SCANS_PER_FILTER = 8, /* hashing the text costs about as much as this many scans */
    KEPT_BYTES = 1 << 20
};

static void drop_filter(const host *h, overlay *o) {
    host_free(h, o->filter);
    o->filter = NULL;
    o->filter_bits = 0;
    o->filtered = o->unfiltered_scans = 0;
}

static void drop_replaced(const host *h, overlay *o) {
    batch *b = &o->records;
    size_t count = b->count;
    batch_clear(b);
    for (size_t i = 0; i < count; i++) {
        record r = b->records[i];
        if (r.flags & RECORD_REPLACED)
            continue;
        if (b->count == 0 || b->records[b->count - 1].row != r.row)
            row_map_place(&o->rows, r.row)->value = (uint32_t)b->count + 1;
        memmove(b->text.bytes + b->text.length, b->text.bytes + r.start, r.length);
        r.start = (uint32_t)b->text.length;
        b->text.length += r.length;
        b->records[b->count++] = r;
    }
    o->replaced_size = 0;
    drop_filter(h, o);
}

status overlay_begin_row(const host *h, overlay *o, int64_t row) {
    batch *b = &o->records;
    row_entry *entry;
    o->least_row = o->rows.count ? MIN(o->least_row, row) : row;
    o->greatest_row = o->rows.count ? MAX(o->greatest_row, row) : row;
    TRY(row_map_add(h, &o->rows, row, &entry));
    for (size_t i = entry->value; i > 0 && i <= b->count && b->records[i - 1].row == row; i++) {
        b->records[i - 1].flags |= RECORD_REPLACED;
        o->live_bytes -= b->records[i - 1].length;
        o->replaced_size += b->records[i - 1].length + 1;
    }
    entry->value = 0;
    if (2 * o->replaced_size > b->text.length + b->count)
        drop_replaced(h, o);
    return STATUS_OK;
}

status overlay_add(const host *h, overlay *o, const folded_value *value) {
    TRY(batch_add(h, &o->records, value->record, value->text));
    row_entry *entry = row_map_place(&o->rows, value->record.row);
    if (entry->value == 0)
        entry->value = (uint32_t)o->records.count;
    o->live_bytes += value->text.length;
    return STATUS_OK;
}

void overlay_clear(const host *h, overlay *o) {
    if (o->records.text.capacity + o->records.capacity * sizeof(record) > KEPT_BYTES)
        batch_free(h, &o->records);
    batch_clear(&o->records);
    row_map_clear(h, &o->rows);
    drop_filter(h, o);
    o->live_bytes = o->replaced_size = 0;
}

void overlay_free(const host *h, overlay *o) {
    batch_free(h, &o->records);
    row_map_free(h, &o->rows);
    drop_filter(h, o);
}

static size_t filter_bit(const overlay *o, const uint8_t *gram) {
    return (size_t)(load_word(gram) * 0x9e3779b97f4a7c15 >> (64 - o->filter_bits));
}

/* `*exists` is false if none covers all the text. Lack of memory only costs the scan. */
static status update_filter(const host *h, overlay *o, bool *exists) {
    span text = buffer_span(&o->records.text);
    unsigned bits = bit_width(text.length) + 2;
    *exists = false;
    if (o->filter_bits < bits) {
        if (++o->unfiltered_scans < SCANS_PER_FILTER)
            return STATUS_OK;
        drop_filter(h, o);
        status s = alloc_zeroed(h, &o->filter, bitmap_words((size_t)1 << bits), sizeof *o->filter);
        if (s != STATUS_OK)
            return s == STATUS_NO_MEMORY ? STATUS_OK : s;
        o->filter_bits = bits;
    }
    while (o->filtered + GRAM <= text.length) {
        bitmap_set(o->filter, filter_bit(o, text.bytes + o->filtered));
        if (++o->filtered % GRAMS_PER_POLL == 0)
            TRY(host_poll(h));
    }
    *exists = true;
    return STATUS_OK;
}

status overlay_scan_start(const host *h, overlay *o, const probe *p, overlay_scan *out) {
    span pattern = p->bytes, text = buffer_span(&o->records.text);
    bool may_occur = pattern.length <= text.length, has_filter = false;
    if (may_occur && pattern.length >= GRAM)
        TRY(update_filter(h, o, &has_filter));
    for (size_t at = 0; has_filter && may_occur && at + GRAM <= MIN(pattern.length, GRAMS_PER_POLL);
         at++)
        may_occur = bitmap_get(o->filter, filter_bit(o, pattern.bytes + at));
    *out = (overlay_scan){o, p, scan_start(h, text, pattern), may_occur ? 0 : o->records.count};
    return STATUS_OK;
}

status overlay_scan_next(overlay_scan *s, const record **out, uint32_t *offset) {
    const batch *b = &s->overlay->records;
    span pattern = s->probe->bytes;
    for (*out = NULL; !*out && s->record < b->count;) {
        size_t at = b->records[s->record].start;
        if (pattern.length)
            TRY(scan_next(&s->scanner, &at));
        if (at == SCAN_NONE)
            break;
        while (pattern.length && b->records[s->record].start + b->records[s->record].length <= at)
            s->record++;
        const record *r = &b->records[s->record];
        size_t end = r->start + r->length;
        /* A skip costs a pattern's length, so a match that runs out of its record earns none. */
        if (at + pattern.length > end)
            continue;
        if (!(r->flags & RECORD_REPLACED) && probe_accepts(s->probe, r->flags))
            *out = r;
        if (!*out || !offset || !pattern.length) {
            scan_skip(&s->scanner, end);
            s->record++;
        }
        if (offset)
            *offset = (uint32_t)(at - r->start);
    }
    return STATUS_OK;
}
