/* Counts the basic blocks that the extension runs, if it was compiled with
 * -fsanitize-coverage=trace-pc: a measure of work that the processor's caches do not touch. It
 * leaves out SQLite, libdivsufsort and the C library. */
#ifndef DYNSA_BENCH_SCALING_STEPS_H
#define DYNSA_BENCH_SCALING_STEPS_H

#include <stdint.h>

/* So far, on all threads; 0 with an ordinary build. */
uint64_t steps_taken(void);

#endif
