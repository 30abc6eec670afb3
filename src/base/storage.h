/* Where an index keeps its blocks: a map from keys below 2^63 to runs of bytes.
 *
 * The owner makes writes atomic and durable. A callback that fails for a reason of its own returns
 * STATUS_STORAGE. All calls come from the thread that called the library. */
#ifndef DYNSA_BASE_STORAGE_H
#define DYNSA_BASE_STORAGE_H

#include "base/buffer.h"

typedef struct storage {
    /* `*block` lasts until the next call. STATUS_CORRUPT when there is no such key. */
    status (*read)(void *context, uint64_t key, span *block);
    /* Adds or replaces. */
    status (*write)(void *context, uint64_t key, span block);
    /* Drops whatever lies in first .. last, inclusive. */
    status (*erase)(void *context, uint64_t first, uint64_t last);
    /* A number of bytes that all the blocks together do not exceed. */
    status (*measure)(void *context, uint64_t *bytes);
    void *context;
} storage;

#endif
