/* The SQL functions of searching. The user data of each is the connection. */
#ifndef DYNSA_EXT_SEARCH_FUNCTIONS_H
#define DYNSA_EXT_SEARCH_FUNCTIONS_H

#include "table_function.h"

/* match(pattern, column), for a MATCH that the index is not told of. Its user data is the table. */
void match_function(sqlite3_context *context, int argc, sqlite3_value **argv);

void count_function(sqlite3_context *context, int argc, sqlite3_value **argv);
extern const table_function find_function;

void highlight_function(sqlite3_context *context, int argc, sqlite3_value **argv);
void snippet_function(sqlite3_context *context, int argc, sqlite3_value **argv);

#endif
