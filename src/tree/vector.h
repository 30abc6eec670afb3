/* The inner loops over unpacked arrays, by AVX2, NEON or plain C as base/cpu.h says. */
#ifndef DYNSA_TREE_VECTOR_H
#define DYNSA_TREE_VECTOR_H

#include <stddef.h>
#include <stdint.h>

uint32_t vector_count_equal(const uint16_t *values, size_t count, uint16_t wanted);

/* The index of the first that is equal, or `count`. */
size_t vector_find_first(const uint16_t *values, size_t count, uint16_t wanted);

/* One more than the index of the last that is equal, or 0. */
size_t vector_find_last(const uint16_t *values, size_t count, uint16_t wanted);

/* All numbers are below 2^31. */
uint32_t vector_count_at_most(const uint32_t *values, size_t count, uint32_t bound);

/* UINT32_MAX for none. */
uint32_t vector_least(const uint32_t *values, size_t count);

#define VECTOR_PADDED(count) (((count) + 7) / 8 * 8)

/* Adds to the values from `first` on, modulo 2^32. The array has VECTOR_PADDED(count) places, and
 * those past `count` may change too: a loop of one length is worth the extra work. */
void vector_add_from(uint32_t *values, size_t count, uint32_t first, uint32_t amount);

#endif
