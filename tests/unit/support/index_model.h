/* A text_index in memory beside a plain table of the same rows, which is its oracle. */
#ifndef DYNSA_TESTS_INDEX_MODEL_H
#define DYNSA_TESTS_INDEX_MODEL_H

#include "base/memory_storage.h"
#include "index/index.h"
#include "support.h"

enum { MODEL_ROWS = 48, MODEL_COLUMNS = 2, MODEL_LENGTH = 200 };

typedef struct model_value {
    value_kind kind;
    size_t length;
    uint8_t bytes[MODEL_LENGTH];
} model_value;

typedef struct model_row {
    model_value values[MODEL_COLUMNS], indexed[MODEL_COLUMNS];
    bool queued;
} model_row;

typedef struct model {
    test_host host;
    memory_storage blocks;
    size_t storage_calls, fail_call_at; /* that call gives STATUS_STORAGE; from 1, 0 for never */
    index_settings settings;
    text_index *index;
    uint64_t seed;
    unsigned letters;
    model_row rows[MODEL_ROWS];
    index_value lent[2][MODEL_COLUMNS];
} model;

/* Picks the settings from the seed, and builds an index of random rows. Never fails. */
model *model_open(uint64_t seed);
void model_close(model *m); /* asserts that nothing has leaked */

/* The same rows and blocks, without an index until model_reopen(). */
model *model_copy(const model *m);
void model_copy_blocks(model *to, const model *from);

int64_t model_id(unsigned row); /* ascending, and of any size and sign */
status model_reopen(model *m);  /* also fills the overlay again */
status model_refresh(model *m); /* the same, on the index that is open */

/* Inserts, edits, replaces or deletes a random row, and puts it in the overlay. */
status model_change(model *m);
status model_drain(model *m);
status model_rebuild(model *m);
status model_check(model *m);
status model_read_value(void *m, int64_t id, unsigned column, index_value *out);

/* Mostly a piece of some value; at most 12 bytes, in `room`. */
index_pattern model_pattern(model *m, uint8_t *room);
bool model_row_matches(const model *m, unsigned row, const index_pattern *pattern);

/* Lists, counts and locates a random pattern; with `compare`, asserts the table's answers. */
status model_search(model *m, bool compare);

#endif
