/* Runs every scenario with a fault at its first chance, then at its second, and so on.
 *
 * The quick form takes a seeded sample of the layouts and the chances. $DYNSA_SOAK multiplies that,
 * and adds the first chance on each path of calls through the extension. With $DYNSA_PART=K/N, N
 * processes take every chance between them, except those to interrupt; this one is number K.
 *
 * Arguments: the one test to run, and words that pick scenarios to run at every chance. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "support/call_paths.h"
#include "support/disk.h"
#include "support/faults.h"
#include "support/scenarios.h"

enum { MOST_STATEMENTS = 12, MOST_CHANCES = 1 << 20, KNOWN_DISKS = 16 };

#define DATABASE "test.db"

typedef struct plan {
    fault_kind kind;
    int code; /* that the fault gives */
    const char *journal_mode;
    unsigned one_in; /* chances, in the quick form */
} plan;

/* One scenario on one layout, and how it goes without a fault. */
typedef struct sweep {
    const plan *plan;
    const layout *layout;
    disk start;
    char *sql;
    bool is_warm; /* the connection has used the index before */
    size_t statements;
    int codes[MOST_STATEMENTS];
    uint64_t rows[MOST_STATEMENTS];
    uint64_t states[MOST_STATEMENTS + 1];  /* before each statement, and after the last */
    size_t committed[MOST_STATEMENTS + 1]; /* the state that a rollback there leads to */
} sweep;

static const char *picked;
static unsigned part, parts; /* 0 when sampling */

static const sweep *present;
static char trial_name[8192]; /* printed when a requirement or a sanitizer aborts */

static void print_trial_name(int signal_number) {
    (void)signal_number;
    size_t length = 0;
    while (trial_name[length])
        length++;
    if (write(STDERR_FILENO, trial_name, length) < 0)
        _exit(1);
}

static void name_trial(fault f) {
    snprintf(trial_name, sizeof trial_name, "At chance %zu%s, on a %s connection, with (%s): %s\n",
             f.at, f.stays ? " and after" : "", present->is_warm ? "warm" : "cold",
             present->layout->options, present->sql);
}

static sqlite3 *connect_for(const sweep *s) {
    disk_copy(&live_disk, &s->start);
    sqlite3 *db = open_loaded(DATABASE);
    execute(db, "SELECT 1 FROM sqlite_schema LIMIT 0");
    if (s->is_warm)
        execute(db, "SELECT count(*) FROM idx('e')");
    /* With so small a cache, pages are read and spilt in the middle of a statement. SQLite 3.40
     * itself cannot recover a log in which a savepoint with spilt pages was rolled back. */
    if (s->plan->kind >= FAULT_IO &&
        !(s->plan->kind == FAULT_KILL && strstr(s->sql, "ROLLBACK TO")))
        execute(db, "PRAGMA cache_size = 5");
    return db;
}

/* As run_next(), which may stop in the middle of a statement that cannot be prepared. */
static int run_statement(sqlite3 *db, const char **sql, uint64_t *rows) {
    const char *next = strchr(*sql, ';') + 1;
    int rc = run_next(db, sql, rows);
    *sql = next;
    return rc;
}

/* Returns the number of statements that were refused. */
static unsigned rehearse(sweep *s) {
    unsigned refusals = 0;
    disk_copy(&live_disk, &s->start);
    sqlite3 *db = open_loaded(DATABASE);
    const char *sql = s->sql;
    for (size_t i = 0;; i++) {
        s->states[i] = layout_verify(db, s->layout);
        s->committed[i] = sqlite3_get_autocommit(db) ? i : s->committed[i - 1];
        s->statements = i;
        if (!*sql)
            break;
        s->rows[i] = 0;
        s->codes[i] = run_statement(db, &sql, &s->rows[i]);
        refusals += s->codes[i] != SQLITE_OK;
    }
    close_database(db);
    return refusals;
}

static size_t running; /* the number of the statement; after the last, their count */

