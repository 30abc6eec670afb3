/* dynsa_highlight and dynsa_snippet. */
#include "search_functions.h"

#include "cursor.h"
#include "text/markup.h"

enum { BEST_COLUMN = -1 };

typedef struct markup_function {
    const char *name, *arguments;
    int required_count; /* 'html' may follow */
    bool is_snippet;
} markup_function;

static const markup_function highlight = {"dynsa_highlight",
                                          "(idx, column_number, open, close [, 'html'])", 4, false};
static const markup_function snippet = {
    "dynsa_snippet", "(idx, column_number, open, close, ellipsis, characters [, 'html'])", 6, true};

typedef struct marked_value {
    value_kind kind;
    buffer bytes;
    markup_score score;
} marked_value;

typedef struct markup_call {
    const markup_function *function;
    table *table;
    search *search;
    int column;
    markup_style style;
    size_t characters;
    span *patterns;
    marked_value best, other;
} markup_call;

/* False unless the value is a whole number from `least` to `most`. */
static bool read_number(sqlite3_value *value, int64_t least, int64_t most, int64_t *number) {
    int type = sqlite3_value_numeric_type(value);
    *number = sqlite3_value_int64(value);
    return (type == SQLITE_INTEGER ||
            (type == SQLITE_FLOAT && sqlite3_value_double(value) == (double)*number)) &&
           *number >= least && *number <= most;
}

static int read_format(markup_call *call, sqlite3_value *value) {
    span format;
    int rc = value_span(value, &format);
    if (rc != SQLITE_OK || sqlite3_value_type(value) == SQLITE_NULL)
        return rc;
    call->style.html =
        format.length == 4 && sqlite3_strnicmp((const char *)format.bytes, "html", 4) == 0;
    if (call->style.html)
        return SQLITE_OK;
    return vtab_failure(&call->table->base, SQLITE_ERROR,
                        "%s: unknown format '%.*s'; give 'html', or leave it out",
                        call->function->name, (int)MIN(format.length, 40), format.bytes);
}

static int read_arguments(markup_call *call, int argc, sqlite3_value **argv) {
    const markup_function *function = call->function;
    table *t = call->table;
    int64_t column, characters = 0;
    int last_column = t->options.column_count - 1;
    if (!read_number(argv[1], function->is_snippet ? BEST_COLUMN : 0, last_column, &column))
        return vtab_failure(&t->base, SQLITE_ERROR,
                            "%s: the column number must be from 0 to %d for %s%s", function->name,
                            last_column, t->name, function->is_snippet ? ", or -1" : "");
    if (function->is_snippet && !read_number(argv[5], 1, INT64_MAX, &characters))
        return vtab_failure(&t->base, SQLITE_ERROR,
                            "%s: characters must be a whole number, 1 or more", function->name);
    call->column = (int)column;
    call->characters = (size_t)MIN(characters, UINT32_MAX);
    int rc = value_span(argv[2], &call->style.open);
    if (rc == SQLITE_OK)
        rc = value_span(argv[3], &call->style.close);
    if (rc == SQLITE_OK && function->is_snippet)
        rc = value_span(argv[4], &call->style.ellipsis);
    if (rc == SQLITE_OK && argc > function->required_count)
        rc = read_format(call, argv[argc - 1]);
    return rc;
}

static int mark_column(markup_call *call, int column, marked_value *out) {
    table *t = call->table;
    const host *h = &t->host->base;
    index_value value;
    int rc = view_value(&call->search->view, column, &value);
    out->kind = value.kind;
    out->bytes.length = 0;
    if (rc != SQLITE_OK || value.kind == VALUE_NULL)
        return rc;
    markup_input input = {value.bytes, value.kind == VALUE_BLOB, t->options.fold, call->patterns,
                          0};
    const term_list *terms = &call->search->terms;
    for (size_t i = 0; i < terms->count && !t->options.columns[column].unindexed; i++)
        if (term_is_sought(&terms->items[i]) && term_covers(&terms->items[i], column))
            call->patterns[input.pattern_count++] = terms->items[i].pattern.bytes;
    return table_status(
        t, call->function->is_snippet
               ? markup_snippet(h, &input, &call->style, call->characters, &out->bytes, &out->score)
               : markup_highlight(h, &input, &call->style, &out->bytes));
}

/* Among equals, the first indexed column that is not NULL. */
static int mark_best_column(markup_call *call) {
    const options *o = &call->table->options;
    for (int column = 0; column < o->column_count; column++) {
        if (o->columns[column].unindexed)
            continue;
        int rc = mark_column(call, column, &call->other);
        if (rc != SQLITE_OK)
            return rc;
        if (call->other.kind != VALUE_NULL &&
            (call->best.kind == VALUE_NULL ||
             markup_score_beats(call->other.score, call->best.score))) {
            marked_value best = call->other;
            call->other = call->best;
            call->best = best;
        }
    }
    return SQLITE_OK;
}

static int mark_row(markup_call *call) {
    int rc = search_read_row(call->search);
    if (rc != SQLITE_ROW)
        return rc == SQLITE_DONE ? SQLITE_OK : rc;
    call->patterns = host_alloc(&call->table->host->base, call->search->terms.count, sizeof(span));
    if (!call->patterns)
        return SQLITE_NOMEM;
    return call->column == BEST_COLUMN ? mark_best_column(call)
                                       : mark_column(call, call->column, &call->best);
}

static void run(const markup_function *function, sqlite3_context *context, int argc,
                sqlite3_value **argv) {
    const char *name = function->name;
    if (argc < function->required_count || argc > function->required_count + 1) {
        result_failure(context, SQLITE_ERROR, "%s: wrong number of arguments; use %s%s", name, name,
                       function->arguments);
        return;
    }
    if (sqlite3_value_type(argv[0]) == SQLITE_NULL) /* the missing row of an outer join */
        return;
    cursor *c = cursor_of_handle(sqlite3_user_data(context), argv[0]);
    if (!c) {
        result_failure(context, SQLITE_ERROR,
                       "%s: the first argument must be a dynsa table of this query, unquoted. With "
                       "GROUP BY, an aggregate or a window, call it in a MATERIALIZED subquery",
                       name);
        return;
    }
    markup_call call = {.function = function, .table = c->search.view.table, .search = &c->search};
    int rc = read_arguments(&call, argc, argv);
    if (rc == SQLITE_OK)
        rc = mark_row(&call);
    buffer *marked = &call.best.bytes;
    if (rc != SQLITE_OK)
        table_fail_result(call.table, rc, context);
    else if (call.best.kind == VALUE_BLOB)
        sqlite3_result_blob64(context, marked->bytes, marked->length, sqlite3_free);
    else if (call.best.kind == VALUE_TEXT)
        sqlite3_result_text64(context, (const char *)marked->bytes, marked->length, sqlite3_free,
                              SQLITE_UTF8);
    if (rc == SQLITE_OK && call.best.kind != VALUE_NULL)
        *marked = (buffer){0}; /* SQLite has taken it, which spares a copy that could not poll */
    const host *h = &call.table->host->base;
    buffer_free(h, &call.best.bytes);
    buffer_free(h, &call.other.bytes);
    host_free(h, call.patterns);
}

void highlight_function(sqlite3_context *context, int argc, sqlite3_value **argv) {
    run(&highlight, context, argc, argv);
}

void snippet_function(sqlite3_context *context, int argc, sqlite3_value **argv) {
    run(&snippet, context, argc, argv);
}
