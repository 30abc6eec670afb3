/* Columns of numbers in a bit stream: their least, then each one's excess over it in the code that
 * suits them. A column of equal numbers takes a few bits in all. */
#ifndef DYNSA_BASE_NUMBER_COLUMN_H
#define DYNSA_BASE_NUMBER_COLUMN_H

#include "base/bits.h"

/* Empties `out`, and starts a writer with room for this many numbers, heads of columns included. */
status column_writer(const host *h, buffer *out, size_t numbers, bit_writer *w);

/* All that the writer has written. */
span column_bytes(buffer *out, bit_writer *w);

/* Counts as `count` + 2 numbers. */
void column_put(bit_writer *w, const uint64_t *values, size_t count);

typedef struct column_reader {
    bit_reader *bits;
    uint64_t least;
    bool constant;
    unsigned order;
} column_reader;

column_reader column_start(bit_reader *r);

static inline uint64_t column_next(const column_reader *column) {
    return column->least + (column->constant ? 0 : bits_get_code(column->bits, column->order));
}

#endif
