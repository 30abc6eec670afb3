/* A value with its matches marked: all of it, or its best stretch.
 *
 * Matches are widened as in offsets.h, and those that overlap or touch share one pair of markers.
 * Each pattern costs time linear in the value. The limit is that of offsets_load. */
#ifndef DYNSA_TEXT_MARKUP_H
#define DYNSA_TEXT_MARKUP_H

#include "text/fold.h"

typedef struct markup_input {
    span value;   /* the original */
    bool is_blob; /* then nothing is folded, and a character is a byte */
    fold_mode mode;
    const span *patterns; /* as typed, not folded; empty ones and repeats are ignored */
    size_t pattern_count;
} markup_input;

typedef struct markup_style {
    span open, close;
    span ellipsis; /* for snippets */
    bool html;     /* write & < > " ' of the value as entities; never those of the three above */
} markup_style;

/* What lies wholly within a snippet. A match longer than the snippet counts if it fills it. */
typedef struct markup_score {
    size_t patterns, matches;
} markup_score;

static inline bool markup_score_beats(markup_score a, markup_score b) {
    return a.patterns != b.patterns ? a.patterns > b.patterns : a.matches > b.matches;
}

/* Appends the marked value. On success out->bytes is not NULL; a failure leaves out->length. */
status markup_highlight(const host *h, const markup_input *in, const markup_style *style,
                        buffer *out);

/* The same for the first stretch of `characters` characters with the best score, centred on its
 * matches; the start of the value if nothing matches. The ellipsis stands at each end where text is
 * cut off; it and the markers do not count as characters. `score` may be NULL. To pick among
 * columns, keep the snippet whose score beats the others. */
status markup_snippet(const host *h, const markup_input *in, const markup_style *style,
                      size_t characters, buffer *out, markup_score *score);

#endif
