/* A grammar that spells one value, and its JSON form:
 *
 *     {"type":"text","start":[1,"A",1,"AGC"],"rules":[["GA"]],"size":10}
 *
 * A word is an array of rule numbers, from 1, and of strings of literal symbols: characters where
 * the type is text, and otherwise bytes in hex. */
#ifndef DYNSA_RECODE_GRAMMAR_H
#define DYNSA_RECODE_GRAMMAR_H

#include "recode/json_reader.h"

/* DATA_RAW_TEXT is text that is not valid UTF-8. */
typedef enum data_type { DATA_TEXT, DATA_RAW_TEXT, DATA_BLOB } data_type;

/* A symbol is a byte or a code point, or else LAST_LITERAL plus the number of a rule. */
enum { LAST_LITERAL = 0x10FFFF };

/* More than a strategy makes of the longest data, and few enough to expand in one allocation. */
enum { GRAMMAR_MAX_RULES = 30000000 };

static inline bool symbol_is_rule(uint32_t symbol) {
    return symbol > LAST_LITERAL;
}

static inline uint32_t symbol_rule(uint32_t symbol) {
    return symbol - LAST_LITERAL;
}

/* Words laid end to end. */
typedef struct word_list {
    numbers symbols;
    numbers ends;
} word_list;

typedef struct word_view {
    uint32_t *symbols;
    uint32_t length;
} word_view;

static inline word_view word_list_at(const word_list *list, size_t index) {
    uint32_t start = index ? list->ends.items[index - 1] : 0;
    uint32_t length = list->ends.items[index] - start;
    return (word_view){length ? list->symbols.items + start : NULL, length};
}

/* Makes a word of the symbols added since the last one. */
static inline status word_list_end_word(const host *h, word_list *list) {
    return numbers_push(h, &list->ends, (uint32_t)list->symbols.count);
}

void word_list_free(const host *h, word_list *list);

/* Starts as {0}. */
typedef struct grammar {
    data_type type;
    numbers start;
    word_list rules; /* rule k is word k - 1 */
} grammar;

void grammar_free(const host *h, grammar *g);

/* The sum of (symbols + 1) over the start and every rule. */
size_t grammar_size(const grammar *g);

/* Appends the JSON form to `out`. */
status grammar_write(const host *h, const grammar *g, buffer *out);

/* Reads the JSON form, from any bytes, into a zeroed grammar; free that after a failure too.
 * References between rules are left for expansion_open() to check. */
status grammar_read(const host *h, span json, grammar *g, complaint *why);

/* To be called before reading one more word of a plan or grammar into `list`. */
status grammar_check_room(json_reader *in, const word_list *list);

/* Reads a word, or a bare string, and appends its symbols. */
status grammar_read_word(json_reader *in, data_type type, numbers *symbols);

#endif
