/* The rows of a batch's suffix array, from scratch: libdivsufsort, then LCP, BWT and samples.
 *
 * It takes about 5.6 bytes per byte of text, and keeps nothing of the batch. Once it is open, it
 * may move to another thread, if its host allows that. */
#ifndef DYNSA_SA_SORTER_H
#define DYNSA_SA_SORTER_H

#include "sa/batch.h"
#include "tree/tree.h"

typedef struct sorter sorter;

/* Samples are slots from 0, given out as records_append() does. */
status sorter_open(const host *h, const batch *records, uint32_t sample, sorter **out);
void sorter_close(sorter *s);

/* Polls `poller`, though not while libdivsufsort runs. */
status sorter_sort(sorter *s, const host *poller);

/* After the sort, a row_source for tree/builder.h. */
status sorter_rows(void *context, row_arrays *rows, uint32_t wanted);

#endif
