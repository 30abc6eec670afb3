#include "database.h"

#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { PATH_BYTES = 4096 };

static char extension_path[PATH_BYTES], folder[PATH_BYTES];
char database_path[PATH_BYTES + 16];

void give_up(const char *format, ...) {
    char message[4096];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    fprintf(stderr, "%s\n", message);
    abort();
}

void database_set_up(char *program) {
    snprintf(extension_path, sizeof extension_path, "%s/../../dynsa.so", dirname(program));
    const char *temporary = getenv("TMPDIR");
    snprintf(folder, sizeof folder, "%s/dynsa-XXXXXX", temporary ? temporary : "/tmp");
    require(mkdtemp(folder), "cannot make %s", folder);
    snprintf(database_path, sizeof database_path, "%s/test.db", folder);
}

void database_remove(void) {
    static const char *const suffixes[] = {"", "-journal", "-wal", "-shm"};
    for (size_t i = 0; i < COUNT_OF(suffixes); i++) {
        char path[2 * PATH_BYTES];
        snprintf(path, sizeof path, "%s%s", database_path, suffixes[i]);
        unlink(path);
    }
}

void database_tear_down(void) {
    database_remove();
    rmdir(folder);
}

sqlite3 *open_bare(const char *path) {
    sqlite3 *db;
    require(sqlite3_open(path, &db) == SQLITE_OK, "cannot open %s", path);
    sqlite3_db_config(db, SQLITE_DBCONFIG_ENABLE_LOAD_EXTENSION, 1, NULL);
    sqlite3_db_config(db, SQLITE_DBCONFIG_LOOKASIDE, NULL, 0, 0);
    return db;
}

int load_dynsa(sqlite3 *db) {
    return sqlite3_load_extension(db, extension_path, NULL, NULL);
}

sqlite3 *open_loaded(const char *path) {
    sqlite3 *db = open_bare(path);
    require(load_dynsa(db) == SQLITE_OK, "cannot load %s", extension_path);
    return db;
}

void close_database(sqlite3 *db) {
    require(sqlite3_close(db) == SQLITE_OK, "cannot close: %s", sqlite3_errmsg(db));
}

void execute(sqlite3 *db, const char *sql) {
    require(sqlite3_exec(db, sql, NULL, NULL, NULL) == SQLITE_OK, "%s: %s", sql,
            sqlite3_errmsg(db));
}

int64_t integer_of(sqlite3 *db, const char *sql) {
    sqlite3_stmt *s;
    require(sqlite3_prepare_v2(db, sql, -1, &s, NULL) == SQLITE_OK && sqlite3_step(s) == SQLITE_ROW,
            "%s: %s", sql, sqlite3_errmsg(db));
    int64_t value = sqlite3_column_int64(s, 0);
    sqlite3_finalize(s);
    return value;
}

/* Reads each value as it is, as a conversion would allocate. */
static void mix_row(sqlite3_stmt *s, uint64_t *hash) {
    for (int i = 0; i < sqlite3_column_count(s); i++) {
        int type = sqlite3_column_type(s, i);
        *hash = *hash * 31 + (uint64_t)type;
        if (type != SQLITE_TEXT && type != SQLITE_BLOB) {
            *hash = *hash * 31 + (uint64_t)sqlite3_column_int64(s, i);
            continue;
        }
        const uint8_t *bytes = sqlite3_column_blob(s, i);
        for (int at = 0, length = sqlite3_column_bytes(s, i); at < length; at++)
            *hash = *hash * 31 + bytes[at];
    }
}

int run_next(sqlite3 *db, const char **sql, uint64_t *hash) {
    sqlite3_stmt *s;
    int rc = sqlite3_prepare_v2(db, *sql, -1, &s, sql);
    if (rc != SQLITE_OK)
        return rc;
    while ((rc = sqlite3_step(s)) == SQLITE_ROW)
        mix_row(s, hash);
    sqlite3_finalize(s);
    return rc == SQLITE_DONE ? SQLITE_OK : rc;
}
