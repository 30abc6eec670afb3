/* The texts that are hardest on a suffix array, at any length. */
#ifndef DYNSA_BENCH_SCALING_TEXTS_H
#define DYNSA_BENCH_SCALING_TEXTS_H

#include "base/buffer.h"

typedef struct text_kind {
    const char *name;
    /* Fills `length` bytes. */
    void (*write)(const struct text_kind *kind, span english, uint8_t *text, size_t length);
    const char *unit; /* of a periodic text */
    size_t copies;    /* of the English, in one value */
    size_t row_bytes; /* 0 if the text is one value */
} text_kind;

/* Ends with a kind that has no name. */
extern const text_kind text_kinds[];

#endif
