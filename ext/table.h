/* The virtual table `dynsa`, as its query side sees it.
 *
 * A function that returns an int gives a SQLite result code, and on failure leaves a message in
 * t->base.zErrMsg, unless it says otherwise. Nothing in this header writes to the database. */
#ifndef DYNSA_EXT_TABLE_H
#define DYNSA_EXT_TABLE_H

#include "options.h"
#include "sqlite_host.h"

/* What the extension keeps per database connection. It outlives every table and function call. */
typedef struct connection connection;

/* The declared columns are the user's, without a type, and then these, all hidden: hidden column
 * `x` has the number options.column_count + x. */
typedef enum hidden_column {
    HIDDEN_SELF, /* named after the table: `idx MATCH ?`, the pattern of idx(?), and commands */
    HIDDEN_MODE, /* dynsa_mode: the second argument of idx(?, 'words') */
    HIDDEN_KEY,  /* dynsa_key */
    HIDDEN_RANK, /* rank; dynsa_rank where that name is taken */
    /* From here on the columns are written by triggers, and read as NULL. */
    HIDDEN_EVENT,
    HIDDEN_OLD_KEY,
    HIDDEN_OLD_VALUES /* one per user column */
} hidden_column;

/* SQLite may connect one index several times; the instances share one text_index. */
typedef struct table {
    sqlite3_vtab base;
    sqlite3 *db;
    connection *owner;
    char *schema; /* "main", "aux", ... */
    char *name;
    /* The text_index has the same columns, with the same numbers; UNINDEXED ones are always NULL
     * there. The settings in here are the declared ones, which commands may have overridden. */
    options options;
    sqlite_host *host; /* the one that the text_index uses */
    /* Grows at once with each write and rollback: see also table_version(). */
    const uint64_t *changes;

    /* The query side's own. If set, release_query_pool(query_pool) runs once, when the table is
     * disconnected: after its last cursor, and before its text_index and its readers go. The
     * text_index stays at one address until then. */
    void *query_pool;
    void (*release_query_pool)(void *query_pool);

    struct table_inner *inner; /* the write side's own */
} table;

/* Registers the module, dynsa_stats() and the query side. */
int table_register(sqlite3 *db);

/* The query side's part of a connection; it starts zeroed. */
struct cursor_handles *connection_handles(connection *c);

/* The result code for a status that the text_index or other work on t->host returned. Sets the
 * message too, unless `s` is STATUS_OK. */
int table_status(table *t, status s);

/* value_span() for a pattern, which is refused if it is longer than any value can be. */
int table_pattern(table *t, sqlite3_value *value, span *out);

/* Moves the table's message to a function's result, or to another virtual table; returns `rc`. */
void table_fail_result(table *t, int rc, sqlite3_context *context);
int table_fail_vtab(table *t, int rc, sqlite3_vtab *vtab);

/* ---- Reading the index ----
 *
 * The table's database must be locked by a running statement: so it is in xFilter, and under a
 * table_lock. */

/* Checks that the index can answer (format, triggers), and brings the trees and the overlay up to
 * date. When nothing has changed it runs no SQL and allocates nothing. Reads may nest and overlap.
 * Each one that succeeded needs a table_read_end() by the end of its statement (xClose). */
int table_read_begin(table *t, text_index **out);
void table_read_end(table *t);

/* Inside a read, catches up with the writes and rollbacks since: call it before each later use of
 * the text_index, such as a cursor's next batch. A few ns when there were none. */
int table_read_again(table *t);

/* Changes whenever the rows may have, as of the last table_read_begin() or table_read_again(). */
uint64_t table_version(const table *t);

/* Whether a statement may have changed a row without the index's trigger having run yet, as a
 * trigger of the user's can see. Slow: it is for telling that from damage. */
bool table_awaits_trigger(const table *t);

/* The collation of table_reader_seek_key(), such as "BINARY"; NULL if it is unknown. For
 * xBestIndex: needs no read, and never fails. */
const char *table_key_collation(table *t);

/* The exact number of rows, inside a read. Counts them once per table_version(). */
int table_count_rows(table *t, int64_t *rows);

/* ---- Reading rows, inside a read ----
 *
 * A row's id is its rowid in the virtual table, and its number in the text_index. */

/* Whether dynsa_key is simply the id, so that neither needs a reader to give the other. */
bool table_key_is_id(const table *t);

/* Stands on one row at a time. Readers and their statements are pooled: opening one is cheap. */
typedef struct table_reader table_reader;

int table_reader_open(table *t, table_reader **out);
void table_reader_close(table_reader *r); /* by the end of the read; NULL is harmless */

/* These four give SQLITE_ROW, SQLITE_DONE where there is no such row, or an error. */
int table_reader_seek(table_reader *r, int64_t id);
/* Compares with the affinity and the collation of the source's key. It is a look-up. */
int table_reader_seek_key(table_reader *r, sqlite3_value *key);
/* Goes to the first of the rows with ids in first .. last, in ascending or descending order. */
int table_reader_scan(table_reader *r, int64_t first, int64_t last, bool descending);
int table_reader_next(table_reader *r); /* only after a scan or a next that gave SQLITE_ROW */

/* Of the present row. Values last until the reader moves; value_span() may be used on them. */
int64_t table_reader_id(table_reader *r);
sqlite3_value *table_reader_key(table_reader *r);
sqlite3_value *table_reader_value(table_reader *r, int column);

/* Sets a function's or a column's result to the key of row `id`, NULL if there is none, without
 * reading the row's values. Leaves `r` on no row. */
int table_reader_result_key(table_reader *r, int64_t id, sqlite3_context *result);

/* value_span(), with the value's kind. Sets no message. */
int value_for_index(sqlite3_value *value, index_value *out);

/* ---- Finding an index by name, for functions ---- */

typedef struct table_lock {
    table *table;
    text_index *index;
} table_lock;

/* Finds 'docs_idx' or 'aux.docs_idx' (`name` may be any value), locks its database and begins a
 * read. Names are cached. On failure, `*message` is for sqlite3_free(), and NULL when memory ran
 * out; `*out` is then zeroed. */
int table_lock_open(connection *c, sqlite3_value *name, table_lock *out, char **message);
/* The same for a table-valued function, whose `vtab` gets the message. */
int table_lock_open_for(sqlite3_vtab *vtab, connection *c, sqlite3_value *name, table_lock *out);
void table_lock_close(table_lock *lock); /* by the end of the statement; harmless when zeroed */

#endif
