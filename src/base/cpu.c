#include "base/cpu.h"

#include <stdlib.h>
#include <string.h>

cpu_features cpu;

__attribute__((constructor)) static void find_features(void) {
    const char *portable = getenv("DYNSA_PORTABLE");
    if (portable && strcmp(portable, "1") == 0)
        return;
#if defined(__x86_64__)
    __builtin_cpu_init();
    cpu.popcount = __builtin_cpu_supports("popcnt");
    cpu.vectors = cpu.popcount && __builtin_cpu_supports("avx2");
#elif defined(__aarch64__)
    cpu = (cpu_features){.popcount = true, .vectors = true};
#endif
}
