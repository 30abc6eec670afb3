#include "index/row_map.h"

enum { FIRST_BITS = 6, KEPT_CAPACITY = 1 << 16 };

static status grow(const host *h, row_map *map) {
    row_map larger = {.count = map->count, .era = 1};
    larger.shift = map->capacity ? map->shift - 1 : 64 - FIRST_BITS;
    larger.capacity = (size_t)1 << (64 - larger.shift);
    if (!(larger.entries = host_zalloc(h, larger.capacity, sizeof *larger.entries)))
        return STATUS_NO_MEMORY;
    for (size_t i = 0; i < map->capacity; i++) {
        row_entry entry = map->entries[i];
        if (entry.era == map->era)
            *row_map_place(&larger, entry.row) = (row_entry){entry.row, entry.value, larger.era};
    }
    host_free(h, map->entries);
    *map = larger;
    return STATUS_OK;
}

status row_map_add(const host *h, row_map *map, int64_t row, row_entry **entry) {
    /* Small maps stay sparse, so that looking for a row that is not there seldom probes twice. */
    if (map->count >= map->capacity / (map->capacity < KEPT_CAPACITY ? 8 : 2))
        TRY(grow(h, map));
    *entry = row_map_place(map, row);
    if ((*entry)->era != map->era) {
        **entry = (row_entry){row, 0, map->era};
        map->count++;
    }
    return STATUS_OK;
}

void row_map_clear(const host *h, row_map *map) {
    if (map->count && (map->capacity > KEPT_CAPACITY || ++map->era == 0))
        row_map_free(h, map);
    map->count = 0;
}

void row_map_free(const host *h, row_map *map) {
    host_free(h, map->entries);
    *map = (row_map){0};
}
