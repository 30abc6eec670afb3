/* Finding a pattern in bytes without an index.
 *
 * Time is linear in text plus pattern, whatever they hold. Nothing is allocated. Occurrences may
 * overlap. Safe on any thread. */
#ifndef DYNSA_TEXT_SCAN_H
#define DYNSA_TEXT_SCAN_H

#include "base/buffer.h"

#define SCAN_NONE SIZE_MAX

/* The first occurrence that starts at `from` or later, or SCAN_NONE. The empty pattern is found at
 * `from`, if that is at most text.length. */
size_t scan_find(span text, span pattern, size_t from);

/* The number of occurrences; 0 for the empty pattern. */
size_t scan_count(span text, span pattern);

/* Lists all occurrences in linear time, which repeated calls of scan_find do not on periodic text.
 * It borrows text and pattern. The fields are private. */
typedef struct scanner {
    span text, pattern;
    size_t at;       /* the next start to try */
    size_t compared; /* bytes spent on checking the filter's candidates */
    size_t origin;   /* where the scan began */
    /* The two-way search, which takes over when the filter passes too much. */
    size_t split, shift; /* `shift` is 0 until then */
    size_t overlap;      /* bytes known to match after a shift */
    size_t known;        /* bytes known to match at `at` */
} scanner;

scanner scan_start(span text, span pattern, size_t from);

/* The next occurrence, or SCAN_NONE from then on. The empty pattern has none. */
size_t scan_next(scanner *s);

#endif
