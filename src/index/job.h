/* Builds one tree in memory, on a thread of its own. The thread touches nothing of its owner's:
 * not the storage, and not the host. Built with DYNSA_NO_THREADS, or where no thread can be had,
 * the work is done in job_wait(). */
#ifndef DYNSA_INDEX_JOB_H
#define DYNSA_INDEX_JOB_H

#include "sa/sa.h"

typedef struct job job;

/* Copies what it needs of `a` and `records`. */
status job_start(const sa *a, const batch *records, job **out);

/* Polls the array's host while it waits, then writes the tree into the array. */
status job_wait(job *j, sa *a);

/* Does not wait: libdivsufsort cannot be stopped, so an unfinished thread frees the job itself. */
void job_close(job *j);

#endif
