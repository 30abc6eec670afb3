/* A plan says which word each step replaces: the name of a strategy, or the words themselves in a
 * JSON array, such as ["GA", [1, "A"], {"word": "GC", "at": [7]}]. */
#ifndef DYNSA_RECODE_PLAN_H
#define DYNSA_RECODE_PLAN_H

#include "recode/grammar.h"

typedef enum recode_strategy {
    STRATEGY_COMPRESS,
    STRATEGY_LONGEST,
    STRATEGY_FREQUENT,
    STRATEGY_RANDOM,
    STRATEGY_LISTED
} recode_strategy;

/* {0} is the default plan. The lists have an entry for each listed step. */
typedef struct recode_plan {
    recode_strategy strategy;
    word_list words;    /* never empty, and with earlier rules only */
    word_list places;   /* the positions of "at", as given */
    numbers has_places; /* 1 with "at", else 0 */
} recode_plan;

/* Reads a plan for data of `type`, from any bytes, into a zeroed plan; free that after a failure
 * too. */
status recode_plan_read(const host *h, span text, data_type type, recode_plan *plan,
                        complaint *why);
void recode_plan_free(const host *h, recode_plan *plan);

#endif
