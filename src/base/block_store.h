/* Blocks in a storage, each closed by a checksum of its key and bytes. */
#ifndef DYNSA_BASE_BLOCK_STORE_H
#define DYNSA_BASE_BLOCK_STORE_H

#include "base/storage.h"

enum { BLOCK_CHECKSUM_BYTES = 4 };

typedef struct block_store {
    const host *host;
    storage storage;
    /* A hash of everything written and erased: equal tokens stand for equal contents. */
    uint64_t token;
    buffer sealed;
} block_store;

/* `*block` lasts until the next call. STATUS_CORRUPT if it is missing or damaged. */
status block_read(block_store *store, uint64_t key, span *block);
status block_write(block_store *store, uint64_t key, span block);
status block_erase(block_store *store, uint64_t first, uint64_t last);
void block_store_close(block_store *store);

#endif
