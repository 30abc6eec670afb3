#include "window_functions.h"

#include "table_function.h"
#include "window/lz77.h"
#include "window_json.h"

/* Both functions take these in this order, as far as they go. */
enum { ARGUMENT_DATA, ARGUMENT_SIZE, ARGUMENT_STEP, ARGUMENT_PATTERN };

enum { MAX_SIZE = LZ77_MAX_REACH };

static bool is_null(sqlite3_value *value) {
    return !value || sqlite3_value_type(value) == SQLITE_NULL;
}

static int read_data_and_size(table_call *call, const char *function, span *data, size_t *size) {
    int rc = table_call_count(call, function, ARGUMENT_SIZE, "size", "bytes", size);
    if (rc == SQLITE_OK)
        rc = value_span(call->arguments[ARGUMENT_DATA], data);
    if (rc == SQLITE_OK && MIN(*size, data->length) > MAX_SIZE)
        return vtab_failure(call->vtab, SQLITE_TOOBIG,
                            "%s: size is too large for this much data; use at most %d (%d MiB)",
                            function, MAX_SIZE, MAX_SIZE >> 20);
    return rc;
}

/* dynsa_window */

enum { COLUMN_START, COLUMN_SA, COLUMN_HITS };

typedef struct window_rows {
    window window;
    span pattern;
    size_t step, start;
    size_t returned, total;
} window_rows;

static int window_rows_start(table_call *call, void *state) {
    window_rows *rows = state;
    if (is_null(call->arguments[ARGUMENT_DATA]))
        return SQLITE_OK;
    span data;
    size_t size = 0;
    int rc = read_data_and_size(call, "dynsa_window", &data, &size);
    if (rc == SQLITE_OK)
        rc = table_call_count(call, "dynsa_window", ARGUMENT_STEP, "step", "bytes", &rows->step);
    if (rc == SQLITE_OK && call->arguments[ARGUMENT_PATTERN])
        rc = value_span(call->arguments[ARGUMENT_PATTERN], &rows->pattern);
    if (rc != SQLITE_OK)
        return rc;
    rows->total = (data.length - MIN(size, data.length)) / rows->step + 1;
    return sqlite_host_code(&call->host, window_open(&rows->window, &call->host.base, data, size));
}

/* The array follows only when a column needs it, so the rows that a query skips cost nothing. */
static int window_rows_next(table_call *call, void *state) {
    (void)call;
    window_rows *rows = state;
    if (rows->returned == rows->total)
        return SQLITE_DONE;
    rows->start = rows->returned++ * rows->step;
    return SQLITE_ROW;
}

static status result_array(const window *w, sqlite3_context *result) {
    char *json = NULL;
    TRY(window_json(w, &json));
    sqlite3_result_text(result, json, -1, sqlite3_free);
    return STATUS_OK;
}

static status result_hits(const window_rows *rows, sqlite3_context *result) {
    size_t hits;
    TRY(window_count(&rows->window, rows->pattern, &hits));
    sqlite3_result_int64(result, (sqlite3_int64)hits);
    return STATUS_OK;
}

static int window_rows_column(table_call *call, void *state, sqlite3_context *result, int column) {
    window_rows *rows = state;
    if (column == COLUMN_START) {
        sqlite3_result_int64(result, (sqlite3_int64)rows->start + 1);
        return SQLITE_OK;
    }
    if (column == COLUMN_HITS && is_null(call->arguments[ARGUMENT_PATTERN]))
        return SQLITE_OK;
    status s = window_move(&rows->window, rows->start);
    if (s == STATUS_OK)
        s = column == COLUMN_SA ? result_array(&rows->window, result) : result_hits(rows, result);
    return sqlite_host_code(&call->host, s);
}

static void window_rows_finish(table_call *call, void *state) {
    (void)call;
    window_close(&((window_rows *)state)->window);
}

static const table_function window_function = {
    .name = "dynsa_window",
    .usage = "dynsa_window(data, size, step [, pattern])",
    .schema = "CREATE TABLE x(start INTEGER, sa TEXT, hits INTEGER,"
              " arg_data HIDDEN, arg_size HIDDEN, arg_step HIDDEN, arg_pattern HIDDEN)",
    .result_count = 3,
    .argument_count = 4,
    .required_count = 3,
    .state_size = sizeof(window_rows),
    .start = window_rows_start,
    .next = window_rows_next,
    .column = window_rows_column,
    .finish = window_rows_finish,
};

/* dynsa_lz77 */

enum { COLUMN_POS, COLUMN_LENGTH, COLUMN_DISTANCE, COLUMN_LITERAL };

typedef struct factor_rows {
    span data;
    lz77 parser;
    lz77_factor factor;
} factor_rows;

static int factor_rows_start(table_call *call, void *state) {
    factor_rows *rows = state;
    if (is_null(call->arguments[ARGUMENT_DATA]))
        return SQLITE_OK;
    size_t size = 0;
    int rc = read_data_and_size(call, "dynsa_lz77", &rows->data, &size);
    if (rc != SQLITE_OK)
        return rc;
    status s = lz77_open(&rows->parser, &call->host.base, rows->data, size);
    return sqlite_host_code(&call->host, s);
}

static int factor_rows_next(table_call *call, void *state) {
    factor_rows *rows = state;
    status s = lz77_next(&rows->parser, &rows->factor);
    if (s != STATUS_OK)
        return sqlite_host_code(&call->host, s);
    return rows->factor.length > 0 ? SQLITE_ROW : SQLITE_DONE;
}

static int factor_rows_column(table_call *call, void *state, sqlite3_context *result, int column) {
    (void)call;
    const factor_rows *rows = state;
    lz77_factor factor = rows->factor;
    if (column == COLUMN_POS)
        sqlite3_result_int64(result, (sqlite3_int64)factor.position + 1);
    else if (column == COLUMN_LENGTH)
        sqlite3_result_int64(result, (sqlite3_int64)factor.length);
    else if (column == COLUMN_DISTANCE)
        sqlite3_result_int64(result, (sqlite3_int64)factor.distance);
    else if (factor.distance == 0)
        sqlite3_result_int(result, rows->data.bytes[factor.position]);
    return SQLITE_OK;
}

static void factor_rows_finish(table_call *call, void *state) {
    (void)call;
    lz77_close(&((factor_rows *)state)->parser);
}

static const table_function lz77_function = {
    .name = "dynsa_lz77",
    .usage = "dynsa_lz77(data, size)",
    .schema = "CREATE TABLE x(pos INTEGER, length INTEGER, distance INTEGER, literal INTEGER,"
              " arg_data HIDDEN, arg_size HIDDEN)",
    .result_count = 4,
    .argument_count = 2,
    .required_count = 2,
    .state_size = sizeof(factor_rows),
    .start = factor_rows_start,
    .next = factor_rows_next,
    .column = factor_rows_column,
    .finish = factor_rows_finish,
};

int window_functions_register(sqlite3 *db) {
    int rc = table_function_register(db, &window_function, NULL);
    return rc == SQLITE_OK ? table_function_register(db, &lz77_function, NULL) : rc;
}
