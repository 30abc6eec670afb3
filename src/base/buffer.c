#include "base/buffer.h"

#include "base/long_bytes.h"

status buffer_reserve(const host *h, buffer *b, size_t extra) {
    if (extra > SIZE_MAX - b->length)
        return STATUS_NO_MEMORY;
    return host_reserve(h, &b->bytes, &b->capacity, MAX(b->length + extra, 1), 1);
}

status buffer_append(const host *h, buffer *b, const void *bytes, size_t length) {
    TRY(buffer_reserve(h, b, length));
    TRY(bytes_move(h, b->bytes + b->length, bytes, length));
    b->length += length;
    return STATUS_OK;
}

void buffer_free(const host *h, buffer *b) {
    host_free(h, b->bytes);
    *b = (buffer){0};
}

bool span_equal(span a, span b) {
    return a.length == b.length && (a.length == 0 || memcmp(a.bytes, b.bytes, a.length) == 0);
}
