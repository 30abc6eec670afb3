/* The contestants' databases. Each is a file with the table docs(id, body) and, but for the plain
 * one, the index idx. Any failure ends the run. */
#ifndef DYNSA_BENCH_SEARCH_DATABASE_H
#define DYNSA_BENCH_SEARCH_DATABASE_H

#include "trial.h"

#include <sqlite3.h>

typedef enum engine { DYNSA, FTS5, PLAIN } engine;

/* A write goes to the scratch copy, so that every section starts from a fresh index. */
typedef enum edition { ORIGINAL, COPY } edition;

enum { PAGE_CACHE_MB = 64 };

const char *engine_name(engine e);

/* Whether this run includes the engine. */
bool takes_part(const trial *t, engine e);

/* WAL, synchronous=NORMAL and a page cache of PAGE_CACHE_MB, whatever the engine. */
sqlite3 *open_database(const trial *t, engine e, edition which);
void close_database(sqlite3 *db);

/* For measuring memory, which should be dynsa's and not the benchmark's large page cache. */
void use_default_page_cache(sqlite3 *db);

/* Where the value of one of the extra dynsa options starts; NULL where it is not given. */
const char *option_value(const settings *s, const char *name);

/* Replaces a database by a copy of the original of `source`, which must be closed. */
void copy_database(const trial *t, engine source, engine e, edition which);
void remove_databases(const settings *s);

/* Indexes docs, and keeps the index in step by triggers. `options` are for dynsa. */
void create_index(sqlite3 *db, engine e, const char *options);

/* Lists the rows that hold a substring, given in the form that search_argument returns. */
const char *search_sql(engine e);

/* To be freed with sqlite3_free. */
char *search_argument(engine e, const char *pattern);

void execute(sqlite3 *db, const char *sql);
sqlite3_stmt *prepare(sqlite3 *db, const char *sql);

/* True at a row; false at the end, where it resets the statement. */
bool step(sqlite3_stmt *statement);

/* The one value of a query; 0 where it has no row. */
int64_t select_integer(sqlite3 *db, const char *sql);

/* The same as text, to be freed with sqlite3_free. The format is that of sqlite3_mprintf. */
char *select_text(sqlite3 *db, const char *format, ...);

/* Returns the pointer, unless an allocation failed. */
void *allocated(void *pointer);

#endif
