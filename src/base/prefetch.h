/* Asks for memory ahead of its use. */
#ifndef DYNSA_BASE_PREFETCH_H
#define DYNSA_BASE_PREFETCH_H

#include <stddef.h>

enum { CACHE_LINE_BYTES = 64 };

/* Always inlined: a compiler may drop a call that only prefetches, as having no effect. */
#define PREFETCHER __attribute__((always_inline)) static inline

PREFETCHER void prefetch_bytes(const void *start, size_t length) {
    for (size_t offset = 0; offset < length; offset += CACHE_LINE_BYTES)
        __builtin_prefetch((const char *)start + offset);
    __builtin_prefetch((const char *)start + length);
}

#endif
