/* Each function lets a `wide_` loop do the whole vectors, and does the rest one by one. */
#include "tree/vector.h"

#include "base/cpu.h"
#include "base/host.h"

#if defined(__x86_64__)
#include <immintrin.h>
#define WIDE __attribute__((target("avx2,popcnt"))) static
enum { VECTOR_BYTES = 32, MASK_BITS = 2 };
#elif defined(__aarch64__)
#include <arm_neon.h>
#define WIDE static
enum { VECTOR_BYTES = 16, MASK_BITS = 8 };
#endif

#ifdef WIDE
enum { SHORTS = VECTOR_BYTES / 2, WORDS = VECTOR_BYTES / 4 };

#if defined(__x86_64__)
WIDE inline __m256i load(const void *values) {
    return _mm256_loadu_si256(values);
}

/* MASK_BITS ones for each of the next SHORTS values that is equal. */
WIDE inline uint64_t equal_mask(const uint16_t *values, uint16_t wanted) {
    __m256i equal = _mm256_cmpeq_epi16(load(values), _mm256_set1_epi16((short)wanted));
    return (uint32_t)_mm256_movemask_epi8(equal);
}

WIDE inline uint32_t count_above(const uint32_t *values, uint32_t bound) {
    __m256i above = _mm256_cmpgt_epi32(load(values), _mm256_set1_epi32((int)bound));
    return (uint32_t)__builtin_popcount((unsigned)_mm256_movemask_ps(_mm256_castsi256_ps(above)));
}

WIDE uint32_t wide_least(const uint32_t *values, size_t count) {
    __m256i least = load(values + count - WORDS);
    for (size_t i = 0; i + WORDS < count; i += WORDS)
        least = _mm256_min_epu32(least, load(values + i));
    __m128i half = _mm_min_epu32(_mm256_castsi256_si128(least), _mm256_extracti128_si256(least, 1));
    half = _mm_min_epu32(half, _mm_shuffle_epi32(half, 0x4e));
    return (uint32_t)_mm_cvtsi128_si32(_mm_min_epu32(half, _mm_shuffle_epi32(half, 0xb1)));
}

WIDE void wide_add_from(uint32_t *values, size_t count, uint32_t first, uint32_t amount) {
    __m256i place = _mm256_setr_epi32(1, 2, 3, 4, 5, 6, 7, 8);
    for (size_t i = 0; i < count; i += WORDS) {
        __m256i wanted = _mm256_cmpgt_epi32(place, _mm256_set1_epi32((int)first));
        __m256i added = _mm256_and_si256(wanted, _mm256_set1_epi32((int)amount));
        _mm256_storeu_si256((void *)(values + i), _mm256_add_epi32(load(values + i), added));
        place = _mm256_add_epi32(place, _mm256_set1_epi32(WORDS));
    }
}
#else
WIDE inline uint64_t equal_mask(const uint16_t *values, uint16_t wanted) {
    uint8x8_t equal = vmovn_u16(vceqq_u16(vld1q_u16(values), vdupq_n_u16(wanted)));
    return vget_lane_u64(vreinterpret_u64_u8(equal), 0);
}

WIDE inline uint32_t count_above(const uint32_t *values, uint32_t bound) {
    return 0 - vaddvq_u32(vcgtq_u32(vld1q_u32(values), vdupq_n_u32(bound)));
}

WIDE uint32_t wide_least(const uint32_t *values, size_t count) {
    uint32x4_t least = vld1q_u32(values + count - WORDS);
    for (size_t i = 0; i + WORDS < count; i += WORDS)
        least = vminq_u32(least, vld1q_u32(values + i));
    return vminvq_u32(least);
}

WIDE void wide_add_from(uint32_t *values, size_t count, uint32_t first, uint32_t amount) {
    uint32x4_t place = {0, 1, 2, 3};
    for (size_t i = 0; i < count; i += WORDS) {
        uint32x4_t added = vandq_u32(vcgeq_u32(place, vdupq_n_u32(first)), vdupq_n_u32(amount));
        vst1q_u32(values + i, vaddq_u32(vld1q_u32(values + i), added));
        place = vaddq_u32(place, vdupq_n_u32(WORDS));
    }
}
#endif

