/* The literal runs of a LIKE or GLOB pattern, for finding candidate rows in an index.
 *
 * If SQLite's operator (without ESCAPE) accepts a TEXT value that is not irregular (fold.h), the
 * value's fold contains every run. With FOLD_NONE and LIKE it contains each run up to the case of
 * ASCII letters, so search for either. Irregular values and BLOBs are always candidates, as is
 * every value when there is no run. SQLite must still test each candidate. */
#ifndef DYNSA_TEXT_WILDCARD_H
#define DYNSA_TEXT_WILDCARD_H

#include "text/fold.h"

typedef enum wildcard_syntax { WILDCARD_LIKE, WILDCARD_GLOB } wildcard_syntax;

/* Takes the next run off the front of `*pattern`, and replaces the contents of `run` by it. The run
 * is folded already: do not fold it again. It is empty only when no run is left. */
status wildcard_next_run(const host *h, wildcard_syntax syntax, fold_mode mode, span *pattern,
                         buffer *run);

#endif
