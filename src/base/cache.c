#include "base/cache.h"

enum {
    MODEST_SHARE = 128, /* of the limit: what an operation may load, and keep as lasting */
    PASSING_SHARE = 16, /* of the entries: so many may be passing even in a full cache */
    AGEING_DRAWS = 32   /* one draw in so many is from all, so that no entry lasts unused */
};

static void move_to(cache *c, cache_entry *entry, size_t position) {
    cache_entry *displaced = c->entries[position];
    c->entries[displaced->position = entry->position] = displaced;
    c->entries[entry->position = (uint32_t)position] = entry;
}

/* Moves a passing entry and its passing ancestors to the fresh ones. */
static void freshen(cache *c, cache_entry *entry) {
    for (; entry && entry->position >= c->fresh_end; entry = entry->parent) {
        move_to(c, entry, c->fresh_end++);
        entry->used = true;
    }
}

static status add_passing(cache *c, cache_entry *entry, cache_entry *parent, cache_entry **link) {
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

status cache_add(cache *c, cache_entry *entry, cache_entry *parent, cache_entry **link) {
    TRY(add_passing(c, entry, parent, link));
    c->loaded += entry->bytes;
    if (c->loaded <= c->limit / MODEST_SHARE)
        freshen(c, entry);
    else
        c->fresh_end = c->lasting_end;
    return STATUS_OK;
}

status cache_add_lasting(cache *c, cache_entry *entry, cache_entry **link) {
    TRY(add_passing(c, entry, NULL, link));
    freshen(c, entry);
    move_to(c, entry, c->lasting_end++);
    return STATUS_OK;
}

void cache_drop(cache *c, cache_entry *entry) {
    if (!entry)
        return;
    if (entry->position < c->lasting_end)
        move_to(c, entry, --c->lasting_end);
    if (entry->position < c->fresh_end)
        move_to(c, entry, --c->fresh_end);
    move_to(c, entry, --c->count);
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
        bool among_passing =
            ++c->draws % AGEING_DRAWS != 0 && c->count - c->fresh_end > c->count / PASSING_SHARE;
        size_t first = among_passing ? c->fresh_end : 0;
        c->hand = c->hand * 6364136223846793005 + 1442695040888963407;
        cache_entry *entry = c->entries[first + ((c->hand >> 32) * (c->count - first) >> 32)];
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
