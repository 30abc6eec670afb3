/* BM25 as in FTS5, with a pattern's occurrences for a phrase's, and folded bytes for tokens. */
#ifndef DYNSA_EXT_SEARCH_RANK_H
#define DYNSA_EXT_SEARCH_RANK_H

#include "search_run.h"

/* Starts as {0}. The weights cost a list of each pattern's rows, so they are kept for as long as
 * the patterns and the table stay the same, as they do in a join or from page to page. */
typedef struct ranking {
    bool is_current; /* the owner clears this for each new search */
    buffer subject;  /* the table's version and the patterns that the weights are for */
    buffer next_subject;
    double *weights; /* one for each term */
    size_t weight_capacity;
    double average_bytes;
} ranking;

/* Sets a result to the rank of the search's present row; NULL if no pattern is sought. */
int ranking_result(ranking *r, search *s, sqlite3_context *result);

/* Frees the memory if it is more than `kept_bytes`. */
void ranking_trim(const host *h, ranking *r, size_t kept_bytes);

#endif
