/* Stored blocks of every kind. Input: a script for damage_trial(). */
#include <divsufsort.h>

#include "../unit/support/index_damage.h"
#include "base/induced_sort.h"
#include "support/harness.h"

/* Stands in for the library, whose 256 KiB of buckets ASan would map and unmap for each sort. */
saint_t divsufsort(const sauchar_t *text, saidx_t *order, saidx_t length) {
    return induced_sort(&system_host, (span){text, (size_t)length}, order) == STATUS_OK ? 0 : -1;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length) {
    damage_trial((span){bytes, length});
    return 0;
}
