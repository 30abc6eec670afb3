#include "base/bits.h"

void bits_put_wide(bit_writer *w, uint64_t value, unsigned width) {
    unsigned low = MIN(width, 32);
    bits_put(w, low_bits(value, low), low);
    bits_put(w, low_bits(value >> low, width - low), width - low);
}

void bits_put_code(bit_writer *w, uint64_t value, unsigned order) {
    unsigned beyond = bit_width(value >> order);
    unsigned width = order + beyond - (beyond != 0);
    if (beyond + 1 + width <= BITS_MAX_FIELD) {
        bits_put(w, (low_bits(value, width) << 1 | 1) << beyond, beyond + 1 + width);
        return;
    }
    bits_put_wide(w, 0, beyond);
    bits_put(w, 1, 1);
    bits_put_wide(w, value, width);
}

uint64_t bits_peek_tail(const bit_reader *r) {
    uint8_t tail[8] = {0};
    size_t at = r->bit / 8;
    if (at < r->source.length)
        memcpy(tail, r->source.bytes + at, r->source.length - at);
    return load_word(tail) >> r->bit % 8;
}

uint64_t bits_get_wide(bit_reader *r, unsigned width) {
    unsigned low = MIN(width, 32);
    uint64_t value = bits_get(r, low);
    return value | bits_get(r, width - low) << low;
}

uint64_t bits_get_long_code(bit_reader *r, unsigned order) {
    unsigned beyond = 0;
    while (order + beyond <= 64 && !bits_get(r, 1))
        beyond++;
    if (order + beyond > 64) {
        r->bit = r->source.length * 8 + 1;
        return 0;
    }
    if (beyond == 0)
        return bits_get_wide(r, order);
    unsigned width = order + beyond - 1;
    return bits_get_wide(r, width) | UINT64_C(1) << width;
}

/* One more bit of order lengthens the codes of the numbers that fit already, and shortens those of
 * the numbers that are two or more bits wider. */
unsigned bits_best_order(const uint32_t *with_width, size_t count) {
    unsigned order = 0;
    for (size_t fit = with_width[0]; order < 63; fit += with_width[++order])
        if (fit >= count - fit - with_width[order + 1])
            break;
    return order;
}
