/* Threads with a connection each, and the threads of a build. `make test-threads` runs this under
 * ThreadSanitizer. */
#include <pthread.h>

#include "support/database.h"

enum { WRITERS = 2, READERS = 2, PATIENCE_MS = 600000 };

/* `count` rows of `bytes` bytes, from row `first`. */
#define ROWS(first, count, bytes)                                                                  \
    "WITH n(i) AS (SELECT " #first " UNION ALL SELECT i + 1 FROM n LIMIT " #count ") "             \
    "REPLACE INTO docs SELECT i, substr(replace(hex(zeroblob(" #bytes ")), '00', "                 \
    "i * i * 7919 % 100003), 1, " #bytes ") FROM n;"
#define COMMAND(text) "INSERT INTO idx(idx) VALUES ('" text "');"
#define CREATE(options) "CREATE VIRTUAL TABLE idx USING dynsa(body, content=docs, " options ");"

static sqlite3 *open_shared(void) {
    sqlite3 *db = open_loaded(database_path);
    sqlite3_busy_timeout(db, PATIENCE_MS);
    execute(db, "PRAGMA synchronous = OFF");
    return db;
}

static void make_docs(const char *sql) {
    database_remove();
    sqlite3 *db = open_shared();
    execute(db, "CREATE TABLE docs(id INTEGER PRIMARY KEY, body)");
    execute(db, sql);
    close_database(db);
}

static void require_agreement(sqlite3 *db) {
    require(integer_of(db, "SELECT (SELECT total(rowid * length(body)) FROM idx('12')) = "
                           "total(id * length(body)) AND dynsa_count('idx', '12') * 2 = "
                           "total(length(body) - length(replace(body, '12', ''))) "
                           "FROM docs WHERE instr(body, '12')"),
            "the index disagrees with its snapshot");
}

static void *write_some(void *seed) {
    static const char *const writes[] = {
        ROWS(1, 30, 40),
        ROWS(20, 50, 25),
        "DELETE FROM docs WHERE id % 3 = 0",
        "UPDATE docs SET body = '12' || body WHERE id % 7 = 0",
        "BEGIN IMMEDIATE;" ROWS(50, 40, 30) "SELECT * FROM idx('1'); ROLLBACK",
        COMMAND("optimize"),
        COMMAND("rebuild")};
    sqlite3 *db = open_shared();
    for (unsigned i = 0; i < test_rounds(20); i++) {
        execute(db, writes[random_below(seed, COUNT_OF(writes))]);
        require_agreement(db);
    }
    close_database(db);
    return NULL;
}

/* Also uses each function, and connects again and again. */
static void *read_some(void *unused) {
    for (unsigned i = 0; i < test_rounds(20); i++) {
        sqlite3 *db = open_shared();
        require_agreement(db);
        execute(db, "SELECT rank, dynsa_snippet(idx, 0, '[', ']', '', 9) FROM idx('12 3', 'words');"
                    "SELECT * FROM dynsa_find('idx', 'É'), dynsa_repeats('idx', 9);"
                    "SELECT sum(lcp), dynsa_stats('idx') FROM dynsa_suffixes('idx');"
                    "SELECT dynsa_expand(dynsa_recode('abcabcabc')), * FROM dynsa_lz77('abab', 4)");
        require_agreement(db);
        close_database(db);
    }
    return unused;
}

static void threads_write_and_read_one_file(void **state) {
    make_docs(*state);
    pthread_t threads[WRITERS + READERS];
    uint64_t seeds[WRITERS + READERS];
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        seeds[i] = i;
        assert_int_equal(
            pthread_create(&threads[i], NULL, i < WRITERS ? write_some : read_some, &seeds[i]), 0);
    }
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        pthread_join(threads[i], NULL);
    sqlite3 *db = open_shared();
    execute(db, COMMAND("integrity-check"));
    close_database(db);
}

static const char BUILD[] = CREATE("shard_mb=1, threads=4");

static void threads_change_no_stored_byte(void **state) {
    (void)state;
    uint64_t hashes[2] = {0};
    make_docs(ROWS(1, 15000, 100));
    sqlite3 *db = open_shared();
    for (int i = 0; i < 2; i++) {
        const char *blocks = "SELECT * FROM idx_blocks";
        execute(db, i ? BUILD : CREATE("shard_mb=1, threads=1"));
        assert_int_equal(run_next(db, &blocks, &hashes[i]), SQLITE_OK);
        require_agreement(db);
        execute(db, "DROP TABLE idx");
    }
    assert_int_equal(hashes[0], hashes[1]);
    close_database(db);
}

static int count_down(void *left) {
    return --*(int64_t *)left == 0;
}

/* The workers of a build that was given up may outlive the connection. */
static void a_build_is_stopped_and_its_connection_closed(void **state) {
    (void)state;
    make_docs(ROWS(1, 150, 10000));
    int64_t left = 0, memory = sqlite3_memory_used();
    sqlite3 *db = open_shared();
    execute(db, "BEGIN");
    sqlite3_progress_handler(db, 1, count_down, &left);
    execute(db, BUILD);
    close_database(db);
    uint64_t seed = 1;
    for (unsigned calls = (unsigned)-left, i = 0; i < test_rounds(6); i++) {
        db = open_shared();
        execute(db, "BEGIN");
        left = 1 + random_below(&seed, calls);
        sqlite3_progress_handler(db, 1, count_down, &left);
        int rc = sqlite3_exec(db, BUILD, NULL, NULL, NULL);
        assert_true(rc == SQLITE_INTERRUPT || rc == SQLITE_OK);
        close_database(db);
        assert_int_equal(sqlite3_memory_used(), memory);
    }
    db = open_shared();
    assert_int_equal(integer_of(db, "SELECT count(*) FROM sqlite_schema"), 1);
    close_database(db);
}

int main(int argc, char **argv) {
    (void)argc;
    database_set_up(argv[0]);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_build_is_stopped_and_its_connection_closed),
        cmocka_unit_test(threads_change_no_stored_byte),
        cmocka_unit_test_prestate(threads_write_and_read_one_file,
                                  "PRAGMA journal_mode = WAL;" CREATE("tiny=1, threads=3")),
        cmocka_unit_test_prestate(threads_write_and_read_one_file, CREATE("buffer=0"))};
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    database_tear_down();
    return failures;
}
