/* Searches through SQLite, with its allocator counted and made to fail. */
#include <libgen.h>
#include <sqlite3.h>
#include <stdio.h>

#include "support/support.h"

static sqlite3_mem_methods plain;
static size_t allocations, fail_at;
static char extension_path[4096];

static void *counted_malloc(int size) {
    return ++allocations == fail_at ? NULL : plain.xMalloc(size);
}

static void *counted_realloc(void *block, int size) {
    return ++allocations == fail_at ? NULL : plain.xRealloc(block, size);
}

static int count_allocations(void **state) {
    (void)state;
    sqlite3_config(SQLITE_CONFIG_GETMALLOC, &plain);
    sqlite3_mem_methods counted = plain;
    counted.xMalloc = counted_malloc;
    counted.xRealloc = counted_realloc;
    return sqlite3_config(SQLITE_CONFIG_MALLOC, &counted);
}

static sqlite3 *open_with_extension(void) {
    sqlite3 *db;
    int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_URI;
    assert_int_equal(sqlite3_open_v2("file:/searched?vfs=memdb", &db, flags, NULL), SQLITE_OK);
    sqlite3_db_config(db, SQLITE_DBCONFIG_ENABLE_LOAD_EXTENSION, 1, NULL);
    assert_int_equal(sqlite3_load_extension(db, extension_path, NULL, NULL), SQLITE_OK);
    return db;
}

/* The database lasts until this connection closes. */
static int create_tables(void **state) {
    *state = open_with_extension();
    return sqlite3_exec(
        *state,
        "CREATE TABLE docs(id INTEGER PRIMARY KEY, a, b);"
        "WITH n(i) AS (VALUES (1) UNION ALL SELECT i + 1 FROM n WHERE i < 400)"
        "  INSERT INTO docs SELECT i * i * i, 'Größe ' || i, i % 7 FROM n;"
        "CREATE VIRTUAL TABLE idx USING dynsa(a, b, content=docs);"
        "INSERT INTO docs VALUES (0, 'grosse 17', x'37');"
        "CREATE TABLE keyed(id TEXT PRIMARY KEY, a); INSERT INTO keyed VALUES ('k', 'Größe');"
        "CREATE VIRTUAL TABLE keyed_idx USING dynsa(a, content=keyed);",
        NULL, NULL, NULL);
}

static int drop_tables(void **state) {
    return sqlite3_close(*state);
}

/* Each query gives one number. */
static int run(sqlite3 *db, const char *sql, int64_t *number) {
    sqlite3_stmt *statement;
    int rc = sqlite3_prepare_v2(db, sql, -1, &statement, NULL);
    if (rc == SQLITE_OK && (rc = sqlite3_step(statement)) == SQLITE_ROW)
        *number = sqlite3_column_int64(statement, 0);
    sqlite3_finalize(statement);
    return rc;
}

/* Fails the query's allocation `number` on a new connection. False if it made fewer. */
static bool survives_failure(const char *sql, int64_t expected, size_t number) {
    int64_t before = sqlite3_memory_used(), result = 0;
    sqlite3 *db = open_with_extension();
    assert_int_equal(run(db, "SELECT count(*) FROM idx('?'), keyed_idx('?')", &result), SQLITE_ROW);
    fail_at = allocations + number;
    int rc = run(db, sql, &result);
    bool failed = allocations >= fail_at;
    fail_at = 0;
    if (rc == SQLITE_NOMEM && failed)
        rc = run(db, sql, &result);
    if (rc != SQLITE_ROW || result != expected)
        fail_msg("%s: allocation %zu gave code %d and %lld", sql, number, rc, (long long)result);
    assert_int_equal(sqlite3_close(db), SQLITE_OK);
    assert_int_equal(sqlite3_memory_used(), before);
    return failed;
}

static void any_allocation_may_fail(void **state) {
    static const char *const queries[] = {
        "SELECT count(*) FROM idx('SSE 1 -2', 'words')",
        "SELECT rowid FROM idx('ö') WHERE rowid > '5' ORDER BY rowid DESC",
        "SELECT count(*) FROM idx WHERE idx IN ('17', 7) AND b MATCH 3",
        "SELECT count(*) FROM idx WHERE a LIKE '%ö_e 17%' OR a GLOB '*99'",
        "SELECT count(*) FROM idx('17') WHERE NOT idx MATCH '0' AND NOT b MATCH '3'",
        "SELECT rank * 1000 FROM idx('317')",
        "SELECT length(dynsa_highlight(idx, 0, '[', 1)) FROM idx(317)",
        "SELECT length(dynsa_snippet(idx, -1, '[', ']', '~', 5, 'html')) FROM idx('317')",
        "SELECT dynsa_count('idx', 'ß')",
        "SELECT sum(pos + length(col)) FROM dynsa_find('idx', 'E 17')",
        "SELECT sum(pos) FROM dynsa_find('idx', 's') WHERE id = 8",
        "SELECT sum(length(id)) FROM dynsa_find('keyed_idx', 's')",
        "SELECT length(a) FROM keyed_idx('ö') WHERE dynsa_key = 'k'"};
    for (size_t i = 0; i < COUNT_OF(queries); i++) {
        int64_t expected = 0;
        assert_int_equal(run(*state, queries[i], &expected), SQLITE_ROW);
        assert_int_not_equal(expected, 0);
        for (size_t number = 1; survives_failure(queries[i], expected, number); number++) {
        }
    }
}

static size_t allocations_of_warm_run(sqlite3 *db, const char *sql) {
    enum { PASSES = 100 }; /* enough for the caches that wait until they pay */
    sqlite3_stmt *statement;
    size_t before = 0;
    assert_int_equal(sqlite3_prepare_v2(db, sql, -1, &statement, NULL), SQLITE_OK);
    for (int pass = 0; pass < PASSES; pass++) {
        before = allocations;
        sqlite3_bind_text(statement, 1, "ÖSSE 17", -1, SQLITE_STATIC);
        assert_int_equal(sqlite3_step(statement), SQLITE_ROW);
        while (sqlite3_step(statement) == SQLITE_ROW) {
        }
        assert_int_equal(sqlite3_reset(statement), SQLITE_OK);
    }
    size_t count = allocations - before;
    assert_int_equal(sqlite3_stmt_status(statement, SQLITE_STMTSTATUS_REPREPARE, 0), 0);
    sqlite3_finalize(statement);
    return count;
}

static void a_warm_search_allocates_no_more_than_a_look_up(void **state) {
    size_t sqlite_alone =
        allocations_of_warm_run(*state, "SELECT id FROM docs WHERE id = length(?) + 1");
    assert_in_range(allocations_of_warm_run(*state, "SELECT rowid FROM idx WHERE idx MATCH ?"), 0,
                    sqlite_alone);
    assert_in_range(allocations_of_warm_run(*state, "SELECT rowid FROM idx(?) ORDER BY rowid"), 0,
                    sqlite_alone);
}

int main(int argc, char **argv) {
    (void)argc;
    snprintf(extension_path, sizeof extension_path, "%s/../../dynsa", dirname(argv[0]));
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(any_allocation_may_fail, create_tables, drop_tables),
        cmocka_unit_test_setup_teardown(a_warm_search_allocates_no_more_than_a_look_up,
                                        create_tables, drop_tables)};
    return cmocka_run_group_tests(tests, count_allocations, NULL);
}
