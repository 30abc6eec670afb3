/* A quick 64-bit checksum, the same on every machine. It detects accidents, not forgeries.
 * It is part of the stored format. */
#ifndef DYNSA_BASE_HASH_H
#define DYNSA_BASE_HASH_H

#include "base/buffer.h"

uint64_t hash_bytes(span bytes, uint64_t seed);
uint64_t hash_pair(uint64_t first, uint64_t second);

/* hash_bytes(), for bytes that may be so many that it has to poll. */
status hash_long_bytes(const host *h, span bytes, uint64_t seed, uint64_t *hash);

#endif
