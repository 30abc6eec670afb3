/* A set of row ids: gathered in any order, then sorted once, to be walked or asked. */
#ifndef DYNSA_EXT_SEARCH_IDS_H
#define DYNSA_EXT_SEARCH_IDS_H

#include "base/host.h"

/* Starts as {0}. */
typedef struct id_set {
    int64_t *ids; /* after id_set_sort(): ascending, each once */
    size_t count, capacity;
    /* Work space of the sort. Where the ids lie close, it leaves a bit for each, from ids[0] on. */
    uint64_t *words;
    size_t word_capacity;
    size_t bitmap_words; /* 0 if there is no bitmap */
} id_set;

status id_set_add(const host *h, id_set *set, const int64_t *ids, size_t count);

/* Takes linear time. More ids may be added, and sorted again. */
status id_set_sort(const host *h, id_set *set);

/* Of a sorted set. */
bool id_set_has(const id_set *set, int64_t id);

/* Turns a sorted set's ids around; it can then only be walked or emptied. */
void id_set_reverse(id_set *set);

/* Empties the set, and frees its memory if that is more than `kept_bytes`. */
void id_set_clear(const host *h, id_set *set, size_t kept_bytes);

#endif
