#include "base/cache.h"

status cache_add(cache *c, cache_entry *entry, cache_entry *parent, cache_entry **link) {
    if (host_reserve(c->host, &c->entries, &c->capacity, c->count + 1, sizeof *c->entries)) {
        host_free(c->host, entry);
        return STATUS_NO_MEMORY;
    }
    *entry = (cache_entry){link, parent, entry->bytes, (uint32_t)c->count, 0, false};
    c->entries[c->count++] = entry;
    c->bytes += entry->bytes;
    if (parent)
        parent->children++;
    *link = entry;
    return STATUS_OK;
}

void cache_drop(cache *c, cache_entry *entry) {
    if (!entry)
        return;
    cache_entry *last = c->entries[--c->count];
    c->entries[entry->position] = last;
    last->position = entry->position;
    c->bytes -= entry->bytes;
    if (entry->parent)
        entry->parent->children--;
    *entry->link = NULL;
    host_free(c->host, entry);
}

/* Victims are drawn at random, and spared once if they were used. Unlike evicting the oldest, this
 * keeps a fair share of a working set that is a little larger than the cache. */
void cache_evict(cache *c) {
    while (c->bytes > c->limit) {
        c->hand = c->hand * 6364136223846793005 + 1442695040888963407;
        cache_entry *entry = c->entries[(c->hand >> 32) * c->count >> 32];
        if (entry->used || entry->children)
            entry->used = false;
        else
            cache_drop(c, entry);
    }
}

void cache_close(cache *c) {
    host_free(c->host, c->entries);
    *c = (cache){.host = c->host, .limit = c->limit};
}
