/* Which optional instructions to use. Found when the library is loaded; DYNSA_PORTABLE=1 in the
 * environment turns them all off. Every path gives the same answers and the same stored bytes. */
#ifndef DYNSA_BASE_CPU_H
#define DYNSA_BASE_CPU_H

#include <stdbool.h>

typedef struct cpu_features {
    bool popcount;
    bool vectors; /* AVX2 or NEON */
} cpu_features;

/* Only tests change it. */
extern cpu_features cpu __attribute__((visibility("hidden")));

#endif
