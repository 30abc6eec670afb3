/* The table-valued functions dynsa_window() and dynsa_lz77(). */
#ifndef DYNSA_EXT_WINDOW_FUNCTIONS_H
#define DYNSA_EXT_WINDOW_FUNCTIONS_H

#include "sqlite_host.h"

int window_functions_register(sqlite3 *db);

#endif
