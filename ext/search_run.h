/* One run of a search: the rows that meet all its terms, one at a time.
 *
 * Candidates come from one source: the index's list for the rarest required term, a look-up, or a
 * scan of the table. Each other term is tested on the candidates' text, until that has cost about
 * as much as listing the term's own rows, and from then on against that list. So a LIMIT stays
 * cheap without being known. Likewise a frequent pattern in rowid order starts as a scan.
 *
 * After a write or a rollback under the search, the remaining candidates are tested on their
 * present text: no row comes twice, none that is gone, and none that no longer matches.
 *
 * The literal runs of LIKE and GLOB only ever narrow the candidates; SQLite does the test.
 * Functions give SQLite result codes, with the message in the table, and work inside a read. */
#ifndef DYNSA_EXT_SEARCH_RUN_H
#define DYNSA_EXT_SEARCH_RUN_H

#include "query_plan.h"
#include "search_ids.h"
#include "search_row.h"

/* Which rows to consider, and in what order. */
typedef struct search_scope {
    int64_t first, last; /* nothing if first > last */
    row_order order;
    sqlite3_value *key; /* if not NULL, only the row with this key; used by search_start() alone */
} search_scope;

typedef enum candidate_source {
    SOURCE_SPENT, /* none beyond those in hand */
    SOURCE_INDEX,
    SOURCE_SCAN,
    SOURCE_TRIAL_SCAN /* gives way to the index when `trial_budget` is used up */
} candidate_source;

/* Starts as {.view.table = t}. The owner sets `index` and fills `terms`. */
typedef struct search {
    /* The candidates in hand; `at` is the present row, and NULL at the end. */
    const int64_t *at, *end;
    const int64_t *sure_end; /* those before it need no test, unless the table has changed */
    const uint64_t *changes;
    uint64_t changes_at_start;

    text_index *index;
    term_list terms;
    row_view view;

    search_scope scope;
    candidate_source source;
    struct clause *clauses; /* from the rarest; the first leads */
    size_t clause_count, clause_capacity;
    size_t settled_clauses; /* those that the source has seen to: 0 or 1 */
    index_cursor *leader, *helper;
    id_set sorted;
    size_t rows_taken; /* from the leader */
    int64_t scanned_id;
    double row_cost, trial_budget; /* ns */
    unsigned unpolled;
} search;

/* Goes to the first row. The terms must be finished. */
int search_start(search *s, const search_scope *scope);

/* Goes on from the candidate at `at` to the first that passes. */
int search_settle(search *s);

static inline bool search_is_stale(const search *s) {
    return *s->changes != s->changes_at_start;
}

static inline int search_next(search *s) {
    return ++s->at < s->sure_end && !search_is_stale(s) ? SQLITE_OK : search_settle(s);
}

/* Reads the present row into the view. SQLITE_DONE if it was deleted under the search. */
int search_read_row(search *s);

/* The rows that hold a pattern, counted until there are `enough`. */
int search_count_rows(search *s, const index_pattern *pattern, uint64_t enough, uint64_t *rows);

/* Ends a run and empties the terms; keeps up to `kept_bytes` in each of its arrays. */
void search_reset(search *s, size_t kept_bytes);
void search_free(search *s);

#endif
