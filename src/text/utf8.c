#include "text/utf8.h"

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

/* Passes up to `*characters` characters, and takes those that it passed off that number. */
static size_t pass_characters(span text, size_t *characters) {
    size_t at = 0, left = *characters;
    while (at < text.length && left > 0) {
        if (left >= LANES && ascii_block_at(text, at)) {
            at += LANES;
            left -= LANES;
        } else {
            at = utf8_next(text, at);
            left--;
        }
    }
    *characters = left;
    return at;
}

size_t utf8_count(span text) {
    size_t left = SIZE_MAX;
    pass_characters(text, &left);
    return SIZE_MAX - left;
}

size_t utf8_skip(span text, size_t characters) {
    return pass_characters(text, &characters);
}

bool utf8_is_valid(span text) {
    for (size_t at = 0; at < text.length;) {
        if (text.bytes[at] < 0x80 && ascii_block_at(text, at)) {
            at += LANES;
            continue;
        }
        uint32_t code;
        size_t length = utf8_decode(text, at, &code);
        if (length == 0)
            return false;
        at += length;
    }
    return true;
}
