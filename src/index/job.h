/* Builds one tree on a thread of its own, which touches nothing of its owner's: not the storage,
 * and not the host. Without threads (DYNSA_NO_THREADS, or none to be had), job_wait() does the
 * work. The stored bytes are the same in every case. */
#ifndef DYNSA_INDEX_JOB_H
#define DYNSA_INDEX_JOB_H

#include "sa/sa.h"

typedef struct job job;

/* Copies what it needs of `a` and `records`. With `has_spare_core`, it may sort on two threads. */
status job_start(const sa *a, const tree_shape *shape, const batch *records, bool has_spare_core,
                 job **out);

/* Writes the tree into the array, part by part, and polls its host meanwhile. With `helps`, it
 * packs parts too instead of waiting. */
status job_wait(job *j, sa *a, bool helps);

/* Does not wait: libdivsufsort cannot be stopped, so an unfinished thread frees the job itself. */
void job_close(job *j);

#endif
