/* The library's host, on a SQLite connection: SQLite's allocator, sqlite3_interrupt() and the
 * progress handler. Every file of ext/ gets SQLite's API through this header. */
#ifndef DYNSA_EXT_SQLITE_HOST_H
#define DYNSA_EXT_SQLITE_HOST_H

#include <sqlite3ext.h>
SQLITE_EXTENSION_INIT3

#include "base/buffer.h"

typedef struct sqlite_host {
    host base;
    sqlite3 *db;
    sqlite3_stmt *probe; /* prepared at the first poll */
    int probe_error;     /* why the last poll asked to stop */
} sqlite_host;

/* `h` must stay at its address until it is closed. */
void sqlite_host_open(sqlite_host *h, sqlite3 *db);
void sqlite_host_close(sqlite_host *h);

/* The SQLite result code for a status that work on this host returned. */
int sqlite_host_code(const sqlite_host *h, status s);

/* The bytes of a BLOB, or the UTF-8 text of any other value; empty for NULL. They last until the
 * value changes. Returns SQLITE_OK or SQLITE_NOMEM. */
int value_span(sqlite3_value *value, span *out);

typedef struct numeric {
    int type; /* INTEGER or FLOAT also for text that spells one; 0 if there was no memory to tell */
    int64_t integer;
    double real;
    bool is_whole;
} numeric;

/* A value as a number. Use this on what sqlite3_value_dup() made: newer SQLite, such as 3.53,
 * crashes in sqlite3_value_numeric_type() on a copy of a text. */
numeric value_numeric(sqlite3_value *value);

/* Fails a scalar function with `code` and a message in sqlite3_mprintf() format. */
void result_failure(sqlite3_context *context, int code, const char *format, ...);

/* Sets a virtual table's message likewise, and returns `code`. */
int vtab_failure(sqlite3_vtab *vtab, int code, const char *format, ...);

#endif
