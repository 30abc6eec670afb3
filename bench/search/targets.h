/* What dynsa aims at on each corpus. A bound of 0 is no target. */
#ifndef DYNSA_BENCH_SEARCH_TARGETS_H
#define DYNSA_BENCH_SEARCH_TARGETS_H

#include "trial.h"

typedef struct targets {
    /* Times faster than FTS5; for short_query, than a LIKE scan. */
    double query[LONGEST_PATTERN + 1]; /* by length */
    double short_query, connection, in_use, build, writes;
    /* At most this many times ... */
    double limit_20, count; /* a query of length 16 */
    double size_to_fts5, size_to_text;
    double long_edit; /* what FTS5 adds to an UPDATE */
} targets;

targets targets_of(const trial *t);

enum { BUILD_MEMORY_MB = 400, QUERY_MEMORY_BEYOND_CACHE_MB = 32 };

/* Build time per byte at 600 MB, as a multiple of that on the corpus `code`. */
#define LARGE_BUILD_SLOWDOWN 1.3

#endif
