/* What the faults strike: each kind of write, command and query, on each kind of index. */
#ifndef DYNSA_TESTS_SCENARIOS_H
#define DYNSA_TESTS_SCENARIOS_H

#include "database.h"

/* Makes an index `idx` on the columns a and b, with built, edited, masked and queued rows. */
typedef struct layout {
    const char *source;  /* the definition of the table `docs`; NULL if `idx` holds the text */
    const char *key;     /* the column that identifies a row */
    const char *options; /* of `idx` */
    bool is_utf16;       /* so that each reading of a text allocates */
} layout;

/* In its SQL, @ stands for the table that takes the writes, # for its key, and $ for the options.
 */
typedef struct scenario {
    const char *sql;
    unsigned layouts; /* a bit for each that it runs on */
    bool is_refused;  /* one of its statements fails without a fault too */
} scenario;

extern const layout layouts[];
extern const scenario scenarios[];
extern const size_t layout_count, scenario_count;

void layout_create(sqlite3 *db, const layout *l);

/* The result lasts until the next call. */
const char *layout_fill_in(const layout *l, const char *sql);

/* Requires that every index agrees with a scan and passes its check. Returns a hash of the schema,
 * the settings and the text. */
uint64_t layout_verify(sqlite3 *db, const layout *l);

#endif
