/* An index by name, as a whole_array that the calls of one function share. What one call has sorted
 * or unpacked thus serves the rest of a join or a correlated subquery. */
#ifndef DYNSA_EXT_KEPT_INDEX_H
#define DYNSA_EXT_KEPT_INDEX_H

#include "index/whole.h"
#include "lent_text.h"
#include "table.h"
#include "table_function.h"

typedef struct kept_index {
    struct kept_index *next;
    const char *function;
    int calls;
    table_lock lock;
    whole_array *array;
    table_reader *reader;
    int reader_error; /* behind the array's last STATUS_STORAGE; else SQLITE_OK */
    lent_text *lent;  /* a copy of the array's text of this edition */
    uint64_t lent_edition;
} kept_index;

/* These give SQLite result codes, and leave their messages in call->vtab. */

/* Opens the index that the call's first argument names. */
int kept_open(table_call *call, const char *function, kept_index **out);
void kept_close(kept_index *k); /* NULL is harmless */
void kept_release_all(void *kept);

/* The result code for a status that the array returned. */
int kept_status(table_call *call, kept_index *k, status result);

/* Catches up with writes and rollbacks: call it before each use of the array. */
int kept_catch_up(table_call *call, kept_index *k);

/* The id of the row with this key: SQLITE_ROW, SQLITE_DONE or an error. */
int kept_find_key(table_call *call, kept_index *k, sqlite3_value *key, int64_t *row);

int kept_result_key(table_call *call, kept_index *k, int64_t row, sqlite3_context *result);
void kept_result_column_name(const kept_index *k, unsigned column, sqlite3_context *result);

extern const table_function suffixes_function;

#endif
