#include "window_json.h"

#include <string.h>

enum { POLL_MASK = (1 << 16) - 1, EIGHT_DIGITS = 100000000 };

/* The decimal digits of a number below 10^8, one per byte, the first in the lowest. It is split
 * into fours, twos and ones; each multiplication and shift divides all the parts at once. */
static inline uint64_t spread_digits(uint32_t number) {
    uint64_t parts = number / 10000 | (uint64_t)(number % 10000) << 32;
    uint64_t quotients = parts * 10486 >> 20 & 0x0000007f0000007fu;
    parts = quotients | (parts - quotients * 100) << 16;
    quotients = parts * 103 >> 10 & 0x000f000f000f000fu;
    return quotients | (parts - quotients * 10) << 8;
}

/* Writes all digits but the first `skipped`. Stores eight bytes regardless. */
static inline char *write_digits(char *out, uint64_t digits, int skipped) {
    uint64_t characters = (digits | 0x3030303030303030u) >> 8 * skipped;
    if (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)
        characters = __builtin_bswap64(characters);
    memcpy(out, &characters, sizeof characters);
    return out + 8 - skipped;
}

static inline char *write_positive(char *out, uint32_t number) {
    bool is_long = number >= EIGHT_DIGITS;
    uint64_t digits = spread_digits(is_long ? number / EIGHT_DIGITS : number);
    out = write_digits(out, digits, __builtin_ctzll(digits) / 8);
    return is_long ? write_digits(out, spread_digits(number % EIGHT_DIGITS), 0) : out;
}

static status write_array(const host *h, const int32_t *order, size_t length, char *out) {
    *out++ = '[';
    for (size_t rank = 0; rank < length; rank++) {
        if ((rank & POLL_MASK) == POLL_MASK)
            TRY(host_poll(h));
        out = write_positive(out, (uint32_t)order[rank] + 1);
        *out++ = ',';
    }
    memcpy(out - (length > 0), "]", sizeof "]");
    return STATUS_OK;
}

status window_json(const window *w, char **json) {
    size_t width = 1; /* the comma */
    for (size_t largest = w->array.start + w->array.length; largest > 0; largest /= 10)
        width++;
    char *text = host_alloc(w->host, w->array.length * width + sizeof "[]" + sizeof(uint64_t), 1);
    if (!text)
        return STATUS_NO_MEMORY;
    status written = write_array(w->host, w->array.order, w->array.length, text);
    if (written == STATUS_OK)
        *json = text;
    else
        host_free(w->host, text);
    return written;
}
