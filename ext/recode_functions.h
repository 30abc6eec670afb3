/* dynsa_recode(), dynsa_recode_suffixes(), dynsa_expand() and dynsa_rules(). */
#ifndef DYNSA_EXT_RECODE_FUNCTIONS_H
#define DYNSA_EXT_RECODE_FUNCTIONS_H

#include "sqlite_host.h"

int recode_functions_register(sqlite3 *db);

#endif
