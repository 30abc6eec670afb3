/* The Unicode rules behind fold.h, for fold.c alone: the one door to utf8proc.
 *
 * A text falls into clusters that fold independently: a character, and all after it that join. */
#ifndef DYNSA_TEXT_FOLD_RULES_H
#define DYNSA_TEXT_FOLD_RULES_H

#include "text/fold.h"

/* No character grows to more code points than this; Unicode's longest decomposition has 18. */
enum { FOLD_MOST_CODES = 32 };

typedef struct folded_character {
    uint8_t bytes[4 * FOLD_MOST_CODES];
    size_t length;
    bool composes; /* it can compose with what precedes it */
    bool joins;    /* that, or it can change places with it, or it vanishes */
    bool ends_in_mark;
} folded_character;

/* The fold of one code point on its own. `mode` is not FOLD_NONE, here and below. */
void fold_rules_character(fold_mode mode, uint32_t code, folded_character *out);

typedef struct code_list {
    int32_t *codes;
    size_t count, capacity;
} code_list;

/* Starts as {0}, and serves any number of clusters. */
typedef struct fold_workspace {
    code_list decomposed, folded;
} fold_workspace;

/* Appends the fold of `cluster`, which is valid UTF-8. */
status fold_rules_cluster(const host *h, fold_mode mode, span cluster, fold_workspace *w,
                          buffer *out);

void fold_workspace_free(const host *h, fold_workspace *w);

#endif
