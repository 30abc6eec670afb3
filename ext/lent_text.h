/* A text of which any part can become a BLOB result without a copy, so that substr(suffix, 1, 20)
 * costs the same for any suffix. It lives until its owner and SQLite have both let go of it. */
#ifndef DYNSA_EXT_LENT_TEXT_H
#define DYNSA_EXT_LENT_TEXT_H

#include "sqlite_host.h"

typedef struct lent_text lent_text;

/* Copies the text. `*out` is NULL after a failure. */
status lent_text_new(const host *h, span text, lent_text **out);
void lent_text_release(lent_text *text); /* NULL is harmless */

/* `length` is not 0. */
void lent_text_result(lent_text *text, size_t start, size_t length, sqlite3_context *result);

#endif
