/* What a person types into a search box, as parts that a row must hold or must not.
 *
 *     leek  potato      parts end at white space, Unicode's included (U+00A0, U+3000)
 *     "leek soup"       a quote at the start of a part runs to the next quote; "" is no part
 *     -leek  -"a b"     excluded
 *     -  9"  "leek      literal text: a lone minus, a quote inside a part, an unclosed quote
 *
 * No input is an error. */
#ifndef DYNSA_TEXT_SEARCH_BOX_H
#define DYNSA_TEXT_SEARCH_BOX_H

#include "base/buffer.h"

typedef struct search_part {
    span text; /* within the input, not folded; empty only when no part is left */
    bool excluded;
} search_part;

/* Takes the next part off the front of `*input`. Fails only if it is interrupted. */
status search_box_next(const host *h, span *input, search_part *part);

#endif
