/* Characters in text that should be UTF-8, but need not be.
 *
 * A "character" is what SQLite's length() and substr() count: a byte from C0 up with all the
 * continuation bytes that follow it, or any other single byte. NUL is a character too. */
#ifndef DYNSA_TEXT_UTF8_H
#define DYNSA_TEXT_UTF8_H

#include "base/buffer.h"

/* In valid UTF-8, every other byte starts a character. */
static inline bool utf8_is_continuation(uint8_t byte) {
    return (byte & 0xC0) == 0x80;
}

/* Whether a character starts at `offset`; true at the end. It looks back over continuation bytes,
 * so walk through a text with utf8_next instead. */
bool utf8_is_start(span text, size_t offset);

/* The end of the character that starts at `offset`, which is below text.length. */
static inline size_t utf8_next(span text, size_t offset) {
    if (text.bytes[offset++] >= 0xC0)
        while (offset < text.length && utf8_is_continuation(text.bytes[offset]))
            offset++;
    return offset;
}

typedef struct utf8_extent {
    size_t characters, bytes;
} utf8_extent;

/* Measures the first `most` characters, or all if there are fewer. This and utf8_validate() fail
 * only if they are interrupted. */
status utf8_pass(const host *h, span text, size_t most, utf8_extent *passed);

/* Decodes the well-formed sequence at `offset`, which is below text.length, and returns its
 * length. 0 if it is cut short, overlong, a surrogate or past U+10FFFF. */
static inline size_t utf8_decode(span text, size_t offset, uint32_t *code) {
    const uint8_t *p = text.bytes + offset;
    size_t left = text.length - offset;
    *code = p[0];
    if (p[0] < 0x80)
        return 1;
    if (p[0] < 0xC2 || left < 2 || !utf8_is_continuation(p[1]))
        return 0;
    *code = (p[0] & 0x1Fu) << 6 | (p[1] & 0x3Fu);
    if (p[0] < 0xE0)
        return 2;
    if (left < 3 || !utf8_is_continuation(p[2]))
        return 0;
    *code = *code << 6 | (p[2] & 0x3Fu);
    if (p[0] < 0xF0)
        return *code >= 0x800 && *code >> 11 != 0xD800 >> 11 ? 3 : 0;
    if (p[0] > 0xF4 || left < 4 || !utf8_is_continuation(p[3]))
        return 0;
    *code = (*code & 0x7FFF) << 6 | (p[3] & 0x3Fu);
    return *code >= 0x10000 && *code <= 0x10FFFF ? 4 : 0;
}

status utf8_validate(const host *h, span text, bool *is_valid);

#endif
