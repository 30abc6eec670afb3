#include "timing.h"

#include "../common/measure.h"
#include "agreement.h"

#include <math.h>
#include <stdlib.h>

answer run_query(sqlite3_stmt *query, const char *argument) {
    answer found = {0};
    sqlite3_bind_text(query, 1, argument, -1, SQLITE_STATIC);
    while (step(query)) {
        found.rows++;
        found.last_value = sqlite3_column_int64(query, 0);
        found.digest += scramble((uint64_t)found.last_value);
    }
    return found;
}

static int compare_doubles(const void *a, const void *b) {
    double left = *(const double *)a, right = *(const double *)b;
    return (left > right) - (left < right);
}

double percentile(double *values, int count, double share) {
    qsort(values, (size_t)count, sizeof *values, compare_doubles);
    return values[(int)ceil(share * count) - 1];
}

timing time_queries(sqlite3 *db, engine e, const char *sql, const pattern_set *patterns) {
    int count = patterns->count;
    timing timed = {.latency.patterns = count};
    double seconds[2][PATTERN_COUNT];
    sqlite3_stmt *query = prepare(db, sql);
    for (int pass = 0; pass < 2; pass++) {
        for (int i = 0; i < count; i++) {
            char *argument = search_argument(e, patterns->text[i]);
            double start = now();
            answer found = run_query(query, argument);
            seconds[pass][i] = now() - start;
            sqlite3_free(argument);
            if (pass > 0 && found.digest != timed.answers[i].digest)
                die("%s answers \"%s\" differently the second time\n  in: %s", engine_name(e),
                    patterns->text[i], sql);
            timed.answers[i] = found;
        }
    }
    sqlite3_finalize(query);
    timed.latency.first.median = percentile(seconds[0], count, 0.5);
    timed.latency.first.percentile_99 = percentile(seconds[0], count, 0.99);
    timed.latency.second.median = percentile(seconds[1], count, 0.5);
    timed.latency.second.percentile_99 = percentile(seconds[1], count, 0.99);
    return timed;
}

/* On a new connection; replaces `*best` if that is quicker, or `is_first`. */
static void try_searches(const trial *t, engine e, edition which, const pattern_set *patterns,
                         bool is_first, timing *best) {
    sqlite3 *db = open_database(t, e, which);
    timing timed = time_queries(db, e, search_sql(e), patterns);
    close_database(db);
    if (is_first || timed.latency.second.median < best->latency.second.median)
        *best = timed;
}

static void compare_answers(const trial *t, engine peer, edition which, const pattern_set *patterns,
                            const timing *ours, const timing *theirs) {
    sqlite3 *db = open_database(t, DYNSA, which), *peer_db = open_database(t, peer, which);
    for (int i = 0; i < patterns->count; i++) {
        if (ours->answers[i].digest == theirs->answers[i].digest)
            report_comparison(0);
        else
            check_agreement(t, db, peer, peer_db, patterns->text[i]);
    }
    close_database(peer_db);
    close_database(db);
}

/* A shared machine's speed can change by half from one second to the next. So the two take turns,
 * equally often, and each keeps its best. */
result compare_searches(const trial *t, engine peer, edition which, const pattern_set *patterns,
                        target goal) {
    enum { MOST_TURNS = 5, ENOUGH_SECONDS = 4 };
    timing ours = {0}, theirs = {.latency.second.median = NAN};
    double start = now();
    for (int turn = 0; turn < MOST_TURNS && now() - start < ENOUGH_SECONDS; turn++) {
        try_searches(t, DYNSA, which, patterns, turn == 0, &ours);
        if (takes_part(t, peer))
            try_searches(t, peer, which, patterns, turn == 0, &theirs);
    }
    if (takes_part(t, peer))
        compare_answers(t, peer, which, patterns, &ours, &theirs);
    return (result){.dynsa = ours.latency.second.median,
                    .dynsa_latency = ours.latency,
                    .against = engine_name(peer),
                    .other = theirs.latency.second.median,
                    .other_latency = theirs.latency,
                    .target = goal};
}
