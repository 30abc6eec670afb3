#include "sa/batch.h"

#include "base/item_sort.h"
#include "base/long_bytes.h"

/* Between these sizes an array grows in long strides: moving it costs as much as filling it did,
 * and room that is never touched costs nothing. */
static size_t ample(size_t needed, size_t item_bytes) {
    enum { FROM = 64 << 10, UP_TO = 6 << 20, STRIDE = 6 };
    size_t bytes = needed * item_bytes;
    return bytes >= FROM && bytes <= UP_TO ? needed * STRIDE : needed;
}

static int compare_records(const void *left, const void *right) {
    const record *a = left, *b = right;
    return a->row != b->row ? (a->row < b->row ? -1 : 1) : a->column - b->column;
}

status batch_add(const host *h, batch *b, record r, span text) {
    if (text.length > INT32_MAX - b->text.length)
        return STATUS_TOO_BIG;
    if (b->count == b->capacity)
        TRY(host_reserve(h, &b->records, &b->capacity, ample(b->count + 1, sizeof r), sizeof r));
    size_t length = b->text.length + text.length;
    if (length >= b->text.capacity)
        TRY(host_reserve(h, &b->text.bytes, &b->text.capacity,
                         b->count ? ample(length + 1, 1) : length + 1, 1));
    if (text.bytes)
        TRY(bytes_move(h, b->text.bytes + b->text.length, text.bytes, text.length));
    r.start = (uint32_t)b->text.length;
    r.length = (uint32_t)text.length;
    b->text.length += text.length;
    b->is_unsorted |= b->count > 0 && compare_records(&b->records[b->count - 1], &r) > 0;
    b->records[b->count++] = r;
    return STATUS_OK;
}

void batch_free(const host *h, batch *b) {
    buffer_free(h, &b->text);
    host_free(h, b->records);
    *b = (batch){0};
}

status batch_sort(const host *h, batch *b) {
    if (b->is_unsorted)
        TRY(item_sort(h, b->records, b->count, sizeof *b->records, compare_records));
    b->is_unsorted = false;
    return STATUS_OK;
}
