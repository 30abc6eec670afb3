/* The whole index as one suffix array over its folded text: its rows, its maximal repeats, and what
 * it shares with a given text.
 *
 * A whole_array stands for the index as it was when it was opened, and keeps what it builds for
 * later calls. It never writes. Once the index has changed, a call that would need the stored trees
 * or the table gives STATUS_INVALID; what is in memory stays good. After any other failure the
 * array can still be used, but a repeats or overlaps cursor can only be closed. */
#ifndef DYNSA_INDEX_WHOLE_H
#define DYNSA_INDEX_WHOLE_H

#include "index/index.h"

/* Bytes of text, and a few per record, that one array in memory can have: past it, STATUS_TOO_BIG.
 */
enum { WHOLE_MAX_BYTES = 500 << 20 };

/* Gives a value as the table holds it, VALUE_NULL if there is none. It lasts until the next call.
 */
typedef status (*value_reader)(void *context, int64_t row, unsigned column, index_value *out);

typedef struct whole_array whole_array;

status whole_open(text_index *ix, value_reader read, void *context, whole_array **out);
void whole_close(whole_array *w); /* after its cursors, and before the index */
bool whole_is_current(const whole_array *w);

/* ---- Suffixes. Ranks and offsets count from 0, and empty suffixes have none. ----
 *
 * Where the index is one tree with nothing masked or overlaid, that tree answers, until it has been
 * asked so much that unpacking it whole is the cheaper way. Otherwise all is sorted anew. */

/* Comes before the other calls. With `will_scan`, a small tree is unpacked at once. */
status suffixes_prepare(whole_array *w, bool will_scan, uint32_t *count);

typedef struct suffix_place {
    int64_t row;
    uint32_t offset, length; /* of the suffix, in the folded value */
    uint16_t column;
} suffix_place;

enum { NO_BYTE = -1 };

status suffixes_place(whole_array *w, uint32_t rank, suffix_place *out);
status suffixes_lcp(whole_array *w, uint32_t rank, uint32_t *lcp);
status suffixes_byte_before(whole_array *w, uint32_t rank, int *byte); /* or NO_BYTE */

/* A suffix lies in a longer text, which lasts until the next call. Equal editions, which are never
 * 0, stand for the same text. */
typedef struct suffix_text {
    span whole;
    uint64_t edition;
    uint32_t start, length;
} suffix_text;

status suffixes_text(whole_array *w, uint32_t rank, suffix_text *out);

/* Starts as {0}; the owner frees `ranks`. */
typedef struct rank_list {
    uint32_t *ranks;
    size_t count, capacity;
    bool is_cut_short; /* there are so many that a scan of all ranks is the better way */
} rank_list;

#define ANY_OFFSET UINT32_MAX

/* The inverse suffix array: replaces the list by the ranks of a row's suffixes, ascending.
 * `column` may be INDEX_ANY_COLUMN, and `offset` ANY_OFFSET. */
status suffixes_ranks(whole_array *w, int64_t row, int column, uint32_t offset, rank_list *out);

/* ---- Maximal repeats ----
 *
 * A character is one of text/utf8.h in a TEXT, and a byte in a BLOB. */

typedef struct index_repeat {
    uint32_t characters;
    uint32_t occurrences, rows;
    bool in_blobs_only;
} index_repeat;

typedef struct repeats_cursor repeats_cursor;

/* `min_characters` is at least 1. The cursor needs nothing more of the index. */
status repeats_open(whole_array *w, uint32_t min_characters, repeats_cursor **out);
void repeats_close(repeats_cursor *c);
status repeats_next(repeats_cursor *c, index_repeat *out); /* 0 occurrences are the end */
status repeats_text(repeats_cursor *c, span *out);         /* lasts until the next call */

/* ---- Overlaps ----
 *
 * The folded text is matched against TEXT, character by character; the raw text against BLOBs. */

/* As substr() counts in the originals: from 1, in bytes for a BLOB. */
typedef struct index_overlap {
    int64_t row;
    uint32_t position, length;
    uint32_t query_position;
    uint16_t column;
} index_overlap;

typedef struct overlaps_cursor overlaps_cursor;

/* Borrows `text`. `min_characters` is at least 1, and holds for the fold and for `length`. */
status overlaps_open(whole_array *w, const index_value *text, uint32_t min_characters,
                     overlaps_cursor **out);
void overlaps_close(overlaps_cursor *c);
status overlaps_next(overlaps_cursor *c, index_overlap *out); /* a length of 0 is the end */

#endif
