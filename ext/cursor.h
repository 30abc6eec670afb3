/* The cursor of the dynsa virtual table. Closed cursors wait in a pool with their memory, so that a
 * search allocates nothing once it is warm.
 *
 * The column named after the table leads functions to the cursor. It cannot hold a pointer: SQLite
 * may test `idx = pattern` again, as it does under an OR or past 16 constraints, so the column must
 * equal the pattern. Instead its subtype is a handle, the number of a slot in cursor_handles. */
#ifndef DYNSA_EXT_CURSOR_H
#define DYNSA_EXT_CURSOR_H

#include "search_rank.h"

/* The subtype of the values of an UNINDEXED column, in which MATCH finds nothing. */
enum { SUBTYPE_UNINDEXED = 127 };

/* A copy of an argument of idx(pattern, mode), which its hidden column gives back. */
typedef struct kept_argument {
    int type; /* 0 if there is none */
    int64_t integer;
    double real;
    buffer bytes;
} kept_argument;

typedef struct cursor {
    sqlite3_vtab_cursor base;
    search search;
    uint64_t searches; /* counts the calls of xFilter */
    bool is_reading;
    bool has_handles;
    kept_argument pattern, mode;
    ranking ranking;
    buffer scratch;
    sqlite3_stmt *operator_probe; /* see cursor_filter.c */
    struct cursor *next_in_pool;
} cursor;

/* Memory that each array of a cursor keeps between searches. */
enum { CURSOR_KEPT_BYTES = 256 << 10 };

void cursor_install(sqlite3_module *module);

/* xFilter. */
int cursor_filter(sqlite3_vtab_cursor *base, int order, const char *plan, int argc,
                  sqlite3_value **argv);

bool cursor_is_handle(sqlite3_value *value);

/* The cursor that gave this value of its table's column, if it still stands on that row. */
cursor *cursor_of_handle(connection *c, sqlite3_value *value);

#endif
