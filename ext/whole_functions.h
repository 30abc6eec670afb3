/* dynsa_suffixes, dynsa_repeats and dynsa_overlaps: the whole index as one suffix array. */
#ifndef DYNSA_EXT_WHOLE_FUNCTIONS_H
#define DYNSA_EXT_WHOLE_FUNCTIONS_H

#include "table.h"

int whole_functions_register(sqlite3 *db, connection *c);

#endif
