/* dynsa_repeats and dynsa_overlaps. */
#include "whole_functions.h"

#include "kept_index.h"

static const char REPEATS[] = "dynsa_repeats", OVERLAPS[] = "dynsa_overlaps";

static int read_min_length(table_call *call, const char *function, int argument, uint32_t *out) {
    size_t count = 0;
    int rc = table_call_count(call, function, argument, "min_length", "characters", &count);
    *out = (uint32_t)count;
    return rc;
}

/* dynsa_repeats */

enum { REPEAT_TEXT, REPEAT_LENGTH, REPEAT_OCCURRENCES, REPEAT_ROWS };

typedef struct repeat_rows {
    kept_index *kept;
    repeats_cursor *cursor;
    index_repeat present;
} repeat_rows;

static int repeat_rows_start(table_call *call, void *state) {
    repeat_rows *rows = state;
    uint32_t min_length;
    int rc = kept_open(call, REPEATS, &rows->kept);
    if (rc == SQLITE_OK)
        rc = read_min_length(call, REPEATS, 1, &min_length);
    if (rc != SQLITE_OK)
        return rc;
    return kept_status(call, rows->kept,
                       repeats_open(rows->kept->array, min_length, &rows->cursor));
}

static int repeat_rows_next(table_call *call, void *state) {
    repeat_rows *rows = state;
    int rc = kept_status(call, rows->kept, repeats_next(rows->cursor, &rows->present));
    return rc != SQLITE_OK ? rc : rows->present.occurrences ? SQLITE_ROW : SQLITE_DONE;
}

static int repeat_rows_column(table_call *call, void *state, sqlite3_context *result, int column) {
    repeat_rows *rows = state;
    const index_repeat *present = &rows->present;
    if (column != REPEAT_TEXT) {
        sqlite3_result_int64(result, column == REPEAT_LENGTH        ? present->characters
                                     : column == REPEAT_OCCURRENCES ? present->occurrences
                                                                    : present->rows);
        return SQLITE_OK;
    }
    span text;
    int rc = kept_status(call, rows->kept, repeats_text(rows->cursor, &text));
    if (rc == SQLITE_OK && present->in_blobs_only)
        sqlite3_result_blob64(result, text.bytes, text.length, SQLITE_TRANSIENT);
    else if (rc == SQLITE_OK)
        sqlite3_result_text64(result, (const char *)text.bytes, text.length, SQLITE_TRANSIENT,
                              SQLITE_UTF8);
    return rc;
}

static void repeat_rows_finish(table_call *call, void *state) {
    (void)call;
    repeat_rows *rows = state;
    repeats_close(rows->cursor);
    kept_close(rows->kept);
}

static const table_function repeats_function = {
    .name = REPEATS,
    .usage = "dynsa_repeats(index, min_length)",
    .schema = "CREATE TABLE x(text, length INTEGER, occurrences INTEGER, rows INTEGER, "
              "arg_index HIDDEN, arg_min_length HIDDEN)",
    .result_count = 4,
    .argument_count = 2,
    .required_count = 2,
    .state_size = sizeof(repeat_rows),
    .start = repeat_rows_start,
    .next = repeat_rows_next,
    .column = repeat_rows_column,
    .finish = repeat_rows_finish,
    .release_kept = kept_release_all,
};

/* dynsa_overlaps */

enum { OVERLAP_ID, OVERLAP_COL, OVERLAP_POS, OVERLAP_QUERY_POS, OVERLAP_LENGTH };

typedef struct overlap_rows {
    kept_index *kept;
    overlaps_cursor *cursor;
    index_overlap present;
} overlap_rows;

static int overlap_rows_start(table_call *call, void *state) {
    overlap_rows *rows = state;
    uint32_t min_length;
    index_value text;
    int rc = kept_open(call, OVERLAPS, &rows->kept);
    if (rc == SQLITE_OK)
        rc = read_min_length(call, OVERLAPS, 2, &min_length);
    if (rc == SQLITE_OK)
        rc = value_for_index(call->arguments[1], &text);
    if (rc != SQLITE_OK)
        return rc;
    return kept_status(call, rows->kept,
                       overlaps_open(rows->kept->array, &text, min_length, &rows->cursor));
}

static int overlap_rows_next(table_call *call, void *state) {
    overlap_rows *rows = state;
    int rc = kept_catch_up(call, rows->kept);
    if (rc == SQLITE_OK)
        rc = kept_status(call, rows->kept, overlaps_next(rows->cursor, &rows->present));
    return rc != SQLITE_OK ? rc : rows->present.length ? SQLITE_ROW : SQLITE_DONE;
}

static int overlap_rows_column(table_call *call, void *state, sqlite3_context *result, int column) {
    overlap_rows *rows = state;
    const index_overlap *present = &rows->present;
    if (column == OVERLAP_ID)
        return kept_result_key(call, rows->kept, present->row, result);
    if (column == OVERLAP_COL)
        kept_result_column_name(rows->kept, present->column, result);
    else
        sqlite3_result_int64(result, column == OVERLAP_POS         ? present->position
                                     : column == OVERLAP_QUERY_POS ? present->query_position
                                                                   : present->length);
    return SQLITE_OK;
}

static void overlap_rows_finish(table_call *call, void *state) {
    (void)call;
    overlap_rows *rows = state;
    overlaps_close(rows->cursor);
    kept_close(rows->kept);
}

static const table_function overlaps_function = {
    .name = OVERLAPS,
    .usage = "dynsa_overlaps(index, text, min_length)",
    .schema = "CREATE TABLE x(id, col TEXT, pos INTEGER, query_pos INTEGER, length INTEGER, "
              "arg_index HIDDEN, arg_text HIDDEN, arg_min_length HIDDEN)",
    .result_count = 5,
    .argument_count = 3,
    .required_count = 3,
    .state_size = sizeof(overlap_rows),
    .start = overlap_rows_start,
    .next = overlap_rows_next,
    .column = overlap_rows_column,
    .finish = overlap_rows_finish,
    .release_kept = kept_release_all,
};

int whole_functions_register(sqlite3 *db, connection *c) {
    const table_function *functions[] = {&suffixes_function, &repeats_function, &overlaps_function};
    int rc = SQLITE_OK;
    for (size_t i = 0; i < COUNT_OF(functions) && rc == SQLITE_OK; i++)
        rc = table_function_register(db, functions[i], c);
    return rc;
}
