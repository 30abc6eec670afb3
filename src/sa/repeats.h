/* The maximal repeats of a flat array, one at a time.
 *
 * An LCP interval is the ranks whose suffixes share a prefix that no longer one is shared by: a
 * repeat that cannot be extended to the right. It is maximal if the BWT is not the same throughout.
 * One pass with a stack closes the intervals from the inside out (Abouelhoda, Kurtz and Ohlebusch).
 *
 * The groups of an interval are its size less its duplicates. A suffix is a duplicate in the
 * innermost interval that also holds the last suffix of its group, and in all around that (Hui). */
#ifndef DYNSA_SA_REPEATS_H
#define DYNSA_SA_REPEATS_H

#include "sa/flat.h"

/* What the search needs to know of a flat array beyond its rows. */
typedef struct repeat_text {
    const flat_array *flat;
    /* If not, every byte is a character. If so, a character is one byte and the UTF-8 continuation
     * bytes after it; no character may be a prefix of another, nor a record start within one. */
    bool multibyte;
    uint32_t *characters_before; /* every FLAT_STRIDE-th byte, if `multibyte` */
    uint32_t *groups;            /* per record, below the number of records */
} repeat_text;

/* Fills `characters_before`, which the owner frees. */
status repeat_text_count(const host *h, repeat_text *text);

typedef struct repeat {
    span text;
    uint32_t characters;
    uint32_t occurrences, groups;
    bool in_blobs_only;
} repeat;

typedef struct repeat_search repeat_search;

/* `min_characters` is at least 1. `text` must outlive the search. */
status repeat_search_open(const host *h, const repeat_text *text, uint32_t min_characters,
                          repeat_search **out);
void repeat_search_close(repeat_search *s);

/* 0 occurrences are the end. After a failure the search can only be closed. */
status repeat_search_next(repeat_search *s, repeat *out);

#endif
