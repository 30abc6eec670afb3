#include "steps.h"

#include <stdatomic.h>

enum { BATCH = 1 << 10 };

static _Atomic uint64_t full_batches;
static _Thread_local unsigned in_batch;

/* The compiler chooses this name. */
__attribute__((visibility("default"))) void __sanitizer_cov_trace_pc(void); // NOLINT

void __sanitizer_cov_trace_pc(void) { // NOLINT
    if (++in_batch == BATCH) {
        in_batch = 0;
        full_batches++;
    }
}

uint64_t steps_taken(void) {
    return full_batches * BATCH + in_batch;
}
