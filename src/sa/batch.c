#include "sa/batch.h"

#include <string.h>

#include "base/item_sort.h"

status batch_add(const host *h, batch *b, record r, span text) {
    if (text.length > INT32_MAX - b->text.length)
        return STATUS_TOO_BIG;
    TRY(host_reserve(h, &b->records, &b->capacity, b->count + 1, sizeof *b->records));
    TRY(buffer_reserve(h, &b->text, text.length));
    if (text.bytes)
        memcpy(b->text.bytes + b->text.length, text.bytes, text.length);
    r.start = (uint32_t)b->text.length;
    r.length = (uint32_t)text.length;
    b->text.length += text.length;
    b->records[b->count++] = r;
    return STATUS_OK;
}

void batch_free(const host *h, batch *b) {
    buffer_free(h, &b->text);
    host_free(h, b->records);
    *b = (batch){0};
}

static int compare_records(const void *left, const void *right) {
    const record *a = left, *b = right;
    return a->row != b->row ? (a->row < b->row ? -1 : 1) : a->column - b->column;
}

status batch_sort(const host *h, batch *b) {
    for (size_t i = 1; i < b->count; i++)
        if (compare_records(&b->records[i - 1], &b->records[i]) > 0)
            return item_sort(h, b->records, b->count, sizeof *b->records, compare_records);
    return STATUS_OK;
}
