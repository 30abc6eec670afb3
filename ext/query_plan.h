/* What xBestIndex tells xFilter.
 *
 * The plan's text has one word for each argument of xFilter, in order, and shows in EXPLAIN QUERY
 * PLAN: "match like:1" is a MATCH on any column and a LIKE on column 1. Its number is the order. */
#ifndef DYNSA_EXT_QUERY_PLAN_H
#define DYNSA_EXT_QUERY_PLAN_H

#include "table.h"

/* Each is its word's first letter. */
typedef enum plan_step {
    STEP_END = 0,
    STEP_WORDS = 'w',   /* the mode of idx(pattern, mode); comes before the pattern */
    STEP_PATTERN = 'p', /* idx(pattern), or idx = pattern */
    STEP_IN = 'i',      /* idx IN (...), all at once */
    STEP_MATCH = 'm',
    STEP_LIKE = 'l',
    STEP_GLOB = 'g',
    STEP_ROWID = 'r',
    STEP_KEY = 'k',
    STEP_FROM = 'f', /* bounds on the rowid, taken as inclusive: SQLite tests them again */
    STEP_TO = 't'
} plan_step;

typedef enum row_order {
    ORDER_ANY,
    ORDER_ASCENDING,
    ORDER_DESCENDING,
    ORDER_NEARBY /* any, but a join will look each row up, which is quicker in ascending runs */
} row_order;

static inline bool order_is_strict(row_order order) {
    return order == ORDER_ASCENDING || order == ORDER_DESCENDING;
}

int plan_best_index(sqlite3_vtab *vtab, sqlite3_index_info *info);

/* Takes the next word off the plan's text. `*column` is INDEX_ANY_COLUMN if it names none. */
plan_step plan_next_step(const char **text, int *column);

#endif
