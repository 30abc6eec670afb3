/* A hash table from row ids to numbers. Starts as {0}. */
#ifndef DYNSA_INDEX_ROW_MAP_H
#define DYNSA_INDEX_ROW_MAP_H

#include "base/host.h"

typedef struct row_entry {
    int64_t row;
    uint32_t value;
    uint32_t era; /* an entry of another era is free, so clearing is instant */
} row_entry;

typedef struct row_map {
    row_entry *entries;
    size_t count, capacity;
    unsigned shift;
    uint32_t era;
} row_map;

/* The row's entry, or the free one where it would go. The map must have a capacity. */
static inline row_entry *row_map_place(const row_map *map, int64_t row) {
    uint64_t hash = (uint64_t)row * 0x9e3779b97f4a7c15;
    size_t at = (hash ^ hash >> 32) * 0x9e3779b97f4a7c15 >> map->shift;
    while (map->entries[at].era == map->era && map->entries[at].row != row)
        at = (at + 1) & (map->capacity - 1);
    return &map->entries[at];
}

static inline bool row_map_has(const row_map *map, int64_t row) {
    return map->count && row_map_place(map, row)->era == map->era;
}

/* Finds the row's entry, or adds one with the value 0. It lasts until the next addition. */
status row_map_add(const host *h, row_map *map, int64_t row, row_entry **entry);
void row_map_clear(const host *h, row_map *map);
void row_map_free(const host *h, row_map *map);

#endif
