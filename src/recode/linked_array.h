/* The doubly linked enhanced suffix array of Gallé, Peterlongo and Coste, "In-place Update of
 * Suffix Array while Recoding Words" (2008).
 *
 * In an update a row keeps its number; only its links and LCP change. The rows that
 * start with a word are adjacent in the list, and are that word's interval. Two rows without a
 * suffix, both of LCP 0, close the list.
 *
 * The paper walks the list to find where an interval ends, which makes every step linear. Here a
 * tree of blocks lies over the list, so that a walk can jump:
 *
 *     blocks   [            least 0, 7 rows             ]
 *              [ least 0, 2 ] [ least 3, 3 ] [ least 0, 2 ]
 *     LCP       head - 0   -   3 - 5 - 4   -   1 - tail
 *
 * After any failure the array can only be closed. */
#ifndef DYNSA_RECODE_LINKED_ARRAY_H
#define DYNSA_RECODE_LINKED_ARRAY_H

#include "recode/sequence.h"

/* The rows then take 1.6 GB, and SQLite allocates no block of 2 GiB. */
enum { ARRAY_MAX_SYMBOLS = 50000000 };

enum { HEAD_ROW = 0, NO_BLOCK = 0 };
typedef enum list_side { BEFORE, AFTER } list_side;

/* What a row shares with the row before it: a word of `lcp` symbols, and so a repeat.
 *
 * The other fields are optimistic bounds on that repeat, which a chooser may tighten. Recoding
 * only shortens a repeat and takes occurrences away, so they stay true as they travel with the
 * LCP value. */
typedef struct junction {
    uint32_t lcp;
    uint32_t count;  /* it has at most so many occurrences */
    uint32_t length; /* at most so much of it is of use */
    uint32_t first;  /* it does not occur before this position */
} junction;

static inline junction junction_of(uint32_t lcp, uint32_t rows) {
    return (junction){.lcp = lcp, .count = rows, .length = lcp};
}

typedef struct linked_row {
    uint32_t link[2]; /* by side */
    uint32_t position;
    uint32_t block;
    junction shared; /* a deleted row has LCP 0 */
} linked_row;

/* Adjacent rows, or adjacent blocks of the level below. Never empty. */
typedef struct row_block {
    uint32_t link[2]; /* its neighbours on the same level */
    uint32_t edge[2]; /* its first and last child */
    uint32_t parent;
    uint32_t children;
    uint32_t rows;
    uint32_t least; /* no LCP inside is lower; raised when a walk finds it too low */
} row_block;

typedef struct linked_array {
    const host *host;
    sequence text;
    linked_row *rows; /* HEAD_ROW to `tail`, aligned inside `row_memory` */
    void *row_memory;
    uint32_t tail;

    row_block *blocks;
    size_t block_count, block_capacity;
    uint32_t free_block, root;
    uint32_t height; /* of the root; blocks of rows have 0 */
    uint32_t fanout; /* of a new block; at twice that it splits */

    /* Told of each row that an update gives another junction. May be NULL. */
    void (*observer)(void *context, uint32_t row);
    void *observer_context;

    /* Working room for updates. */
    uint64_t *waiting; /* the rows of `level` that have not moved yet */
    numbers level, next_level;
} linked_array;

/* Sorts the suffixes of `text` from scratch, and renumbers the rows. Before the first call, set
 * `host`, `text` and `fanout` (2 or more) in a zeroed array. */
status array_build(linked_array *a);
void array_close(linked_array *a);

/* Keeps only the text, until the next array_build(). */
void array_drop_rows(linked_array *a);

/* Replaces the word of `length` symbols at `positions` (one or more, disjoint) by `symbol`, which
 * sorts after all others, and updates the array in place. `*allowance` is the number of row visits
 * that this may take, and is reduced by those taken. If it ends negative, the text is recoded but
 * the array needs array_build(). */
status array_update(linked_array *a, const numbers *positions, uint32_t length, uint32_t symbol,
                    int64_t *allowance);

/* Renumbers the rows in their present order, which makes later updates faster. Linear, and so only
 * worth it when a good part of the rows has been deleted. */
status array_compact(linked_array *a);

/* Roughly the row visits that array_update() would take, from a sample; it only tells apart
 * figures of the order of `scale`. */
uint64_t array_update_estimate(const linked_array *a, const numbers *positions, uint32_t length,
                               uint64_t scale);

/* The nearest row to one side of `row`, or that row itself, whose LCP is below `depth` (1 or
 * more). Adds the number of rows passed to `*passed`. */
uint32_t array_skip(linked_array *a, uint32_t row, list_side side, uint32_t depth,
                    uint32_t *passed);

/* The number of rows that share `depth` symbols with `row`, itself included. */
uint32_t array_interval_size(linked_array *a, uint32_t row, uint32_t depth);

/* A row that starts with the word, or HEAD_ROW. */
status array_find(const linked_array *a, const uint32_t *word, uint32_t length, uint32_t *row);

#endif
