/* The reading side of the dynsa virtual table: its plans, its cursors and the search functions. */
#ifndef DYNSA_EXT_QUERY_H
#define DYNSA_EXT_QUERY_H

#include "sqlite_host.h"

typedef struct connection connection;

/* Fills xBestIndex, xOpen, xClose, xFilter, xNext, xEof, xColumn, xRowid and xFindFunction. */
void query_install(sqlite3_module *module);

/* Registers dynsa_count, dynsa_find, dynsa_highlight and dynsa_snippet. */
int query_register(sqlite3 *db, connection *c);

/* Closed cursors that wait, with their memory, for a table's next query. Starts as {0}. */
typedef struct cursor_pool {
    struct cursor *first;
    unsigned count;
} cursor_pool;

/* Call before the table's text_index is closed. */
void query_empty_pool(cursor_pool *pool);

#endif
