/* The maximal exact matches of a text with one tree, by backward search alone.
 *
 * A window of the least length slides over the text from right to left. The rows of its range are
 * the matches that cover it. At each step:
 *
 *   rows whose BWT is not the next character drop out: their matches start here;
 *   the others move by LF, and keep their order;
 *   the window's new range adds rows on both sides of these: their matches end here.
 *
 * So a row's place in the range tells when it came in, and that is its match's end: no text is
 * read, and no row is located. The window is searched afresh only where rows may come in. */
#ifndef DYNSA_SA_OVERLAPS_H
#define DYNSA_SA_OVERLAPS_H

#include "sa/sa.h"

/* Text in characters. Character i is the bytes from starts[i] to starts[i + 1]. */
typedef struct divided_text {
    const uint8_t *bytes;
    const uint32_t *starts;
    uint32_t count;
} divided_text;

typedef struct tree_match {
    uint32_t row;        /* of the suffix that starts with it */
    uint32_t start, end; /* characters of the text */
} tree_match;

typedef struct match_search match_search;

/* `min_characters` is 1 .. text.count. The search borrows the text, and takes 8 bytes per
 * character. The tree must stay as it is until the last match_search_next(). */
status match_search_open(sa *a, divided_text text, uint32_t min_characters, match_search **out);
void match_search_close(match_search *s);

/* By descending start; an `end` of 0 is the end. After a failure the search can only be closed. */
status match_search_next(match_search *s, tree_match *out);

#endif
