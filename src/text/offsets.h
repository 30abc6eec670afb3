/* From bytes of a value's fold back to characters of the value.
 *
 *     offset_map map = {0};
 *     offsets_load(h, &map, mode, value, is_blob);       once per value
 *     offsets_locate(&map, offset, length, &range);      once per match in map.folded
 *     offsets_free(h, &map);
 *
 * A range widens to whole characters (either s of ß is all of ß), to all the characters that were
 * composed into one, and over the marks that folding dropped after it. */
#ifndef DYNSA_TEXT_OFFSETS_H
#define DYNSA_TEXT_OFFSETS_H

#include "text/fold.h"

typedef struct text_range {
    size_t position, characters; /* as substr() takes them: from 1, and in bytes for a BLOB */
    size_t offset, length;       /* the same stretch in bytes, from 0 */
} text_range;

/* Private: a place in the value, which moves forward. */
typedef struct offset_cursor {
    size_t changes;    /* how many of the trace's changes lie before it */
    size_t start, end; /* the bytes of the last character that it passed */
    size_t position;   /* the number of that character */
} offset_cursor;

/* Starts as {0}. Only `folded` is public. */
typedef struct offset_map {
    span folded; /* the value as the index holds it; valid until the next load */
    const host *host;
    span value;
    bool is_blob;
    buffer storage;
    fold_trace trace;
    size_t last_offset, last_end;
    offset_cursor first, last;
} offset_map;

/* Folds `value`, which it borrows, unless that is a BLOB. Memory is reused from load to load: the
 * fold, and 16 bytes for each character whose length changes. After a failure the map can only be
 * loaded or freed. STATUS_TOO_BIG if the value or its fold has 4 GiB. */
status offsets_load(const host *h, offset_map *map, fold_mode mode, span value, bool is_blob);

/* The original of `length` bytes at `offset` of the fold. Any range is safe: it is cut to the fold,
 * and an empty one has no characters. Ranges whose starts and ends ascend take linear time all
 * together. A lower end than the last costs the range's length; a lower start, its offset.
 * Fails only if it is interrupted. */
status offsets_locate(offset_map *map, size_t offset, size_t length, text_range *out);

void offsets_free(const host *h, offset_map *map);

#endif
