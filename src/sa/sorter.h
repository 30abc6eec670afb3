/* The rows of a batch's suffix array, from scratch: libdivsufsort, then LCP, BWT and samples.
 *
 * It takes about 5.6 bytes per byte of text, and keeps nothing of the batch. If its host allows
 * that, other threads may sort it, and then read it side by side. */
#ifndef DYNSA_SA_SORTER_H
#define DYNSA_SA_SORTER_H

#include "sa/batch.h"
#include "tree/builder.h"

typedef struct sorter sorter;

/* Samples are slots from 0, given out as records_append() does. */
status sorter_open(const host *h, const batch *records, uint32_t sample, const host *poller,
                   sorter **out);
void sorter_close(sorter *s);
uint32_t sorter_row_count(const sorter *s);

/* Nothing can interrupt libdivsufsort, so the second leaves a long text to a slower sorter. */
typedef enum sort_method { SORT_FASTEST, SORT_INTERRUPTIBLY } sort_method;

status sorter_sort(sorter *s, sort_method method, const host *poller);

/* Instead, two threads can sort halves 0 and 1, which are merged as they are read. That needs
 * short records, as the merge compares their text. */
bool sorter_has_halves(const sorter *s);
status sorter_sort_half(sorter *s, unsigned half, const host *poller);

/* ---- After the sort ---- */

typedef struct sorter_cursor {
    const sorter *sorter;
    uint32_t next[2];  /* per half */
    uint32_t previous; /* where the last suffix read starts */
} sorter_cursor;

sorter_cursor sorter_seek(const sorter *s, uint32_t row);

/* A row_source on a cursor. Those rows must exist. */
void sorter_rows(void *cursor, row_arrays *rows, uint32_t count);

/* tree_part_pack(), on the sorter's host. */
status sorter_pack_part(const sorter *s, const tree_shape *shape, uint32_t part, tree_part *out);

#endif
