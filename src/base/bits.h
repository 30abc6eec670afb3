/* Words and bit streams. Stored bits run from the lowest of the first byte, on any machine. */
#ifndef DYNSA_BASE_BITS_H
#define DYNSA_BASE_BITS_H

#include <string.h>

#include "base/buffer.h"
#include "base/cpu.h"

enum {
    BITS_MAX_FIELD = 56,
    BITS_SLACK = 8,      /* bytes that unchecked reads and all writes may touch past the end */
    BITS_CODE_BYTES = 17 /* the longest code of bits_put_code() */
};

static inline uint64_t little_endian(uint64_t word) {
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    return __builtin_bswap64(word);
#else
    return word;
#endif
}

static inline uint64_t load_word(const uint8_t *bytes) {
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return little_endian(word);
}

static inline void store_word(uint8_t *bytes, uint64_t word) {
    word = little_endian(word);
    memcpy(bytes, &word, sizeof word);
}

/* `count` is below 64. */
static inline uint64_t low_bits(uint64_t word, unsigned count) {
    return word & ((UINT64_C(1) << (count & 63)) - 1);
}

static inline unsigned bit_width(uint64_t value) {
    return (unsigned)(64 - __builtin_clzll(value | 1)) - (value == 0);
}

/* The branch is always predicted, and spares every caller a second, specialised copy. */
static inline unsigned count_ones(uint64_t word) {
    if (__builtin_expect(cpu.popcount, 1)) {
#if defined(__x86_64__)
        __asm__ volatile("popcnt %0, %0" : "+r"(word) : : "cc");
        return (unsigned)word;
#else
        return (unsigned)__builtin_popcountll(word);
#endif
    }
    word -= word >> 1 & 0x5555555555555555;
    word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333);
    return (unsigned)(((word + (word >> 4)) & 0x0f0f0f0f0f0f0f0f) * 0x0101010101010101 >> 56);
}

/* Small differences of either sign become small numbers. Arithmetic is modulo 2^64. */
static inline uint64_t zigzag(uint64_t difference) {
    return difference << 1 ^ (0 - (difference >> 63));
}

static inline uint64_t unzigzag(uint64_t number) {
    return number >> 1 ^ (0 - (number & 1));
}

/* ---- Bitmaps ---- */

static inline size_t bitmap_words(size_t bits) {
    return bits / 64 + 1; /* one more, so that a rank may point just past the end */
}

static inline bool bitmap_get(const uint64_t *words, size_t bit) {
    return words[bit / 64] >> bit % 64 & 1;
}

static inline void bitmap_set(uint64_t *words, size_t bit) {
    words[bit / 64] |= UINT64_C(1) << bit % 64;
}

/* Notes how many ones come before each word, for bitmap_rank(). There are fewer than 2^16. */
static inline void bitmap_index(const uint64_t *words, size_t count, uint16_t *before) {
    unsigned ones = 0;
    for (size_t i = 0; i < count; i++) {
        before[i] = (uint16_t)ones;
        ones += count_ones(words[i]);
    }
}

/* The number of ones before `bit`. */
static inline unsigned bitmap_rank(const uint64_t *words, const uint16_t *before, size_t bit) {
    return before[bit / 64] + count_ones(low_bits(words[bit / 64], bit % 64));
}

/* ---- Streams ---- */

/* An unchecked read of a field. */
static inline uint64_t bits_at(const uint8_t *bytes, size_t bit, unsigned width) {
    return low_bits(load_word(bytes + bit / 8) >> bit % 8, width);
}

/* Writes to room that the caller has reserved, BITS_SLACK included. Starts as {.at = room}. */
typedef struct bit_writer {
    uint8_t *at;
    uint64_t pending;
    unsigned pending_count;
} bit_writer;

/* `value` fits in `width` bits, which is at most BITS_MAX_FIELD. */
static inline void bits_put(bit_writer *w, uint64_t value, unsigned width) {
    w->pending |= value << w->pending_count;
    w->pending_count += width;
    store_word(w->at, w->pending);
    w->at += w->pending_count / 8;
    w->pending >>= w->pending_count & 56;
    w->pending_count %= 8;
}

/* Pads to a whole byte, and returns the end of what is written. */
static inline uint8_t *bits_align(bit_writer *w) {
    bits_put(w, 0, (8 - w->pending_count) % 8);
    return w->at;
}

/* Any width up to 64. */
void bits_put_wide(bit_writer *w, uint64_t value, unsigned width);

/* A code for numbers that are mostly near 2^order: how many bits the number has beyond `order`, in
 * unary, then its bits without a leading one that this implies. */
void bits_put_code(bit_writer *w, uint64_t value, unsigned order);

/* Reads untrusted bytes: past the end it gives zeros, and bits_overrun() tells. */
typedef struct bit_reader {
    span source;
    size_t bit;
} bit_reader;

uint64_t bits_peek_tail(const bit_reader *r);

/* At least the next 57 bits. */
static inline uint64_t bits_peek(const bit_reader *r) {
    if (__builtin_expect(r->bit / 8 + 8 > r->source.length, 0))
        return bits_peek_tail(r);
    return load_word(r->source.bytes + r->bit / 8) >> r->bit % 8;
}

static inline uint64_t bits_get(bit_reader *r, unsigned width) {
    uint64_t value = low_bits(bits_peek(r), width);
    r->bit += width;
    return value;
}

static inline bool bits_overrun(const bit_reader *r) {
    return r->bit > r->source.length * 8;
}

uint64_t bits_get_wide(bit_reader *r, unsigned width);
uint64_t bits_get_long_code(bit_reader *r, unsigned order);

static inline uint64_t bits_get_code(bit_reader *r, unsigned order) {
    uint64_t word = bits_peek(r);
    unsigned beyond = (unsigned)__builtin_ctzll(word | UINT64_C(1) << 63);
    if (__builtin_expect(2 * beyond + order >= BITS_MAX_FIELD, 0))
        return bits_get_long_code(r, order);
    unsigned implied = beyond != 0, width = order + beyond - implied;
    r->bit += beyond + 1 + width;
    return low_bits(word >> (beyond + 1), width) | (uint64_t)implied << width;
}

/* The order that gives the shortest codes, from how many of `count` numbers have each width. */
unsigned bits_best_order(const uint32_t *with_width, size_t count);

#endif
