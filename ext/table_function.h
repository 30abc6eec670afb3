/* Table-valued functions, without the virtual-table boilerplate.
 *
 * A function gives its columns and four callbacks. Each call gets `state_size` zeroed bytes;
 * `start` runs once, then `next` until it returns SQLITE_DONE. `finish` runs after any `start`, a
 * failed one too. Callbacks set messages with vtab_failure(call->vtab, ...). */
#ifndef DYNSA_EXT_TABLE_FUNCTION_H
#define DYNSA_EXT_TABLE_FUNCTION_H

#include "sqlite_host.h"

enum { TABLE_FUNCTION_MAX_COLUMNS = 12 }; /* results and arguments together */

/* A plan has a bit for each column with a value, and these for bounds on the first. */
enum { TABLE_LOWER_BOUND = TABLE_FUNCTION_MAX_COLUMNS, TABLE_UPPER_BOUND, TABLE_PLAN_BITS };

typedef struct table_call {
    sqlite3_vtab *vtab;
    sqlite_host host;
    void *user_data;
    /* Copies that last until `finish`. NULL for an argument that was left out. */
    sqlite3_value **arguments;
    /* Per result column in `lookup_columns`: the value of its `column = ?` term, or NULL. A hint:
     * SQLite still tests the term on every row returned. With `first_column_ascends`, the values
     * of > or >=, and of < or <=, are at TABLE_LOWER_BOUND and TABLE_UPPER_BOUND. */
    sqlite3_value **lookups;
    /* The function's own, shared by its calls until no cursor on it is open. It starts as NULL. */
    void **kept;
    sqlite3_int64 rowid; /* counts the rows, unless `next` sets it */
} table_call;

typedef struct table_function {
    const char *name;
    const char *usage; /* "name(a, b [, c])", for messages */
    /* "CREATE TABLE x(...)": the result columns, then one HIDDEN column per argument. Their names
     * start with "arg_", so that they do not clash with the columns of a joined table. */
    const char *schema;
    int result_count;
    int argument_count;
    int required_count;
    unsigned lookup_columns; /* a bit per result column */
    bool first_column_ascends;
    size_t state_size;
    int (*start)(table_call *call, void *state); /* SQLITE_OK or an error */
    int (*next)(table_call *call, void *state);  /* SQLITE_ROW, SQLITE_DONE or an error */
    int (*column)(table_call *call, void *state, sqlite3_context *result, int column);
    void (*finish)(table_call *call, void *state);
    /* These may be NULL. Without the first, any look-up is taken to give one row. */
    sqlite3_int64 (*estimate_rows)(unsigned plan);
    void (*release_kept)(void *kept);
} table_function;

/* Reads an argument that must be a positive integer. Drivers may bind a whole number as 3.0 or '3',
 * so those count, as they do in LIMIT. One larger than any value is as good as INT32_MAX. */
int table_call_count(table_call *call, const char *function, int argument, const char *name,
                     const char *unit, size_t *out);

/* `function` and `user_data` must outlive the connection's use of it. */
int table_function_register(sqlite3 *db, const table_function *function, void *user_data);

#endif
