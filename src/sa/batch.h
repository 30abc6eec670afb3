/* Records, and batches of them with their text, on the way into a suffix array or out of one. */
#ifndef DYNSA_SA_BATCH_H
#define DYNSA_SA_BATCH_H

#include "base/buffer.h"

/* The suffix array only stores and counts these. */
enum {
    RECORD_BLOB = 1,
    RECORD_IRREGULAR = 2, /* see text/fold.h */
    RECORD_WIDE = 4,      /* text beyond ASCII: offsets in the fold are not positions */
    RECORD_FLAG_BITS = 3,
    RECORD_UNUSUAL = RECORD_BLOB | RECORD_IRREGULAR
};

typedef struct record {
    int64_t row;
    uint64_t checksum; /* of the text, or 0 */
    uint32_t length;
    uint32_t first_slot; /* in a suffix array */
    uint32_t start;      /* in a batch */
    uint16_t column;
    uint8_t flags;
} record;

/* Starts as {0}. */
typedef struct batch {
    buffer text;
    record *records;
    size_t count, capacity;
    bool is_unsorted;
} batch;

/* Sets the record's start and length. With NULL bytes, only makes room for its text. */
status batch_add(const host *h, batch *b, record r, span text);
void batch_free(const host *h, batch *b);

/* By row, then column. */
status batch_sort(const host *h, batch *b);

static inline void batch_clear(batch *b) {
    b->count = b->text.length = 0;
    b->is_unsorted = false;
}

static inline span batch_text(const batch *b, size_t i) {
    return (span){b->text.bytes + b->records[i].start, b->records[i].length};
}

#endif
