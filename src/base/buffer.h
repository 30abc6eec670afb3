/* Runs of bytes: a span borrows them, a buffer owns and grows them. */
#ifndef DYNSA_BASE_BUFFER_H
#define DYNSA_BASE_BUFFER_H

#include "base/host.h"

typedef struct span {
    const uint8_t *bytes; /* may be NULL when length is 0 */
    size_t length;
} span;

/* Starts as {0}. A failed call leaves the buffer as it was. */
typedef struct buffer {
    uint8_t *bytes;
    size_t length;
    size_t capacity;
} buffer;

/* Makes room for `extra` bytes after the present length. On success `bytes` is never NULL. */
status buffer_reserve(const host *h, buffer *b, size_t extra);
/* A long copy can be interrupted. */
status buffer_append(const host *h, buffer *b, const void *bytes, size_t length);
void buffer_free(const host *h, buffer *b);

static inline span buffer_span(const buffer *b) {
    return (span){b->bytes, b->length};
}

bool span_equal(span a, span b);

#endif
