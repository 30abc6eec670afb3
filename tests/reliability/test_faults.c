/* Runs every scenario with a fault at its first chance, then at its second, and so on.
 *
 * The quick form takes a seeded sample of the layouts and the chances. $DYNSA_SOAK multiplies that,
 * up to all of them, and adds the first chance on each path of calls through the extension.
 *
 * Arguments: the one test to run, and words that pick scenarios to run at every chance. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support/call_paths.h"
#include "support/faults.h"
#include "support/scenarios.h"

enum { MOST_STATEMENTS = 12, MOST_CHANCES = 1 << 20 };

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
    void *file;
    sqlite3_int64 file_bytes;
    char *sql;
    bool is_warm; /* the connection has used the index before */
    size_t statements;
    uint64_t rows[MOST_STATEMENTS];
    uint64_t states[MOST_STATEMENTS + 1];  /* before each statement, and after the last */
    size_t committed[MOST_STATEMENTS + 1]; /* the state that a rollback there leads to */
} sweep;

static const char *picked;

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

static void restore_file(const sweep *s) {
    database_remove();
    FILE *file = fopen(database_path, "wb");
    require(file && fwrite(s->file, (size_t)s->file_bytes, 1, file) == 1 && fclose(file) == 0,
            "cannot write %s", database_path);
}

static sqlite3 *connect_for(const sweep *s) {
    sqlite3 *db = open_loaded(database_path);
    if (s->is_warm)
        execute(db, "SELECT count(*) FROM idx('e')");
    /* With so small a cache, pages are read and spilt in the middle of a statement. SQLite 3.40
     * itself cannot recover a log in which a savepoint with spilt pages was rolled back. */
    if (s->plan->kind >= FAULT_IO &&
        !(s->plan->kind == FAULT_KILL && strstr(s->sql, "ROLLBACK TO")))
        execute(db, "PRAGMA cache_size = 10");
    return db;
}

static void rehearse(sweep *s) {
    restore_file(s);
    sqlite3 *db = open_loaded(database_path);
    const char *sql = s->sql;
    for (size_t i = 0;; i++) {
        s->states[i] = layout_verify(db, s->layout);
        s->committed[i] = sqlite3_get_autocommit(db) ? i : s->committed[i - 1];
        s->statements = i;
        if (!*sql)
            break;
        s->rows[i] = 0;
        require(run_next(db, &sql, &s->rows[i]) == SQLITE_OK, "%s", sqlite3_errmsg(db));
    }
    close_database(db);
}

