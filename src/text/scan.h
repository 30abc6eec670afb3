/* Finding a pattern in bytes without an index.
 *
 * Time is linear in text plus pattern, whatever they hold. Nothing is allocated. Occurrences may
 * overlap. A call fails only if it is interrupted, and a short scan never polls. */
#ifndef DYNSA_TEXT_SCAN_H
#define DYNSA_TEXT_SCAN_H

#include "base/buffer.h"

#define SCAN_NONE SIZE_MAX

/* The first occurrence, or SCAN_NONE. The empty pattern is found at 0. */
status scan_find(const host *h, span text, span pattern, size_t *found);

/* The number of occurrences; 0 for the empty pattern. */
status scan_count(const host *h, span text, span pattern, size_t *count);

/* Lists all occurrences in linear time, which repeated calls of scan_find do not on periodic text.
 * It borrows text and pattern. The fields are private. */
typedef struct scanner {
    const host *host;
    span text, pattern;
    size_t at;       /* the next start to try */
    size_t compared; /* bytes spent on checking the filter's candidates */
    size_t pause;    /* the start at which it polls next */
    /* The two-way search, which takes over when the filter passes too much. */
    size_t split, shift; /* `shift` is 0 until then */
    size_t overlap;      /* bytes known to match after a shift */
    size_t known;        /* bytes known to match at `at` */
} scanner;

scanner scan_start(const host *h, span text, span pattern);

/* Leaves out the occurrences that start before `to`. The next may then cost the pattern's length.
 */
void scan_skip(scanner *s, size_t to);

/* The next occurrence, or SCAN_NONE from then on. The empty pattern has none. */
status scan_next(scanner *s, size_t *found);

#endif
