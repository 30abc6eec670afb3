/* Times a set of queries: one prepared statement, each query in a transaction of its own. */
#ifndef DYNSA_BENCH_SEARCH_TIMING_H
#define DYNSA_BENCH_SEARCH_TIMING_H

#include "database.h"
#include "report.h"

typedef struct answer {
    int64_t rows;
    int64_t last_value;
    uint64_t digest; /* of the values, in any order */
} answer;

typedef struct timing {
    latency latency;
    answer answers[PATTERN_COUNT];
} timing;

/* Runs a statement whose one parameter is the pattern to its end. */
answer run_query(sqlite3_stmt *query, const char *argument);

/* Two passes over the patterns. */
timing time_queries(sqlite3 *db, engine e, const char *sql, const pattern_set *patterns);

/* Sorts the values, and returns the least that this share of them does not exceed. */
double percentile(double *values, int count, double share);

/* Times the search for each pattern on new connections to dynsa and the peer, checks that their
 * answers agree, and returns the result for the caller to report. */
result compare_searches(const trial *t, engine peer, edition which, const pattern_set *patterns,
                        target goal);

#endif
