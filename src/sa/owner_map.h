/* From a slot to its record in one read of memory, for the many slots of a frequent pattern.
 *
 * The record pages can answer that too, by a search. The map is made from all of them, once so many
 * slots have been asked for that it pays, and lives in the cache.
 *
 * It has a bit per grain of slots, which is set where a record starts. Where records are long, a
 * grain is many slots, so the map stays small; a slot in a grain with a start is then left to the
 * pages, as are those that came after the map. */
#ifndef DYNSA_SA_OWNER_MAP_H
#define DYNSA_SA_OWNER_MAP_H

#include "base/prefetch.h"
#include "sa/sa.h"

enum { OWNER_CELL_GRAINS = 32 };

typedef struct owner_cell {
    uint32_t starts; /* a bit per grain */
    uint32_t before; /* records that start in earlier cells */
} owner_cell;

typedef struct owner_map {
    const owner_cell *cells;
    uint32_t slots;       /* the first so many are mapped; 0 without a map */
    uint32_t grain_shift; /* a grain is 2^this slots */
    uint32_t counting;    /* the rows of so many first records count up from first_row */
    int64_t first_row;
} owner_map;

/* Announces `count` look-ups, after records_load(). The map lasts until the next call, or until the
 * cache is trimmed. */
status owner_map_get(sa *a, uint32_t count, owner_map *out);

PREFETCHER void owner_map_prefetch(const owner_map *m, uint32_t slot) {
    if (slot < m->slots)
        __builtin_prefetch(&m->cells[(slot >> m->grain_shift) / OWNER_CELL_GRAINS]);
}

/* False if the pages must be asked. */
static inline bool owner_map_find(const owner_map *m, uint32_t slot, uint32_t *number) {
    if (slot >= m->slots)
        return false;
    uint32_t grain = slot >> m->grain_shift;
    owner_cell cell = m->cells[grain / OWNER_CELL_GRAINS];
    uint32_t up_to_here = cell.starts << (~grain % OWNER_CELL_GRAINS);
    *number = cell.before + count_ones(up_to_here) - 1;
    return m->grain_shift == 0 || up_to_here >> (OWNER_CELL_GRAINS - 1) == 0;
}

#endif
