/* Passes over memory that may be so long that an interrupt could not wait for them. Each polls
 * between pieces, so one of a single piece costs nothing extra and cannot be interrupted. */
#ifndef DYNSA_BASE_LONG_BYTES_H
#define DYNSA_BASE_LONG_BYTES_H

#include <string.h>

#include "base/buffer.h"

/* For a pass at about the speed of memcpy(). */
enum { PIECE_BYTES = 1 << 18 };

/* For a loop that has moved from `from` to `to`: polls if that has ended a piece. */
static inline status poll_between(const host *h, size_t from, size_t to) {
    return (from ^ to) < PIECE_BYTES ? STATUS_OK : host_poll(h);
}

status bytes_move_in_pieces(const host *h, uint8_t *to, const uint8_t *from, size_t length);

/* As memmove(). */
static inline status bytes_move(const host *h, void *to, const void *from, size_t length) {
    if (length > PIECE_BYTES)
        return bytes_move_in_pieces(h, to, from, length);
    if (length > 0)
        memmove(to, from, length);
    return STATUS_OK;
}

status bytes_fill(const host *h, void *to, uint8_t byte, size_t length);

/* host_zalloc() into the pointer at `items` (pass &array), which a failure sets to NULL. */
status alloc_zeroed(const host *h, void *items, size_t count, size_t size);

status bytes_are_ascii(const host *h, span bytes, bool *are_ascii);

#endif