/* Runs the statements from `first` on, and returns the number of the one that failed. */
static size_t run_from(const sweep *s, sqlite3 *db, size_t first, int *rc) {
    const char *sql = s->sql;
    for (size_t i = 0; i < first; i++)
        sql = strchr(sql, ';') + 1;
    for (running = first; running < s->statements; running++) {
        uint64_t rows = 0;
        if ((*rc = run_statement(db, &sql, &rows)) != s->codes[running]) {
            require(*rc != SQLITE_OK, "statement %zu was not refused", running);
            return running;
        }
        require(rows == s->rows[running], "statement %zu gave other rows", running);
    }
    *rc = SQLITE_OK;
    return running;
}

/* A statement that fails is undone, alone or with its transaction. Only a failure that comes after
 * its work, as while a commit cleans up, may leave it done. */
static size_t state_after_failure(const sweep *s, sqlite3 *db, size_t failed) {
    bool is_open = !sqlite3_get_autocommit(db);
    if (is_open)
        execute(db, "COMMIT");
    uint64_t state = layout_verify(db, s->layout);
    size_t undone = is_open ? failed : s->committed[failed];
    if (state == s->states[undone])
        return undone;
    require(failed < s->statements && state == s->states[failed + 1],
            "statement %zu failed, and left the database half changed", failed);
    return failed + 1;
}

/* The disks that were verified last. Most trials end with the same bytes as one before them, and a
 * new connection knows nothing but the bytes. */
static struct {
    disk disks[KNOWN_DISKS];
    uint64_t states[KNOWN_DISKS];
    size_t count;
} known;

static uint64_t state_for_new_connection(const layout *l) {
    for (size_t i = 0; i < MIN(known.count, KNOWN_DISKS); i++)
        if (disks_equal(&known.disks[i], &live_disk))
            return known.states[i];
    size_t slot = known.count++ % KNOWN_DISKS;
    disk_copy(&known.disks[slot], &live_disk);
    sqlite3 *db = open_loaded(DATABASE);
    known.states[slot] = layout_verify(db, l);
    close_database(db);
    return known.states[slot];
}

/* The same connection must be able to finish the work, and a new one to see it. */
static void recover(const sweep *s, sqlite3 *db, size_t failed) {
    if (s->plan->kind >= FAULT_IO)
        execute(db, "PRAGMA cache_size = 2000");
    size_t reached = state_after_failure(s, db, failed);
    if (s->committed[reached] == reached) {
        int rc;
        reached = run_from(s, db, reached, &rc);
        require(rc == SQLITE_OK, "statement %zu failed again: %s", reached, sqlite3_errmsg(db));
    }
    close_database(db);
    require(state_for_new_connection(s->layout) == s->states[reached],
            "a new connection sees otherwise");
}

/* Returns the chances that there were. Closing is a step of a writer that is to be killed: it
 * copies the log into the database. */
static size_t run_and_close(const sweep *s, fault f) {
    int rc;
    sqlite3 *db = connect_for(s);
    fault_arm(db, f);
    run_from(s, db, 0, &rc);
    if (f.kind == FAULT_KILL)
        sqlite3_exec(db, "PRAGMA wal_checkpoint", NULL, NULL, NULL);
    size_t chances = fault_disarm(db);
    close_database(db);
    return chances;
}

/* All that is left of a killed writer. */
static struct {
    size_t at, acknowledged;
    disk disk;
} death;

static void note_death(size_t chance) {
    if (chance == death.at) {
        disk_copy(&death.disk, &live_disk);
        death.acknowledged = running;
    }
}

static size_t suffer_kill(const sweep *s, fault f) {
    death.at = f.at;
    f.on_chance = note_death;
    require(run_and_close(s, f) >= f.at, "the writer was not killed");
    disk_copy(&live_disk, &death.disk);
    recover(s, open_loaded(DATABASE), death.acknowledged);
    return f.at;
}

