/* Just enough of SQL's lexical rules to read options, and names out of a stored schema. */
#ifndef DYNSA_EXT_TOKENS_H
#define DYNSA_EXT_TOKENS_H

#include "base/host.h"

typedef enum token_kind {
    TOKEN_END,
    TOKEN_WORD,   /* a bare name, a keyword or digits */
    TOKEN_QUOTED, /* in "", '', `` or [] */
    TOKEN_OTHER   /* one byte of punctuation, or an unclosed quote with all that follows */
} token_kind;

typedef struct token {
    token_kind kind;
    const char *start; /* quotes included */
    size_t length;
} token;

/* The token at `*text`, after any white space and comments; moves `*text` past it. */
token token_next(const char **text);

/* Whether this is the given bare word, in any case, or punctuation. */
bool token_is(token t, const char *text);

static inline bool token_is_name(token t) {
    return t.kind == TOKEN_WORD || t.kind == TOKEN_QUOTED;
}

/* A name without its quotes, for host_free(); NULL when memory runs out. */
char *token_name(const host *h, token t);

/* As SQLite compares names: ASCII letters in either case, whatever the locale. */
bool names_equal(const char *a, const char *b);

#endif
