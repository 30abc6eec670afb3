/* Connections with the extension loaded, and SQL that must succeed. These may run on any thread: a
 * failure prints its cause and aborts. */
#ifndef DYNSA_TESTS_DATABASE_H
#define DYNSA_TESTS_DATABASE_H

#include <sqlite3.h>

#include "../../unit/support/support.h"

/* Finds the extension from the test's own path, and makes a folder for database_path. */
void database_set_up(char *program);
void database_tear_down(void);
extern char database_path[];
void database_remove(void); /* with its journals */

#define require(condition, ...) ((condition) ? (void)0 : give_up(__VA_ARGS__))
_Noreturn void give_up(const char *format, ...) __attribute__((format(printf, 1, 2)));

sqlite3 *open_bare(const char *path);
int load_dynsa(sqlite3 *db);
sqlite3 *open_loaded(const char *path);
void close_database(sqlite3 *db);

void execute(sqlite3 *db, const char *sql);
int64_t integer_of(sqlite3 *db, const char *sql);

/* Runs the first statement of `*sql`, and moves past it. Mixes its rows into `*hash`. */
int run_next(sqlite3 *db, const char **sql, uint64_t *hash);

#endif
