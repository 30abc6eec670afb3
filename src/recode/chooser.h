/* Chooses each next word for a strategy: the exact best, without scanning the array.
 *
 * Every repeat is a prefix of some junction's word, and each junction carries optimistic bounds.
 * The chooser takes the junction that promises most and examines its interval. If the promise
 * holds, no other word can be better; if not, the bounds are corrected and it tries again. */
#ifndef DYNSA_RECODE_CHOOSER_H
#define DYNSA_RECODE_CHOOSER_H

#include "recode/occurrences.h"
#include "recode/ranking.h"

typedef struct chooser {
    linked_array *array;
    ranking ranking;
    uint64_t draws;    /* random numbers used */
    uint64_t *shelved; /* the positions of repeats set aside as not maximal */
} chooser;

/* Makes the chooser the array's observer; it must stay at its address. */
void chooser_open(chooser *c, linked_array *a, recode_strategy strategy, uint64_t seed);
void chooser_close(const host *h, chooser *c);

/* Needed before the first choice, and after every array_build(). */
status chooser_reset(chooser *c);

/* Needed before array_compact(). */
void chooser_forget_rows(const host *h, chooser *c);

/* Finds the next word, and its disjoint occurrences from the left; none when the strategy has
 * nothing left. The caller must replace them before it asks again. */
status chooser_next(chooser *c, occurrences *word);

#endif
