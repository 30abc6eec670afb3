#include "base/block_store.h"

#include "base/bits.h"
#include "base/hash.h"

status block_read(block_store *store, uint64_t key, span *block) {
    TRY(store->storage.read(store->storage.context, key, block));
    if (block->length < BLOCK_CHECKSUM_BYTES)
        return STATUS_CORRUPT;
    bit_reader checksum = {*block, (block->length - BLOCK_CHECKSUM_BYTES) * 8};
    block->length -= BLOCK_CHECKSUM_BYTES;
    return bits_get(&checksum, 32) == (uint32_t)hash_bytes(*block, key) ? STATUS_OK
                                                                        : STATUS_CORRUPT;
}

status block_write(block_store *store, uint64_t key, span block) {
    uint64_t hash = hash_bytes(block, key);
    uint8_t checksum[8];
    store_word(checksum, hash);
    store->token = hash_pair(store->token, hash);
    store->sealed.length = 0;
    TRY(buffer_append(store->host, &store->sealed, block.bytes, block.length));
    TRY(buffer_append(store->host, &store->sealed, checksum, BLOCK_CHECKSUM_BYTES));
    return store->storage.write(store->storage.context, key, buffer_span(&store->sealed));
}

status block_erase(block_store *store, uint64_t first, uint64_t last) {
    store->token = hash_pair(store->token, hash_pair(first, last));
    return store->storage.erase(store->storage.context, first, last);
}

void block_store_close(block_store *store) {
    buffer_free(store->host, &store->sealed);
}
