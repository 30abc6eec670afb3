/* MATCH row by row: under NOT, in an OR with other conditions, and where a join's order is forced.
 * It is true or false, never NULL, so NOT gives exactly the rows that MATCH leaves out. */
#include "search_functions.h"

#include "cursor.h"
#include "text/scan.h"

/* SQLite keeps this from row to row while the pattern is a constant. */
typedef struct matcher {
    const host *host;
    buffer pattern, text; /* folded */
} matcher;

static void matcher_free(void *block) {
    matcher *m = block;
    buffer_free(m->host, &m->pattern);
    buffer_free(m->host, &m->text);
    host_free(m->host, m);
}

static int row_holds(table *t, const search_term *term, sqlite3_value *handle, bool *holds) {
    cursor *c = cursor_of_handle(t->owner, handle);
    if (!c)
        return vtab_failure(&t->base, SQLITE_ERROR, "%s: MATCH has no row here; put it in WHERE",
                            t->name);
    int rc = search_read_row(&c->search);
    if (rc == SQLITE_ROW)
        return view_holds(&c->search.view, term, holds);
    return rc == SQLITE_DONE ? SQLITE_OK : rc;
}

static int value_holds(table *t, matcher *m, const search_term *term, sqlite3_value *value,
                       bool *holds) {
    int type = sqlite3_value_type(value);
    if (type == SQLITE_NULL || sqlite3_value_subtype(value) == SUBTYPE_UNINDEXED)
        return SQLITE_OK;
    span text;
    int rc = value_span(value, &text);
    if (rc == SQLITE_OK && type != SQLITE_BLOB && t->options.fold != FOLD_NONE) {
        m->text.length = 0;
        rc = table_status(t, fold_append(m->host, t->options.fold, text, &m->text, NULL));
        text = buffer_span(&m->text);
    }
    span pattern = type == SQLITE_BLOB ? term->pattern.bytes : term->folded;
    size_t found = SCAN_NONE;
    if (rc == SQLITE_OK)
        rc = table_status(t, scan_find(m->host, text, pattern, &found));
    *holds = found != SCAN_NONE;
    return rc;
}

static int test(table *t, matcher *m, bool is_new, sqlite3_value **argv, bool *holds) {
    search_term term = {.pattern = {.column = INDEX_ANY_COLUMN, .kind = PATTERN_MATCH}};
    if (sqlite3_value_type(argv[0]) == SQLITE_NULL)
        return SQLITE_OK;
    int rc = table_pattern(t, argv[0], &term.pattern.bytes);
    if (rc == SQLITE_OK && is_new)
        rc = table_status(
            t, fold_append(m->host, t->options.fold, term.pattern.bytes, &m->pattern, NULL));
    if (rc != SQLITE_OK)
        return rc;
    term.folded = buffer_span(&m->pattern);
    return cursor_is_handle(argv[1]) ? row_holds(t, &term, argv[1], holds)
                                     : value_holds(t, m, &term, argv[1], holds);
}

void match_function(sqlite3_context *context, int argc, sqlite3_value **argv) {
    (void)argc;
    table *t = sqlite3_user_data(context);
    matcher *m = sqlite3_get_auxdata(context, 0);
    bool is_new = !m, holds = false;
    if (is_new) {
        m = host_alloc(&t->host->base, 1, sizeof *m);
        if (!m) {
            sqlite3_result_error_nomem(context);
            return;
        }
        *m = (matcher){.host = &t->host->base};
    }
    int rc = test(t, m, is_new, argv, &holds);
    if (is_new)
        sqlite3_set_auxdata(context, 0, m, matcher_free);
    if (rc == SQLITE_OK)
        sqlite3_result_int(context, holds);
    else
        table_fail_result(t, rc, context);
}
