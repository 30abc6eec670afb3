#include "text/utf8.h"

#include "base/long_bytes.h"
#include "text/lanes.h"

bool utf8_is_start(span text, size_t offset) {
    if (offset >= text.length || !utf8_is_continuation(text.bytes[offset]))
        return true;
    while (offset > 0 && utf8_is_continuation(text.bytes[offset]))
        offset--;
    return text.bytes[offset] < 0xC0;
}

static bool ascii_block_at(span text, size_t offset) {
    return text.length - offset >= LANES && !lanes_top_bits(lanes_load(text.bytes + offset));
}

status utf8_pass(const host *h, span text, size_t most, utf8_extent *passed) {
    size_t at = 0, left = most;
    while (at < text.length && left > 0) {
        if (at > 0)
            TRY(host_poll(h));
        for (size_t end = MIN(at + PIECE_BYTES, text.length); at < end && left > 0;) {
            if (left >= LANES && ascii_block_at(text, at)) {
                at += LANES;
                left -= LANES;
            } else {
                at = utf8_next(text, at);
                left--;
            }
        }
    }
    *passed = (utf8_extent){most - left, at};
    return STATUS_OK;
}

status utf8_validate(const host *h, span text, bool *is_valid) {
    size_t length = 1;
    for (size_t at = 0; at < text.length && length > 0;) {
        if (at > 0)
            TRY(host_poll(h));
        for (size_t end = MIN(at + PIECE_BYTES, text.length); at < end && length > 0;
             at += length) {
            uint32_t code;
            bool is_block = text.bytes[at] < 0x80 && ascii_block_at(text, at);
            length = is_block ? LANES : utf8_decode(text, at, &code);
        }
    }
    *is_valid = length > 0;
    return STATUS_OK;
}
