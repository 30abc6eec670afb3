/* Builds the indexes, and reports their time and size. */
#include "../common/measure.h"
#include "database.h"
#include "report.h"
#include "targets.h"

#include <math.h>
#include <time.h>

static double bytes_in_use(sqlite3 *db) {
    return (double)select_integer(db,
                                  "SELECT (page_count - freelist_count) * page_size FROM"
                                  " pragma_page_count, pragma_freelist_count, pragma_page_size");
}

static struct build_cost build(const trial *t, engine e) {
    copy_database(t, PLAIN, e, ORIGINAL);
    sqlite3 *db = open_database(t, e, ORIGINAL);
    double bytes_before = bytes_in_use(db);
    struct build_cost cost;
    clock_t processor_start = clock();
    double start = now();
    create_index(db, e, t->settings->options);
    cost.seconds_before_optimize = now() - start;
    execute(db, "INSERT INTO idx(idx) VALUES ('optimize')");
    cost.seconds = now() - start;
    cost.processor_seconds = (double)(clock() - processor_start) / CLOCKS_PER_SEC;
    cost.bytes = bytes_in_use(db) - bytes_before;
    close_database(db);
    return cost;
}

/* As in compare_searches(), the two take turns, and each keeps its best. */
void build_indexes(trial *t) {
    enum { MOST_TURNS = 3, ENOUGH_SECONDS = 10 };
    t->build[FTS5] = (struct build_cost){NAN, NAN, NAN, NAN};
    double start = now();
    for (int turn = 0; turn < MOST_TURNS && now() - start < ENOUGH_SECONDS; turn++) {
        for (engine e = DYNSA; e <= FTS5 && takes_part(t, e); e++) {
            struct build_cost cost = build(t, e);
            if (turn == 0 || cost.seconds < t->build[e].seconds)
                t->build[e] = cost;
        }
    }
}

void report_build(trial *t) {
    const struct build_cost *ours = &t->build[DYNSA], *theirs = &t->build[FTS5];
    targets aim = targets_of(t);
    report(t, beside_fts5(SECONDS, ours->seconds, theirs->seconds, faster(aim.build)),
           BUILD_MEASURE);
    report(t,
           beside_fts5(SECONDS, ours->seconds_before_optimize, theirs->seconds_before_optimize,
                       faster(0)),
           "Build, without `optimize`");
    report(t, beside_fts5(SECONDS, ours->processor_seconds, theirs->processor_seconds, faster(0)),
           "Build, processor time");
    report(t, beside_fts5(BYTES, ours->bytes, theirs->bytes, at_most(aim.size_to_fts5)),
           "Index size");
    report(t, beside("the text", BYTES, ours->bytes, t->text_bytes, at_most(aim.size_to_text)),
           "Index size to text");
}

void build_on_two_threads(trial *t) {
    copy_database(t, PLAIN, DYNSA, COPY);
    sqlite3 *db = open_database(t, DYNSA, COPY);
    use_default_page_cache(db);
    const char *options = t->settings->options;
    const char *format = option_value(t->settings, "threads") ? "%s"
                         : *options                           ? "threads=2, %s"
                                                              : "threads=2%s";
    char *with_threads = allocated(sqlite3_mprintf(format, options));
    create_index(db, DYNSA, with_threads);
    sqlite3_free(with_threads);
    close_database(db);
}
