/* The reading side of the dynsa virtual table: its plans, its cursors and the search functions. */
#ifndef DYNSA_EXT_QUERY_H
#define DYNSA_EXT_QUERY_H

#include "sqlite_host.h"

typedef struct connection connection;

/* Fills xBestIndex, xOpen, xClose, xFilter, xNext, xEof, xColumn, xRowid and xFindFunction. */
void query_install(sqlite3_module *module);

/* Registers dynsa_count, dynsa_find, dynsa_highlight and dynsa_snippet. */
int query_register(sqlite3 *db, connection *c);

enum { CURSOR_HANDLES = 128 };

/* A connection's latest handles to rows: see cursor.h. Starts as {0}, and owns nothing. */
typedef struct cursor_handles {
    struct cursor_handle {
        struct cursor *cursor;
        uint64_t search; /* which of the cursor's searches */
        int64_t row;
    } slots[CURSOR_HANDLES];
    unsigned latest;
} cursor_handles;

#endif
