/* Queries on a freshly built index. */
#include "../common/measure.h"
#include "targets.h"
#include "timing.h"

#include <math.h>
#include <string.h>

/* A scan reads the whole table, and a single letter may be in every row of it. */
enum { SLOW_PATTERN_COUNT = 11 };

static const int indexed_lengths[] = {3, 5, 8, 16, 32};
enum { INDEXED_LENGTHS = sizeof indexed_lengths / sizeof *indexed_lengths };

/* Spread evenly over the set, as the patterns drawn first are the more frequent ones. */
static pattern_set few_of(const pattern_set *all) {
    pattern_set few = {.count = all->count < SLOW_PATTERN_COUNT ? all->count : SLOW_PATTERN_COUNT};
    for (int i = 0; i < few.count; i++)
        memcpy(few.text[i], all->text[i * all->count / few.count], sizeof few.text[i]);
    return few;
}

static void set_cache(const trial *t, int megabytes) {
    char sql[64];
    sqlite3_snprintf(sizeof sql, sql, "INSERT INTO idx(idx) VALUES ('cache_mb=%d')", megabytes);
    sqlite3 *db = open_database(t, DYNSA, ORIGINAL);
    execute(db, sql);
    close_database(db);
}

/* The nodes that these queries visit in the large corpus outgrow the default cache. */
static void measure_with_large_cache(const trial *t) {
    enum { LARGE_CACHE_MB = 256 };
    set_cache(t, LARGE_CACHE_MB);
    report(t, compare_searches(t, FTS5, ORIGINAL, &t->patterns[16], faster(0)),
           "Query, length 16, `cache_mb=%d`", LARGE_CACHE_MB);
    set_cache(t, DEFAULT_CACHE_MB);
}

void measure_queries(trial *t) {
    for (int i = 0; i < INDEXED_LENGTHS; i++) {
        int length = indexed_lengths[i];
        if (t->patterns[length].count == 0)
            continue;
        target goal = faster(targets_of(t).query[length]);
        result r = compare_searches(t, FTS5, ORIGINAL, &t->patterns[length], goal);
        report(t, r, "Query, length %d", length);
    }
    if (t->is_large && !option_value(t->settings, "cache_mb"))
        measure_with_large_cache(t);
}

static timing time_dynsa(const trial *t, const char *sql, int length) {
    sqlite3 *db = open_database(t, DYNSA, ORIGINAL);
    timing timed = time_queries(db, DYNSA, sql, &t->patterns[length]);
    close_database(db);
    return timed;
}

static result beside_length_16(const trial *t, latency ours, target goal) {
    latency search = time_dynsa(t, search_sql(DYNSA), 16).latency;
    result r = beside("length 16", SECONDS, ours.second.median, search.second.median, goal);
    r.dynsa_latency = ours;
    r.other_latency = search;
    return r;
}

/* The rows that hold the last pattern of a length, which is among the rarest. */
static int64_t rows_of_last_pattern(const trial *t, int length) {
    const pattern_set *patterns = &t->patterns[length];
    sqlite3 *db = open_database(t, DYNSA, ORIGINAL);
    sqlite3_stmt *search = prepare(db, search_sql(DYNSA));
    int64_t rows = run_query(search, patterns->text[patterns->count - 1]).rows;
    sqlite3_finalize(search);
    close_database(db);
    return rows;
}

void measure_short_queries(trial *t) {
    targets aim = targets_of(t);
    for (int length = 1; length <= 2; length++) {
        pattern_set few = few_of(&t->patterns[length]);
        report(t, compare_searches(t, PLAIN, ORIGINAL, &few, faster(aim.short_query)),
               "Query, length %d", length);
    }
    for (int length = 1; length <= 2; length++) {
        timing limited = time_dynsa(t, "SELECT rowid FROM idx WHERE idx MATCH ? LIMIT 20", length);
        int64_t rows = rows_of_last_pattern(t, length);
        if (limited.answers[limited.latency.patterns - 1].rows != (rows < 20 ? rows : 20))
            die("%s: LIMIT 20 returns the wrong number of rows at length %d", t->name, length);
        report(t, beside_length_16(t, limited.latency, at_most(aim.limit_20)),
               "Query, length %d, `LIMIT 20`", length);
    }
    pattern_set few = few_of(&t->patterns[16]);
    report(t, compare_searches(t, PLAIN, ORIGINAL, &few, faster(0)),
           "Query, length 16, beside a scan");
}

/* "Any length" is judged by the slowest. */
void measure_counts(trial *t) {
    latency slowest = {0};
    for (int length = 1; length <= LONGEST_PATTERN; length++) {
        int count = t->patterns[length].count;
        if (count == 0)
            continue;
        timing counted = time_dynsa(t, "SELECT dynsa_count('idx', ?)", length);
        if (counted.answers[count - 1].last_value < rows_of_last_pattern(t, length))
            die("%s: dynsa_count is below the number of rows at length %d", t->name, length);
        if (counted.latency.second.median > slowest.second.median)
            slowest = counted.latency;
    }
    report(t, beside_length_16(t, slowest, at_most(targets_of(t).count)),
           "`dynsa_count`, slowest length");
}

/* From sqlite3_open to the last row. Beside an open connection, as in a server, the extension's
 * file is mapped already and the WAL exists. */
static double time_connections(const trial *t, engine e, bool beside_another) {
    if (!takes_part(t, e))
        return NAN;
    pattern_set few = few_of(&t->patterns[16]);
    const pattern_set *patterns = beside_another ? &t->patterns[16] : &few;
    sqlite3 *other = beside_another ? open_database(t, e, ORIGINAL) : NULL;
    double seconds[PATTERN_COUNT];
    for (int i = 0; i < patterns->count; i++) {
        char *argument = search_argument(e, patterns->text[i]);
        double start = now();
        sqlite3 *db = open_database(t, e, ORIGINAL);
        sqlite3_stmt *search = prepare(db, search_sql(e));
        run_query(search, argument);
        seconds[i] = now() - start;
        sqlite3_finalize(search);
        close_database(db);
        sqlite3_free(argument);
    }
    close_database(other);
    return percentile(seconds, patterns->count, 0.5);
}

static result compare_connections(const trial *t, bool beside_another, target goal) {
    enum { TURNS = 3 }; /* see compare_searches() */
    double ours = NAN, theirs = NAN;
    for (int turn = 0; turn < TURNS; turn++) {
        ours = fmin(ours, time_connections(t, DYNSA, beside_another));
        theirs = fmin(theirs, time_connections(t, FTS5, beside_another));
    }
    return beside_fts5(SECONDS, ours, theirs, goal);
}

void measure_connections(trial *t) {
    report(t, compare_connections(t, true, faster(targets_of(t).connection)),
           "New connection and one query");
    report(t, compare_connections(t, false, faster(0)), "Only connection, loading the library too");
}

/* The load under which the memory of queries is measured: every length on one connection. */
void run_all_queries(trial *t) {
    sqlite3 *db = open_database(t, DYNSA, ORIGINAL);
    use_default_page_cache(db);
    sqlite3_stmt *search = prepare(db, search_sql(DYNSA));
    for (int length = 1; length <= LONGEST_PATTERN; length++) {
        pattern_set patterns = length < 3 ? few_of(&t->patterns[length]) : t->patterns[length];
        for (int i = 0; i < patterns.count; i++)
            run_query(search, patterns.text[i]);
    }
    sqlite3_finalize(search);
    close_database(db);
}
