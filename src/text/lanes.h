/* Sixteen bytes at once. The compiler turns these vectors into SSE2, NEON or plain words.
 * Comparing two gives FF in each lane where the comparison holds. */
#ifndef DYNSA_TEXT_LANES_H
#define DYNSA_TEXT_LANES_H

#include <stdint.h>
#include <string.h>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

enum { LANES = 16 };

typedef uint8_t lanes __attribute__((vector_size(LANES)));

static inline lanes lanes_load(const uint8_t *bytes) {
    lanes v;
    memcpy(&v, bytes, sizeof v);
    return v;
}

/* Bit i is the top bit of lane i. */
static inline unsigned lanes_top_bits(lanes v) {
#ifdef __SSE2__
    return (unsigned)_mm_movemask_epi8((__m128i)v);
#else
    uint64_t halves[2];
    unsigned bits = 0;
    memcpy(halves, &v, sizeof v);
    for (unsigned i = 0; i < 2; i++) {
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
        halves[i] = __builtin_bswap64(halves[i]);
#endif
        /* The product gathers the eight top bits in its highest byte. */
        bits |= (unsigned)((halves[i] & 0x8080808080808080u) * 0x0002040810204081u >> 56) << 8 * i;
    }
    return bits;
#endif
}

#endif
