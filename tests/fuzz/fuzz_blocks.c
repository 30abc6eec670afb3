/* Stored blocks of every kind. Input: a script for damage_trial(). */
#include "../unit/support/index_damage.h"
#include "support/harness.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length) {
    damage_trial((span){bytes, length});
    return 0;
}
