/* A storage in memory, for trees that are built on a thread or only for one query.
 * It is quickest when keys come in ascending order. */
#ifndef DYNSA_BASE_MEMORY_STORAGE_H
#define DYNSA_BASE_MEMORY_STORAGE_H

#include "base/storage.h"

typedef struct memory_block {
    uint64_t key;
    uint8_t *bytes;
    size_t length;
} memory_block;

/* Starts as {.host = h}. */
typedef struct memory_storage {
    const host *host;
    memory_block *blocks; /* by key */
    size_t count, capacity;
} memory_storage;

storage memory_storage_interface(memory_storage *memory);
void memory_storage_free(memory_storage *memory);

#endif
