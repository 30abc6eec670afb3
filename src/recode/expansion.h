/* Turns a grammar, or one of its rules, back into the value that it spells.
 *
 * Rules may come in any order, but must not lead back to themselves. Sizes are known before
 * anything is written, and writing takes time in proportion to the result. */
#ifndef DYNSA_RECODE_EXPANSION_H
#define DYNSA_RECODE_EXPANSION_H

#include "recode/grammar.h"

enum { START_RULE = 0 };
#define EXPANSION_HUGE ((uint64_t)INT64_MAX) /* sizes stop here */

typedef struct rule_facts {
    uint64_t bytes, symbols; /* of its expansion */
    uint32_t uses;           /* references from the start and the rules */
    /* For expansion.c alone. */
    word_view body;
    uint32_t progress; /* through the body */
    uint64_t visit;    /* the last walk that came here */
    size_t written_at;
} rule_facts;

typedef struct expansion {
    const host *host;
    grammar grammar;
    rule_facts *rules; /* START_RULE, then rules 1 to `rule_count` */
    uint32_t rule_count;
    uint32_t *stack;
    uint64_t walk;
} expansion;

/* Reads and checks a grammar's JSON, from any bytes. Close it after a failure too. */
status expansion_open(expansion *e, const host *h, span json, complaint *why);
void expansion_close(expansion *e);

/* Writes the `bytes` of a rule to `out`. */
status expansion_write(expansion *e, uint32_t rule, uint8_t *out);

#endif
