/* An array's filter: a bitmap with a bit set for each gram of its records, that is each run of
 * `filter_gram` bytes. A pattern with a gram whose bit is clear is not in the array.
 *
 * In an index of many trees, most patterns lie in few of them. A search would read some ten leaves
 * of each other tree to learn that; the filters take a sixtieth of the index, and stay cached.
 *
 * Edits add bits, and nothing clears one. So once text has been removed the filter is stale: still
 * right, but it could confirm a guess at that text. An array need not have a filter. */
#ifndef DYNSA_SA_FILTER_H
#define DYNSA_SA_FILTER_H

#include "sa/sa.h"

enum {
    FILTER_TEXT_PER_BYTE = 32,
    FILTER_MIN_BYTES = 8,
    FILTER_MIN_GRAM = 3,
    FILTER_MAX_GRAM = 12,
    FILTER_BLOCK_BYTES = 4052 /* like a leaf, it fills a page */
};

/* A filter in memory. Starts as {0}, which stands for none. */
typedef struct filter_bitmap {
    buffer bits;
    uint32_t gram;
} filter_bitmap;

/* Picks the gram that fills about half of the bitmap: short for varied text, long for DNA. */
status filter_fill(const host *h, const batch *records, filter_bitmap *out);

/* Replaces the array's filter. */
status filter_store(sa *a, const filter_bitmap *bitmap);

static inline status filter_drop(sa *a) {
    return filter_store(a, &(filter_bitmap){0});
}

/* Makes it anew, from the text of a saved array. */
status filter_renew(sa *a);

static inline bool filter_is_stale(const sa_header *header) {
    return header->filter_bytes > 0 && header->filter_retired != header->retired;
}

/* Adds the grams that touch the first `inserted` bytes of `right`, or span the gap before it.
 * filter_save() writes them. */
status filter_note_edit(sa *a, span left, span right, size_t inserted);
status filter_save(sa *a);
void filter_forget(sa *a);

/* Empties the range of each array that cannot hold `pattern`. They are saved, share a cache, and
 * number READER_MAX_LANES at most. */
status filter_rule_out(sa *const *arrays, size_t count, span pattern, row_range *ranges);

/* STATUS_CORRUPT if it lacks a gram of `records`. Adds the number of its blocks to `*blocks`. */
status filter_check(sa *a, const batch *records, uint64_t *blocks);

#endif
