#include "table_function.h"

#include <string.h>

typedef struct registration {
    const table_function *function;
    void *user_data;
} registration;

typedef struct function_table {
    sqlite3_vtab base;
    sqlite3 *db;
    registration registered;
    int open_cursors;
    void *kept;
} function_table;

typedef struct function_cursor {
    sqlite3_vtab_cursor base;
    const table_function *function;
    table_call call;
    sqlite3_value *values[TABLE_PLAN_BITS]; /* by column */
    void *state;
    bool started;
    bool done;
} function_cursor;

static int function_connect(sqlite3 *db, void *aux, int argc, const char *const *argv,
                            sqlite3_vtab **out, char **error) {
    (void)argc, (void)argv, (void)error;
    const registration *registered = aux;
    int rc = sqlite3_declare_vtab(db, registered->function->schema);
    if (rc != SQLITE_OK)
        return rc;
    function_table *table = sqlite3_malloc(sizeof *table);
    if (!table)
        return SQLITE_NOMEM;
    *table = (function_table){.db = db, .registered = *registered};
    sqlite3_vtab_config(db, SQLITE_VTAB_INNOCUOUS);
    *out = &table->base;
    return SQLITE_OK;
}

static int function_disconnect(sqlite3_vtab *vtab) {
    sqlite3_free(vtab);
    return SQLITE_OK;
}

static void plan_bound(sqlite3_index_info *info, int bound, int strict, int loose, int *passed) {
    for (int i = 0; i < info->nConstraint; i++) {
        const struct sqlite3_index_constraint *term = &info->aConstraint[i];
        if (term->usable && term->iColumn == 0 && (term->op == strict || term->op == loose)) {
            info->aConstraintUsage[i].argvIndex = ++*passed;
            info->idxNum |= 1 << bound;
            return;
        }
    }
}

static void plan_first_column(sqlite3_index_info *info, int passed) {
    plan_bound(info, TABLE_LOWER_BOUND, SQLITE_INDEX_CONSTRAINT_GT, SQLITE_INDEX_CONSTRAINT_GE,
               &passed);
    plan_bound(info, TABLE_UPPER_BOUND, SQLITE_INDEX_CONSTRAINT_LT, SQLITE_INDEX_CONSTRAINT_LE,
               &passed);
    info->orderByConsumed =
        info->nOrderBy == 1 && info->aOrderBy[0].iColumn == 0 && !info->aOrderBy[0].desc;
}

/* The plan number has a bit for each column whose value xFilter receives, in column order. */
static int function_best_index(sqlite3_vtab *vtab, sqlite3_index_info *info) {
    const table_function *function = ((function_table *)vtab)->registered.function;
    int passed = 0;
    bool lacks_argument = false;
    info->estimatedCost = 1e4;
    info->estimatedRows = 1000;
    for (int column = 0; column < function->result_count + function->argument_count; column++) {
        bool is_argument = column >= function->result_count;
        if (!is_argument && !(function->lookup_columns >> column & 1))
            continue;
        int usable = -1;
        bool mentioned = false;
        for (int i = 0; i < info->nConstraint && usable < 0; i++) {
            const struct sqlite3_index_constraint *term = &info->aConstraint[i];
            if (term->iColumn != column || term->op != SQLITE_INDEX_CONSTRAINT_EQ)
                continue;
            if (!is_argument && sqlite3_stricmp(sqlite3_vtab_collation(info, i), "BINARY") != 0)
                continue;
            mentioned = true;
            usable = term->usable ? i : -1;
        }
        if (usable >= 0) {
            info->aConstraintUsage[usable].argvIndex = ++passed;
            info->aConstraintUsage[usable].omit = is_argument;
            info->idxNum |= 1 << column;
            if (!is_argument) {
                info->estimatedCost /= 10;
                info->estimatedRows = 1;
            }
        } else if (is_argument && mentioned) {
            return SQLITE_CONSTRAINT;
        } else if (is_argument && column - function->result_count < function->required_count) {
            lacks_argument = true;
        }
    }
    if (function->first_column_ascends)
        plan_first_column(info, passed);
    if (function->estimate_rows) {
        info->estimatedRows = function->estimate_rows((unsigned)info->idxNum);
        info->estimatedCost = 10 * (double)info->estimatedRows;
    }
    if (lacks_argument) /* as in each arm of an OR: price it out, and let xFilter complain */
        info->estimatedCost = 1e30;
    return SQLITE_OK;
}

static int function_open(sqlite3_vtab *vtab, sqlite3_vtab_cursor **out) {
    function_table *table = (function_table *)vtab;
    const table_function *function = table->registered.function;
    function_cursor *cursor = sqlite3_malloc(sizeof *cursor);
    void *state = sqlite3_malloc64(function->state_size);
    if (!cursor || !state) {
        sqlite3_free(cursor);
        sqlite3_free(state);
        return SQLITE_NOMEM;
    }
    *cursor = (function_cursor){.function = function, .state = state, .done = true};
    cursor->call.vtab = vtab;
    cursor->call.user_data = table->registered.user_data;
    cursor->call.lookups = cursor->values;
    cursor->call.arguments = cursor->values + function->result_count;
    cursor->call.kept = &table->kept;
    table->open_cursors++;
    sqlite_host_open(&cursor->call.host, table->db);
    *out = &cursor->base;
    return SQLITE_OK;
}