/* Returns the chances that there were. */
static size_t suffer(const sweep *s, fault f) {
    int rc;
    sqlite3 *db = connect_for(s);
    fault_arm(db, f);
    size_t failed = run_from(s, db, 0, &rc), chances = fault_disarm(db);
    /* SQLite's ALTER TABLE puts an interrupt of its parser in words of its own. */
    bool is_reworded = f.kind == FAULT_INTERRUPT && strstr(sqlite3_errmsg(db), "interrupted") &&
                       strstr(s->sql, "ALTER");
    require(rc == SQLITE_OK || rc == s->plan->code || is_reworded, "statement %zu gave code %d: %s",
            failed, rc, sqlite3_errmsg(db));
    recover(s, db, failed);
    return chances;
}

typedef struct tally {
    size_t chances, taken, trials;
} tally;

/* Returns the chances that there were. While a thread sorts, their number depends on the clock. */
static size_t trial(const sweep *s, size_t at, bool stays, tally *t) {
    fault f = {s->plan->kind, at, stays, NULL};
    name_trial(f);
    int64_t memory = sqlite3_memory_used();
    size_t chances = (f.kind == FAULT_KILL ? suffer_kill : suffer)(s, f);
    require(sqlite3_memory_used() == memory, "memory leaked");
    t->trials++;
    return chances;
}

static bool is_new_path[MOST_CHANCES];

static void note_path(size_t chance) {
    require(chance < MOST_CHANCES, "too many chances");
    is_new_path[chance] =
        test_rounds(1) > 1 && call_path_is_new(strncmp(present->sql, "BEGIN", 5) == 0);
}

static void try_chances(const sweep *s, uint64_t *seed, tally *t) {
    bool takes_all = parts || picked;
    fault counter = {.kind = s->plan->kind, .on_chance = takes_all ? NULL : note_path};
    size_t chances = run_and_close(s, counter);
    t->chances += chances;
    for (size_t at = 1; at <= chances; at++) {
        if (takes_all ? parts && at % parts != part - 1
                      : random_below(seed, s->plan->one_in) >= test_rounds(1) && !is_new_path[at])
            continue;
        size_t met = trial(s, at, !takes_all && random_below(seed, 2), t);
        t->taken += met >= at;
        if (takes_all && met > at) /* with no later chance, a fault that stays is the same trial */
            trial(s, at, true, t);
    }
}

static void make_start(sweep *s) {
    disk_free(&live_disk);
    sqlite3 *db = open_loaded(DATABASE);
    execute(db, "PRAGMA page_size = 512");
    if (s->layout->is_utf16)
        execute(db, "PRAGMA encoding = 'UTF-16'");
    execute(db, s->plan->journal_mode);
    layout_create(db, s->layout);
    close_database(db);
    disk_copy(&s->start, &live_disk);
    known.count = 0;
}

static void sweep_all(void **state) {
    tally t = {0};
    const plan *p = *state;
    if (parts && (p->kind == FAULT_CANCEL || p->kind == FAULT_INTERRUPT))
        skip();
    static unsigned turn;
    uint64_t seed = ++turn;
    call_paths_forget();
    for (size_t l = 0; l < layout_count; l++) {
        sweep s = {.plan = p, .layout = &layouts[l]};
        make_start(&s);
        for (size_t i = 0; i < scenario_count; i++) {
            if (!(scenarios[i].layouts >> l & 1) ||
                (picked ? !strstr(scenarios[i].sql, picked)
                        : !parts && (l + i + turn) % layout_count >= test_rounds(1)))
                continue;
            s.sql = sqlite3_mprintf("%s", layout_fill_in(s.layout, scenarios[i].sql));
            s.is_warm = (l + i) % 2;
            present = &s;
            name_trial((fault){0});
            require(rehearse(&s) == scenarios[i].is_refused, "other refusals than planned");
            try_chances(&s, &seed, &t);
            sqlite3_free(s.sql);
        }
        disk_free(&s.start);
    }
    print_message("%zu of %zu chances, in %zu trials\n", t.taken, t.chances, t.trials);
    assert_true(t.trials > 0);
}

