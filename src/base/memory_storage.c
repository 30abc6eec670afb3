#include "base/memory_storage.h"

#include <string.h>

static size_t count_below(const memory_storage *memory, uint64_t key) {
    size_t low = 0, high = memory->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (memory->blocks[middle].key < key)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static status read_block(void *context, uint64_t key, span *block) {
    const memory_storage *memory = context;
    size_t at = count_below(memory, key);
    if (at == memory->count || memory->blocks[at].key != key)
        return STATUS_CORRUPT;
    *block = (span){memory->blocks[at].bytes, memory->blocks[at].length};
    return STATUS_OK;
}

static status write_block(void *context, uint64_t key, span block) {
    memory_storage *memory = context;
    TRY(host_reserve(memory->host, &memory->blocks, &memory->capacity, memory->count + 1,
                     sizeof *memory->blocks));
    uint8_t *copy = host_alloc(memory->host, block.length, 1);
    if (!copy)
        return STATUS_NO_MEMORY;
    if (block.length)
        memcpy(copy, block.bytes, block.length);
    size_t at = count_below(memory, key);
    memory_block *place = memory->blocks + at;
    if (at < memory->count && place->key == key)
        host_free(memory->host, place->bytes);
    else
        memmove(place + 1, place, (memory->count++ - at) * sizeof *place);
    *place = (memory_block){key, copy, block.length};
    return STATUS_OK;
}

static status erase_blocks(void *context, uint64_t first, uint64_t last) {
    memory_storage *memory = context;
    size_t from = count_below(memory, first), to = from;
    while (to < memory->count && memory->blocks[to].key <= last)
        host_free(memory->host, memory->blocks[to++].bytes);
    if (to > from)
        memmove(memory->blocks + from, memory->blocks + to,
                (memory->count - to) * sizeof *memory->blocks);
    memory->count -= to - from;
    return STATUS_OK;
}

static status measure_blocks(void *context, uint64_t *bytes) {
    const memory_storage *memory = context;
    *bytes = 0;
    for (size_t i = 0; i < memory->count; i++)
        *bytes += memory->blocks[i].length;
    return STATUS_OK;
}

storage memory_storage_interface(memory_storage *memory) {
    return (storage){read_block, write_block, erase_blocks, measure_blocks, memory};
}

void memory_storage_free(memory_storage *memory) {
    erase_blocks(memory, 0, UINT64_MAX);
    host_free(memory->host, memory->blocks);
    *memory = (memory_storage){.host = memory->host};
}
