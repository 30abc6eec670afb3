/* From values and patterns, as users give them, to the text that is indexed. */
#ifndef DYNSA_INDEX_VALUES_H
#define DYNSA_INDEX_VALUES_H

#include "index/index.h"
#include "sa/batch.h"

/* A record and its text, which lies in the value or in `room`. */
typedef struct folded_value {
    record record;
    span text;
} folded_value;

/* Sets the record's length and flags, and from `long_length` bytes its checksum. */
status value_fold(const host *h, fold_mode mode, size_t long_length, const index_value *value,
                  buffer *room, folded_value *out);

/* One pass over the records with any of `flags` (if `wanted`) or with none of them. */
typedef struct probe {
    span bytes; /* empty: all such records */
    uint8_t flags;
    bool wanted;
} probe;

static inline bool probe_accepts(const probe *p, unsigned flags) {
    return ((flags & p->flags) != 0) == p->wanted;
}

/* What a pattern comes to: no record is in two probes. Starts as {0}, and can be used again. */
typedef struct query {
    probe probes[2];
    unsigned probe_count;
    int column;
    bool any_case;
    buffer raw, folded;
} query;

status query_prepare(const host *h, fold_mode mode, const index_pattern *pattern, query *q);
void query_free(const host *h, query *q);

#endif
