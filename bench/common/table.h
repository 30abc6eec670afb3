/* Shared by the benchmarks that need one table in memory. Any failure ends the run. */
#ifndef DYNSA_BENCH_TABLE_H
#define DYNSA_BENCH_TABLE_H

#include <sqlite3.h>

/* Exits unless `rc` is SQLITE_OK. */
void check(sqlite3 *db, int rc);

sqlite3 *open_in_memory(const char *extension);

/* Creates docs(id, body) from a file of NUL-ended rows. */
void load_rows(sqlite3 *db, const char *folder, const char *name);

#endif