static void end_call(function_cursor *cursor) {
    if (cursor->started)
        cursor->function->finish(&cursor->call, cursor->state);
    cursor->started = false;
    cursor->done = true;
    for (int i = 0; i < TABLE_PLAN_BITS; i++) {
        sqlite3_value_free(cursor->values[i]);
        cursor->values[i] = NULL;
    }
}

static int function_close(sqlite3_vtab_cursor *base) {
    function_cursor *cursor = (function_cursor *)base;
    function_table *table = (function_table *)cursor->call.vtab;
    end_call(cursor);
    /* A correlated subquery opens its next cursor before it closes the last. */
    if (--table->open_cursors == 0 && table->kept) {
        cursor->function->release_kept(table->kept);
        table->kept = NULL;
    }
    sqlite_host_close(&cursor->call.host);
    sqlite3_free(cursor->state);
    sqlite3_free(cursor);
    return SQLITE_OK;
}

static int function_next(sqlite3_vtab_cursor *base) {
    function_cursor *cursor = (function_cursor *)base;
    cursor->call.rowid++;
    int rc = cursor->function->next(&cursor->call, cursor->state);
    cursor->done = rc != SQLITE_ROW;
    return rc == SQLITE_ROW || rc == SQLITE_DONE ? SQLITE_OK : rc;
}

static int function_filter(sqlite3_vtab_cursor *base, int plan, const char *plan_text, int argc,
                           sqlite3_value **argv) {
    (void)plan_text;
    function_cursor *cursor = (function_cursor *)base;
    const table_function *function = cursor->function;
    end_call(cursor);
    for (int column = 0, taken = 0; column < TABLE_PLAN_BITS && taken < argc; column++) {
        if (!(plan >> column & 1))
            continue;
        cursor->values[column] = sqlite3_value_dup(argv[taken++]);
        if (!cursor->values[column])
            return SQLITE_NOMEM;
    }
    for (int i = 0; i < function->required_count; i++)
        if (!cursor->call.arguments[i])
            return vtab_failure(base->pVtab, SQLITE_ERROR, "%s: too few arguments; use %s",
                                function->name, function->usage);
    memset(cursor->state, 0, function->state_size);
    cursor->started = true;
    cursor->call.rowid = 0;
    int rc = function->start(&cursor->call, cursor->state);
    return rc == SQLITE_OK ? function_next(base) : rc;
}

static int function_eof(sqlite3_vtab_cursor *base) {
    return ((function_cursor *)base)->done;
}

static int function_column(sqlite3_vtab_cursor *base, sqlite3_context *result, int column) {
    function_cursor *cursor = (function_cursor *)base;
    if (column < cursor->function->result_count)
        return cursor->function->column(&cursor->call, cursor->state, result, column);
    if (cursor->values[column])
        sqlite3_result_value(result, cursor->values[column]);
    return SQLITE_OK;
}

static int function_rowid(sqlite3_vtab_cursor *base, sqlite3_int64 *rowid) {
    *rowid = ((function_cursor *)base)->call.rowid;
    return SQLITE_OK;
}

static const sqlite3_module function_module = {
    .xConnect = function_connect,
    .xBestIndex = function_best_index,
    .xDisconnect = function_disconnect,
    .xOpen = function_open,
    .xClose = function_close,
    .xFilter = function_filter,
    .xNext = function_next,
    .xEof = function_eof,
    .xColumn = function_column,
    .xRowid = function_rowid,
};

int table_call_count(table_call *call, const char *function, int argument, const char *name,
                     const char *unit, size_t *out) {
    sqlite3_value *value = call->arguments[argument];
    numeric number = value_numeric(value);
    if (number.is_whole && number.integer > 0) {
        *out = (size_t)MIN(number.integer, INT32_MAX);
        return SQLITE_OK;
    }
    int type = number.type;
    if (!type)
        return SQLITE_NOMEM;
    const char *shown = type == SQLITE_NULL   ? "NULL"
                        : type == SQLITE_BLOB ? "a BLOB"
                        : type == SQLITE_TEXT ? "text"
                                              : (const char *)sqlite3_value_text(value);
    return vtab_failure(call->vtab, shown ? SQLITE_ERROR : SQLITE_NOMEM,
                        "%s: %s must be a positive integer (a number of %s), not %s", function,
                        name, unit, shown);
}

int table_function_register(sqlite3 *db, const table_function *function, void *user_data) {
    registration *registered = sqlite3_malloc(sizeof *registered);
    if (!registered)
        return SQLITE_NOMEM;
    *registered = (registration){function, user_data};
    return sqlite3_create_module_v2(db, function->name, &function_module, registered, sqlite3_free);
}
