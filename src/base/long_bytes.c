#include "base/long_bytes.h"

#include "base/bits.h"

status bytes_move_in_pieces(const host *h, uint8_t *to, const uint8_t *from, size_t length) {
    bool from_the_end = (uintptr_t)to - (uintptr_t)from < length;
    for (size_t done = 0; done < length; done += PIECE_BYTES) {
        size_t piece = MIN(length - done, PIECE_BYTES);
        size_t at = from_the_end ? length - done - piece : done;
        memmove(to + at, from + at, piece);
        TRY(host_poll(h));
    }
    return STATUS_OK;
}

status bytes_fill(const host *h, void *to, uint8_t byte, size_t length) {
    size_t done = 0;
    for (; length - done > PIECE_BYTES; done += PIECE_BYTES) {
        memset((char *)to + done, byte, PIECE_BYTES);
        TRY(host_poll(h));
    }
    memset((char *)to + done, byte, length - done);
    return STATUS_OK;
}

status alloc_zeroed(const host *h, void *items, size_t count, size_t size) {
    void *block = host_alloc(h, count, size);
    status s = block ? bytes_fill(h, block, 0, count * size) : STATUS_NO_MEMORY;
    if (s != STATUS_OK) {
        host_free(h, block);
        block = NULL;
    }
    memcpy(items, &block, sizeof block);
    return s;
}

status bytes_are_ascii(const host *h, span bytes, bool *are_ascii) {
    uint64_t all_bits = 0;
    for (size_t at = 0;;) {
        size_t end = MIN(at + PIECE_BYTES, bytes.length);
        for (; at + 16 <= end; at += 16)
            all_bits |= load_word(bytes.bytes + at) | load_word(bytes.bytes + at + 8);
        for (; at < end; at++)
            all_bits |= bytes.bytes[at];
        *are_ascii = !(all_bits & 0x8080808080808080);
        if (at == bytes.length || !*are_ascii)
            return STATUS_OK;
        TRY(host_poll(h));
    }
}
