/* Writes through the triggers, and queries on the index that they leave. */
#include "../common/measure.h"
#include "agreement.h"
#include "targets.h"
#include "timing.h"
#include "writer.h"

#include <math.h>

enum { LONG_VALUE_BYTES = 1000000, LONG_EDITS = 12, CHECKED_PATTERNS = 50, WRITES_PER_TURN = 1000 };

static const struct {
    const char *name;
    write_kind kind;
    bool one_transaction;
} series[] = {{"Insert, each committed", INSERT, false},
              {"Edit, each committed", EDIT, false},
              {"Delete, each committed", DELETE, false},
              {"Insert, in one transaction", INSERT, true}};
enum { SERIES = sizeof series / sizeof *series };

static void check_copies(const trial *t, const pattern_set *patterns) {
    sqlite3 *ours = open_database(t, DYNSA, COPY), *theirs = open_database(t, FTS5, COPY);
    for (int i = 0; i < patterns->count && i < CHECKED_PATTERNS; i++)
        check_agreement(t, ours, FTS5, theirs, patterns->text[i]);
    close_database(ours);
    close_database(theirs);
}

/* The writers take turns, so that a drift in the machine's speed falls on both alike. */
static void run_series(writer *writers, int count, int s) {
    int writes = writers->trial->settings->writes;
    for (writer *w = writers; w < writers + count; w++) {
        writer_reset_times(w);
        if (series[s].one_transaction)
            execute(w->db, "BEGIN");
    }
    for (int done = 0; done < writes; done += WRITES_PER_TURN)
        for (writer *w = writers; w < writers + count; w++)
            while (w->writes < MIN(done + WRITES_PER_TURN, writes))
                write_row(w, series[s].kind);
    for (writer *w = writers; series[s].one_transaction && w < writers + count; w++)
        writer_commit(w);
}

void measure_writes(trial *t) {
    if (t->text_bytes / (double)t->rows > SHORT_ROW_BYTES)
        return;
    int count = takes_part(t, FTS5) ? 2 : 1, writes = t->settings->writes;
    writer writers[2] = {[FTS5].seconds = NAN};
    double stalls[2] = {NAN, NAN};
    for (int e = 0; e < count; e++)
        writers[e] = writer_open(t, (engine)e);
    for (int s = 0; s < SERIES; s++) {
        run_series(writers, count, s);
        for (int e = 0; e < count && !series[s].one_transaction; e++)
            stalls[e] = fmax(stalls[e], writers[e].longest_stall);
        report(t,
               beside_fts5(SECONDS, writers[DYNSA].seconds / writes, writers[FTS5].seconds / writes,
                           faster(targets_of(t).writes)),
               "%s", series[s].name);
    }
    for (int e = 0; e < count; e++)
        writer_close(&writers[e]);
    if (takes_part(t, FTS5))
        check_copies(t, &t->patterns[EDIT_CHARACTERS]);
    report(t, beside_fts5(SECONDS, stalls[DYNSA], stalls[FTS5], faster(0)),
           "Committed writes, longest stall");
}

static int64_t queued_rows(sqlite3 *db) {
    return select_integer(db, "SELECT json_extract(dynsa_stats('idx'), '$.queued')");
}

/* Writes on until the queue drains, which shows its capacity, and until it is nine tenths full
 * again. It gives up after as many writes as came before. */
static void fill_queue(writer *w) {
    int64_t queued = queued_rows(w->db), capacity = 0;
    for (int left = w->writes; left > 0 && (capacity == 0 || queued * 10 < capacity * 9); left--) {
        int64_t before = queued;
        write_row(w, MIXED);
        queued = queued_rows(w->db);
        if (queued == 0 && before == 0)
            return; /* nothing waits: buffer=0 */
        if (queued < before)
            capacity = before;
    }
}

void measure_in_use(trial *t) {
    writer w = writer_open(t, DYNSA);
    while (w.writes < t->settings->writes)
        write_row(&w, MIXED);
    fill_queue(&w);
    int writes = w.writes;
    result mean = beside_fts5(SECONDS, w.seconds / writes, NAN, faster(0));
    result stall = beside_fts5(SECONDS, w.longest_stall, NAN, faster(0));
    char *state = select_text(w.db, "SELECT printf('%%d queued, %%d masked, %%d trees',"
                                    " json_extract(s, '$.queued'), json_extract(s, '$.masked'),"
                                    " json_extract(s, '$.trees'))"
                                    " FROM (SELECT dynsa_stats('idx') AS s)");
    report_note("%s, in use: after %d mixed writes of short rows and no `optimize`; %s.", t->name,
                writes, state);
    sqlite3_free(state);
    writer_close(&w);

    if (takes_part(t, FTS5)) {
        w = writer_open(t, FTS5);
        while (w.writes < writes)
            write_row(&w, MIXED);
        mean.other = w.seconds / writes;
        stall.other = w.longest_stall;
        writer_close(&w);
        check_copies(t, &t->patterns[EDIT_CHARACTERS]);
    }
    report(t, compare_searches(t, FTS5, COPY, &t->patterns[16], faster(targets_of(t).in_use)),
           "Query, length 16, in use");
    report(t, mean, "Mixed writes, each committed");
    report(t, stall, STALL_MEASURE);
}

static int64_t longest_row_if_long(const trial *t) {
    sqlite3 *db = open_database(t, PLAIN, ORIGINAL);
    char sql[160];
    sqlite3_snprintf(sizeof sql, sql,
                     "SELECT id FROM (SELECT id, max(length(CAST(body AS BLOB))) AS bytes"
                     " FROM docs) WHERE bytes >= %d",
                     LONG_VALUE_BYTES);
    int64_t id = select_integer(db, sql);
    close_database(db);
    return id;
}

/* The engines take turns, as what an index adds is a difference that any drift would swamp. The
 * figure is a mean, so that work which is put off to a later edit counts. */
void measure_long_edits(trial *t) {
    int64_t id = longest_row_if_long(t);
    if (id == 0)
        return;
    const engine engines[] = {PLAIN, DYNSA, FTS5};
    int count = takes_part(t, FTS5) ? 3 : 2;
    writer writers[3] = {[FTS5].seconds = NAN};
    for (int i = 0; i < count; i++) {
        writers[engines[i]] = writer_open(t, engines[i]);
        execute(writers[engines[i]].db, "PRAGMA synchronous=OFF");
    }
    for (int edit = 0; edit < LONG_EDITS; edit++) {
        for (int i = 0; i < count; i++)
            edit_row(&writers[engines[i]], id);
        if (takes_part(t, FTS5))
            check_agreement(t, writers[DYNSA].db, FTS5, writers[FTS5].db,
                            writers[DYNSA].around_last_edit);
    }
    double plain = writers[PLAIN].seconds / LONG_EDITS;
    double ours = writers[DYNSA].seconds / LONG_EDITS, theirs = writers[FTS5].seconds / LONG_EDITS;
    for (int i = 0; i < count; i++)
        writer_close(&writers[engines[i]]);
    report(t, beside_fts5(SECONDS, ours - plain, theirs - plain, at_most(targets_of(t).long_edit)),
           "Edit in a long value, time added");
    report(t, beside("no index", SECONDS, ours, plain, at_most(0)),
           "Edit in a long value, whole UPDATE");
}