/* Runs the statements from `first` on, and returns the number of the one that failed. */
static size_t run_from(const sweep *s, sqlite3 *db, size_t first, int *rc, int acknowledgements) {
    const char *sql = s->sql;
    for (size_t i = 0; i < first; i++)
        sql = strchr(sql, ';') + 1;
    size_t i = first;
    for (*rc = SQLITE_OK; i < s->statements; i++) {
        uint64_t rows = 0;
        if ((*rc = run_next(db, &sql, &rows)) != SQLITE_OK)
            break;
        require(rows == s->rows[i], "statement %zu gave other rows", i);
        if (acknowledgements >= 0)
            require(write(acknowledgements, "", 1) == 1, "cannot acknowledge");
    }
    return i;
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

/* The same connection must be able to finish the work, and a new one to see it. */
static void recover(const sweep *s, sqlite3 *db, size_t failed) {
    execute(db, "PRAGMA cache_size = 2000");
    size_t reached = state_after_failure(s, db, failed);
    if (s->committed[reached] == reached) {
        int rc;
        reached = run_from(s, db, reached, &rc, -1);
        require(rc == SQLITE_OK, "statement %zu failed again: %s", reached, sqlite3_errmsg(db));
    }
    close_database(db);
    db = open_loaded(database_path);
    require(layout_verify(db, s->layout) == s->states[reached], "a new connection sees otherwise");
    close_database(db);
}

static void suffer_kill(const sweep *s, fault f) {
    int ends[2], outcome, rc;
    require(pipe(ends) == 0, "no pipe");
    pid_t writer = fork();
    if (writer == 0) {
        sqlite3 *db = connect_for(s);
        fault_arm(db, f);
        run_from(s, db, 0, &rc, ends[1]);
        _exit(sqlite3_close(db));
    }
    close(ends[1]);
    require(waitpid(writer, &outcome, 0) == writer && WIFSIGNALED(outcome) &&
                WTERMSIG(outcome) == SIGKILL,
            "the writer was not killed");
    char marks[MOST_STATEMENTS];
    ssize_t acknowledged = read(ends[0], marks, sizeof marks);
    close(ends[0]);
    recover(s, open_loaded(database_path), (size_t)acknowledged);
}

static void suffer(const sweep *s, fault f) {
    int rc;
    sqlite3 *db = connect_for(s);
    fault_arm(db, f);
    size_t failed = run_from(s, db, 0, &rc, -1);
    fault_disarm(db);
    /* SQLite's ALTER TABLE puts an interrupt of its parser in words of its own. */
    bool is_reworded = f.kind == FAULT_INTERRUPT && strstr(sqlite3_errmsg(db), "interrupted") &&
                       strstr(s->sql, "ALTER");
    require(rc == SQLITE_OK || rc == s->plan->code || is_reworded, "statement %zu gave code %d: %s",
            failed, rc, sqlite3_errmsg(db));
    recover(s, db, failed);
}

static bool is_new_path[MOST_CHANCES];

static void note_path(size_t chance) {
    require(chance < MOST_CHANCES, "too many chances");
    is_new_path[chance] =
        test_rounds(1) > 1 && call_path_is_new(strncmp(present->sql, "BEGIN", 5) == 0);
}

static size_t count_chances(const sweep *s) {
    int rc;
    restore_file(s);
    sqlite3 *db = connect_for(s);
    fault_arm(db, (fault){.kind = s->plan->kind, .on_chance = note_path});
    run_from(s, db, 0, &rc, -1);
    if (s->plan->kind == FAULT_KILL) /* closing copies the log into the database */
        execute(db, "PRAGMA wal_checkpoint");
    size_t chances = fault_disarm(db);
    close_database(db);
    return chances;
}

static size_t try_chances(const sweep *s, size_t chances, uint64_t *seed) {
    size_t trials = 0;
    for (size_t at = 1; at <= chances; at++) {
        bool stays = random_below(seed, 2);
        if (random_below(seed, s->plan->one_in) >= test_rounds(1) && !is_new_path[at] && !picked)
            continue;
        fault f = {s->plan->kind, at, stays, NULL};
        name_trial(f);
        int64_t memory = sqlite3_memory_used();
        restore_file(s);
        (s->plan->kind == FAULT_KILL ? suffer_kill : suffer)(s, f);
        require(sqlite3_memory_used() == memory, "memory leaked");
        trials++;
    }
    return trials;
}

static void make_file(sweep *s) {
    database_remove();
    sqlite3 *db = open_loaded(database_path);
    execute(db, "PRAGMA page_size = 512");
    execute(db, s->plan->journal_mode);
    layout_create(db, s->layout);
    s->file = sqlite3_serialize(db, "main", &s->file_bytes, 0);
    close_database(db);
}

static void sweep_all(void **state) {
    size_t trials = 0, all_chances = 0;
    static unsigned turn;
    uint64_t seed = ++turn;
    call_paths_forget();
    for (size_t l = 0; l < layout_count; l++) {
        sweep s = {.plan = *state, .layout = &layouts[l]};
        make_file(&s);
        for (size_t i = 0; i < scenario_count; i++) {
            if ((scenarios[i].needs_source && !s.layout->source) ||
                (picked ? !strstr(scenarios[i].sql, picked)
                        : (l + i + turn) % layout_count >= test_rounds(1)))
                continue;
            s.sql = sqlite3_mprintf("%s", layout_fill_in(s.layout, scenarios[i].sql));
            s.is_warm = random_below(&seed, 2);
            present = &s;
            name_trial((fault){0});
            rehearse(&s);
            size_t chances = count_chances(&s);
            trials += try_chances(&s, chances, &seed);
            all_chances += chances;
            sqlite3_free(s.sql);
        }
        sqlite3_free(s.file);
    }
    print_message("%zu of %zu chances\n", trials, all_chances);
    assert_true(trials > 0);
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
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(loading_may_run_out_of_memory),
        SWEEP("memory", FAULT_MEMORY, SQLITE_NOMEM, ROLLBACK_JOURNAL, 500),
        SWEEP("io_journal", FAULT_IO, SQLITE_IOERR, ROLLBACK_JOURNAL, 250),
        SWEEP("io_wal", FAULT_IO, SQLITE_IOERR, WAL, 250),
        SWEEP("full_journal", FAULT_FULL, SQLITE_FULL, ROLLBACK_JOURNAL, 250),
        SWEEP("full_wal", FAULT_FULL, SQLITE_FULL, WAL, 250),
        SWEEP("kill_journal", FAULT_KILL, 0, ROLLBACK_JOURNAL, 250),
        SWEEP("kill_wal", FAULT_KILL, 0, WAL, 250),
        SWEEP("cancel", FAULT_CANCEL, SQLITE_INTERRUPT, ROLLBACK_JOURNAL, 2500),
        SWEEP("interrupt", FAULT_INTERRUPT, SQLITE_INTERRUPT, ROLLBACK_JOURNAL, 2500)};
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    database_tear_down();
    return failures;
}
