/* The patterns of one search. A row must hold each, or not hold it, or hold one of a group.
 *
 *     terms_clear, terms_add..., terms_finish, and terms_fold before any text is tested */
#ifndef DYNSA_EXT_SEARCH_TERMS_H
#define DYNSA_EXT_SEARCH_TERMS_H

#include "index/index.h"
#include "text/wildcard.h"

typedef struct search_term {
    index_pattern pattern;
    span folded;
    unsigned group; /* 0, or the number that the alternatives of one IN share */
    bool excluded;
} search_term;

/* Starts as {0}. */
typedef struct term_list {
    search_term *items;
    size_t count, capacity;
    buffer bytes, folded_bytes;
    bool is_folded;
} term_list;

/* Copies the pattern. */
status terms_add(const host *h, term_list *terms, const search_term *term);

/* The parts of a search box. */
status terms_add_words(const host *h, term_list *terms, span input);

/* The literal runs of a LIKE or GLOB. `run` is work space. */
status terms_add_runs(const host *h, term_list *terms, wildcard_syntax syntax, fold_mode mode,
                      int column, span pattern, buffer *run);

/* Drops repeats, and puts the terms of each group together. */
status terms_finish(const host *h, term_list *terms);

/* Sets each term's `folded`, unless that is done. */
status terms_fold(const host *h, term_list *terms, fold_mode mode);

/* Empties the list, and frees its memory if that is more than `kept_bytes`. */
void terms_clear(const host *h, term_list *terms, size_t kept_bytes);

/* For turn `i` of a loop over the terms, of which a search box can have millions. */
static inline status terms_poll(const host *h, size_t i) {
    return (i + 1) % (1 << 12) ? STATUS_OK : host_poll(h);
}

/* Whether the term counts for marks and rank. */
static inline bool term_is_sought(const search_term *term) {
    return term->pattern.kind == PATTERN_MATCH && !term->excluded && term->pattern.bytes.length > 0;
}

static inline bool term_covers(const search_term *term, int column) {
    return term->pattern.column == INDEX_ANY_COLUMN || term->pattern.column == column;
}

#endif
