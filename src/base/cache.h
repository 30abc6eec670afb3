/* A bounded cache of decoded blocks, without a look-up: each entry hangs from a pointer of its
 * owner's, its link, which eviction sets to NULL.
 *
 * A query for a frequent pattern can load more than the cache holds, and must not flush what all
 * the others need. So what an operation loads is fresh while that is little, and becomes lasting at
 * its end. Once it is much, all of it is passing: it stays while there is room, and goes first.
 *
 * Only cache_trim() evicts, so pointers hold between two calls of it. */
#ifndef DYNSA_BASE_CACHE_H
#define DYNSA_BASE_CACHE_H

#include "base/host.h"

/* The first member of whatever is cached. */
typedef struct cache_entry {
    struct cache_entry **link;
    struct cache_entry *parent; /* the entry that holds the link, if any; it outlives this one */
    uint32_t bytes;
    uint32_t position;
    uint16_t children;
    bool used;
} cache_entry;

/* Starts as {.host = h, .limit = bytes}. */
typedef struct cache {
    const host *host;
    size_t limit, bytes;
    cache_entry **entries; /* the lasting, the fresh, the passing */
    size_t lasting_end, fresh_end, count, capacity;
    size_t loaded; /* bytes, in this operation */
    uint64_t hand, draws;
} cache;

static inline void cache_begin_operation(cache *c) {
    c->lasting_end = c->fresh_end;
    c->loaded = 0;
}

/* Takes over `entry`, a block from the host whose `bytes` is set; frees it on failure. */
status cache_add(cache *c, cache_entry *entry, cache_entry *parent, cache_entry **link);

/* The same for an entry that any later operation is likely to need. */
status cache_add_lasting(cache *c, cache_entry *entry, cache_entry **link);

/* Frees an entry that has no children; nothing for NULL. */
void cache_drop(cache *c, cache_entry *entry);

/* Call on each use. Reading first keeps the memory clean. */
static inline void cache_touch(cache_entry *entry) {
    if (!entry->used)
        entry->used = true;
}

void cache_evict(cache *c);

static inline void cache_trim(cache *c) {
    if (c->bytes > c->limit)
        cache_evict(c);
}

/* After the owners have dropped their entries. */
void cache_close(cache *c);

#endif