static void every_function_has_a_scenario(void **state) {
    (void)state;
    sqlite3 *db = open_loaded(":memory:");
    sqlite3_stmt *names;
    sqlite3_prepare_v2(db,
                       "SELECT name || '(' FROM (SELECT name FROM pragma_function_list UNION "
                       "SELECT name FROM pragma_module_list) WHERE name GLOB 'dynsa*'",
                       -1, &names, NULL);
    size_t count = 0;
    for (; sqlite3_step(names) == SQLITE_ROW; count++) {
        const char *call = (const char *)sqlite3_column_text(names, 0);
        const scenario *s = scenarios;
        while (s->is_refused || !strstr(s->sql, call))
            require(++s < scenarios + scenario_count, "no scenario calls %s)", call);
    }
    sqlite3_finalize(names);
    close_database(db);
    assert_true(count > 0);
}

static void loading_may_run_out_of_memory(void **state) {
    (void)state;
    size_t at = 0;
    for (bool struck = true; struck;) {
        int64_t memory = sqlite3_memory_used();
        sqlite3 *db = open_bare(":memory:");
        fault_arm(db, (fault){FAULT_MEMORY, ++at, false, NULL});
        int rc = load_dynsa(db);
        struck = fault_disarm(db) >= at;
        if (rc != SQLITE_OK)
            assert_int_equal(load_dynsa(db), SQLITE_OK);
        layout_create(db, &layouts[0]);
        layout_verify(db, &layouts[0]);
        close_database(db);
        assert_int_equal(sqlite3_memory_used(), memory);
    }
    print_message("%zu allocations\n", at - 1);
}

#define ROLLBACK_JOURNAL "PRAGMA journal_mode = DELETE"
#define WAL "PRAGMA journal_mode = WAL"
#define SWEEP(name, ...)                                                                           \
    {                                                                                              \
        name, sweep_all, NULL, NULL, &(plan) {                                                     \
            __VA_ARGS__                                                                            \
        }                                                                                          \
    }

int main(int argc, char **argv) {
    faults_install();
    database_set_up(argv[0]);
    signal(SIGABRT, print_trial_name);
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    picked = argc > 2 ? argv[2] : NULL;
    const char *share = getenv("DYNSA_PART");
    if (share) {
        char *slash;
        part = (unsigned)strtoul(share, &slash, 10);
        parts = *slash == '/' ? (unsigned)strtoul(slash + 1, NULL, 10) : 0;
        require(part >= 1 && part <= parts, "DYNSA_PART must be K/N, with K from 1 to N");
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_function_has_a_scenario),
        cmocka_unit_test(loading_may_run_out_of_memory),
        SWEEP("memory", FAULT_MEMORY, SQLITE_NOMEM, ROLLBACK_JOURNAL, 250),
        SWEEP("io_journal", FAULT_IO, SQLITE_IOERR, ROLLBACK_JOURNAL, 50),
        SWEEP("io_wal", FAULT_IO, SQLITE_IOERR, WAL, 50),
        SWEEP("full_journal", FAULT_FULL, SQLITE_FULL, ROLLBACK_JOURNAL, 50),
        SWEEP("full_wal", FAULT_FULL, SQLITE_FULL, WAL, 50),
        SWEEP("kill_journal", FAULT_KILL, 0, ROLLBACK_JOURNAL, 50),
        SWEEP("kill_wal", FAULT_KILL, 0, WAL, 50),
        SWEEP("cancel", FAULT_CANCEL, SQLITE_INTERRUPT, ROLLBACK_JOURNAL, 1500),
        SWEEP("interrupt", FAULT_INTERRUPT, SQLITE_INTERRUPT, ROLLBACK_JOURNAL, 1500)};
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    database_tear_down();
    return failures;
}
