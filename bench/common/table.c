#include "table.h"

#include <string.h>

#include "measure.h"

void check(sqlite3 *db, int rc) {
    if (rc != SQLITE_OK)
        die("%s", sqlite3_errmsg(db));
}

void load_rows(sqlite3 *db, const char *folder, const char *name) {
    buffer rows = read_file(folder, name);
    sqlite3_stmt *insert;
    check(db, sqlite3_exec(db, "CREATE TABLE docs(id INTEGER PRIMARY KEY, body)", 0, 0, 0));
    check(db, sqlite3_prepare_v2(db, "INSERT INTO docs(body) VALUES (?)", -1, &insert, NULL));
    const char *row = (const char *)rows.bytes, *end = row + rows.length;
    for (; row < end; row += strlen(row) + 1) {
        sqlite3_bind_text(insert, 1, row, -1, SQLITE_STATIC);
        sqlite3_step(insert);
        check(db, sqlite3_reset(insert));
    }
    sqlite3_finalize(insert);
    buffer_free(&system_host, &rows);
}

sqlite3 *open_in_memory(const char *extension) {
    sqlite3 *db;
    if (sqlite3_open(":memory:", &db) != SQLITE_OK)
        die("cannot open a database");
    check(db, sqlite3_enable_load_extension(db, 1));
    char *error;
    if (sqlite3_load_extension(db, extension, NULL, &error) != SQLITE_OK)
        die("%s", error);
    return db;
}
