/* Grammar inference: step by step, replaces a word of the data by a new symbol, and keeps the
 * suffix array of what is left.
 *
 *     recoder_open(&r, host, &request, &why);
 *     recoder_run(&r, steps);
 *     recoder_write_grammar(&r, &json);    or walk r.array
 *     recoder_close(&r);
 *
 * STATUS_INVALID and STATUS_TOO_BIG come with a complaint. After any failure, only close. */
#ifndef DYNSA_RECODE_RECODER_H
#define DYNSA_RECODE_RECODER_H

#include "recode/chooser.h"
#include "recode/pair_index.h"

/* When a step sorts again instead of updating in place. The result is the same. */
typedef enum rebuild_policy { REBUILD_IF_CHEAPER, REBUILD_NEVER, REBUILD_ALWAYS } rebuild_policy;

/* Its bytes are only read by recoder_open(). */
typedef struct recode_request {
    span data;
    bool is_text;
    const span *plan; /* NULL for the default */
    uint64_t seed;
    /* For tests and benchmarks; 0 is the default. */
    rebuild_policy policy;
    uint32_t fanout;
} recode_request;

typedef struct recoder {
    const host *host;
    complaint *why;
    rebuild_policy policy;
    recode_plan plan;
    linked_array array;
    chooser chooser;
    pair_index pairs; /* once open, it stands in for the array and the chooser */
    occurrences word; /* of the present step */
    grammar grammar;
    bool finished; /* the plan has nothing left */
    size_t updates, rebuilds;
    uint64_t visits; /* what both have cost so far */
} recoder;

/* The recoder and `why` must stay at their addresses. */
status recoder_open(recoder *r, const host *h, const recode_request *request, complaint *why);
void recoder_close(recoder *r);

/* Takes up to `steps` more steps. */
status recoder_run(recoder *r, uint64_t steps);

/* To be called before the array is read: the steps may have done without it. */
status recoder_need_array(recoder *r);

/* Appends the grammar so far, as JSON. */
status recoder_write_grammar(recoder *r, buffer *json);

#endif