/* These take at least one vector, and end with a vector that overlaps the one before. */

WIDE uint32_t wide_count_equal(const uint16_t *values, size_t count, uint16_t wanted) {
    size_t i = 0;
    uint32_t bits = 0;
    for (; i + SHORTS < count; i += SHORTS)
        bits += (uint32_t)__builtin_popcountll(equal_mask(values + i, wanted));
    uint64_t last = equal_mask(values + count - SHORTS, wanted) >> (i + SHORTS - count) * MASK_BITS;
    return (bits + (uint32_t)__builtin_popcountll(last)) / MASK_BITS;
}

WIDE size_t wide_find_first(const uint16_t *values, size_t count, uint16_t wanted) {
    for (size_t i = 0; i < count; i += SHORTS) {
        size_t at = MIN(i, count - SHORTS);
        uint64_t mask = equal_mask(values + at, wanted);
        if (mask)
            return at + (size_t)__builtin_ctzll(mask) / MASK_BITS;
    }
    return count;
}

WIDE size_t wide_find_last(const uint16_t *values, size_t count, uint16_t wanted) {
    for (size_t end = count; end > 0;) {
        end -= MIN(end, SHORTS);
        uint64_t mask = equal_mask(values + end, wanted);
        if (mask)
            return end + (size_t)(64 - __builtin_clzll(mask)) / MASK_BITS;
    }
    return 0;
}

/* Takes whole vectors. */
WIDE uint32_t wide_count_above(const uint32_t *values, size_t count, uint32_t bound) {
    uint32_t above = 0;
    for (size_t i = 0; i < count; i += WORDS)
        above += count_above(values + i, bound);
    return above;
}
#endif

uint32_t vector_count_equal(const uint16_t *values, size_t count, uint16_t wanted) {
#ifdef WIDE
    if (cpu.vectors && count >= SHORTS)
        return wide_count_equal(values, count, wanted);
#endif
    uint32_t equal = 0;
    for (size_t i = 0; i < count; i++)
        equal += values[i] == wanted;
    return equal;
}

size_t vector_find_first(const uint16_t *values, size_t count, uint16_t wanted) {
#ifdef WIDE
    if (cpu.vectors && count >= SHORTS)
        return wide_find_first(values, count, wanted);
#endif
    size_t i = 0;
    while (i < count && values[i] != wanted)
        i++;
    return i;
}

size_t vector_find_last(const uint16_t *values, size_t count, uint16_t wanted) {
#ifdef WIDE
    if (cpu.vectors && count >= SHORTS)
        return wide_find_last(values, count, wanted);
#endif
    while (count > 0 && values[count - 1] != wanted)
        count--;
    return count;
}

uint32_t vector_count_at_most(const uint32_t *values, size_t count, uint32_t bound) {
    size_t i = 0;
    uint32_t above = 0;
#ifdef WIDE
    if (cpu.vectors) {
        i = count / WORDS * WORDS;
        above = wide_count_above(values, i, bound);
    }
#endif
    for (; i < count; i++)
        above += values[i] > bound;
    return (uint32_t)count - above;
}

uint32_t vector_least(const uint32_t *values, size_t count) {
#ifdef WIDE
    if (cpu.vectors && count >= WORDS)
        return wide_least(values, count);
#endif
    uint32_t least = UINT32_MAX;
    for (size_t i = 0; i < count; i++)
        least = MIN(least, values[i]);
    return least;
}

void vector_add_from(uint32_t *values, size_t count, uint32_t first, uint32_t amount) {
#ifdef WIDE
    if (cpu.vectors) {
        wide_add_from(values, count, first, amount);
        return;
    }
#endif
    for (size_t i = first; i < count; i++)
        values[i] += amount;
}
