/* Folding: one spelling for all the texts that a search treats as equal.
 *
 *   FOLD_NONE     The bytes as they are.
 *   FOLD_CASE     Unicode's canonical caseless form (full case folding of the decomposed text),
 *                 without a dot above an i, composed again.
 *   FOLD_ACCENTS  The same with compatibility forms decomposed, marks U+0300 to U+036F dropped,
 *                 and ø ł đ ı æ œ written o l d i ae oe. Case is folded first, so the iota
 *                 subscript U+0345 becomes ι in both modes.
 *
 * As the result is composed, e is no part of é, nor か of が. NUL and bytes that are not UTF-8 pass
 * through. A fold can be empty (a lone accent), or up to 11 times as long as its text (U+FDFA).
 * Time is linear in the text. All of this is safe on any thread, with a host of that thread. */
#ifndef DYNSA_TEXT_FOLD_H
#define DYNSA_TEXT_FOLD_H

#include "base/buffer.h"

typedef enum fold_mode { FOLD_NONE, FOLD_CASE, FOLD_ACCENTS } fold_mode;

/* Appends the fold of `text`, which must not lie in `out`. A failure leaves out->length as it was.
 *
 * `*irregular`, unless that is NULL, is set to whether the text is invalid UTF-8 (in every mode)
 * or folds to something else than its characters' folds put together (e + U+0301). LIKE and GLOB
 * can accept such a text although its fold lacks their literal runs: see wildcard.h. */
status fold_append(const host *h, fold_mode mode, span text, buffer *out, bool *irregular);

/* Such as "15.0.0". Another version may fold newly assigned characters differently. */
const char *fold_unicode_version(void);

/* Text [start, end) that became [folded_start, folded_end) as a whole: one character that changed
 * its length, or several that were composed, reordered or dropped. Between such changes, the text
 * and its fold run in step, byte for byte. */
typedef struct fold_change {
    uint32_t start, end, folded_start, folded_end;
} fold_change;

/* Starts as {0}; the owner frees `changes`. */
typedef struct fold_trace {
    fold_change *changes; /* ascending */
    size_t count, capacity;
} fold_trace;

/* For offsets.h: replaces the contents of `out` by the fold, and of `trace` by its changes.
 * STATUS_TOO_BIG if the text or its fold has 4 GiB. */
status fold_traced(const host *h, fold_mode mode, span text, buffer *out, fold_trace *trace);

#endif
