/* xFilter: from a plan and its values to the terms and the scope of a search. */
#include "cursor.h"

typedef struct filter {
    cursor *cursor;
    table *table;
    const host *host;
    search_scope scope;
    bool as_words;
    bool finds_nothing;
    unsigned groups;
} filter;

static int keep_argument(filter *f, kept_argument *kept, sqlite3_value *value, span bytes) {
    kept->type = sqlite3_value_type(value);
    if (kept->type == SQLITE_INTEGER)
        kept->integer = sqlite3_value_int64(value);
    else if (kept->type == SQLITE_FLOAT)
        kept->real = sqlite3_value_double(value);
    kept->bytes.length = 0;
    status s = buffer_append(f->host, &kept->bytes, bytes.bytes, bytes.length);
    return s == STATUS_OK ? SQLITE_OK : table_status(f->table, s);
}

static int take_mode(filter *f, sqlite3_value *value) {
    span mode;
    int rc = value_span(value, &mode);
    if (rc != SQLITE_OK || sqlite3_value_type(value) == SQLITE_NULL)
        return rc;
    if (mode.length != 5 || sqlite3_strnicmp((const char *)mode.bytes, "words", 5) != 0)
        return vtab_failure(&f->table->base, SQLITE_ERROR,
                            "%s: unknown search mode '%.*s'; give 'words', or leave it out",
                            f->table->name, (int)MIN(mode.length, 40), mode.bytes);
    f->as_words = true;
    return keep_argument(f, &f->cursor->mode, value, mode);
}

/* A MATCH, the pattern of idx(pattern), or one value of an IN. */
static int take_pattern(filter *f, plan_step step, int column, sqlite3_value *value) {
    term_list *terms = &f->cursor->search.terms;
    if (sqlite3_value_type(value) == SQLITE_NULL ||
        (column != INDEX_ANY_COLUMN && f->table->options.columns[column].unindexed)) {
        f->finds_nothing |= step != STEP_IN;
        return SQLITE_OK;
    }
    search_term term = {.pattern = {.column = column, .kind = PATTERN_MATCH},
                        .group = step == STEP_IN ? f->groups : 0};
    int rc = table_pattern(f->table, value, &term.pattern.bytes);
    if (rc == SQLITE_OK && step != STEP_MATCH && !f->cursor->pattern.type)
        rc = keep_argument(f, &f->cursor->pattern, value, term.pattern.bytes);
    if (rc != SQLITE_OK)
        return rc;
    status s = step == STEP_PATTERN && f->as_words
                   ? terms_add_words(f->host, terms, term.pattern.bytes)
                   : terms_add(f->host, terms, &term);
    return s == STATUS_OK ? SQLITE_OK : table_status(f->table, s);
}

static int take_alternatives(filter *f, sqlite3_value *list) {
    if (f->as_words)
        return vtab_failure(&f->table->base, SQLITE_ERROR,
                            "%s: 'words' takes one pattern, not a list; join the searches by UNION",
                            f->table->name);
    size_t terms_before = f->cursor->search.terms.count;
    sqlite3_value *value;
    f->groups++;
    int rc = sqlite3_vtab_in_first(list, &value);
    while (rc == SQLITE_OK) {
        rc = take_pattern(f, STEP_IN, INDEX_ANY_COLUMN, value);
        if (rc == SQLITE_OK)
            rc = sqlite3_vtab_in_next(list, &value);
    }
    f->finds_nothing |= f->cursor->search.terms.count == terms_before;
    return rc == SQLITE_DONE ? SQLITE_OK : rc;
}

/* A program may replace like() or glob(), as ICU does. One that accepts more than SQLite's own
 * would accept rows that the index does not list, so it is tried on what those usually add: the
 * case of other scripts, accents, width, kana, and matching a part. A failure counts as more. */
static int operator_accepts_more(filter *f, wildcard_syntax syntax, bool *more) {
    static const char sql[] =
        "SELECT CASE WHEN ?1 THEN 'É' LIKE 'é' OR 'é' LIKE 'e' OR 'Ａ' LIKE 'A' OR 'ア' LIKE 'あ' "
        "OR 'a-b' LIKE 'ab' OR 'ab' LIKE 'a' ELSE 'A' GLOB 'a' OR 'é' GLOB 'e' OR 'ab' GLOB 'a' "
        "END";
    sqlite3_stmt **probe = &f->cursor->operator_probe;
    int rc = *probe ? SQLITE_OK : sqlite3_prepare_v2(f->table->db, sql, -1, probe, NULL);
    *more = true;
    if (rc == SQLITE_OK) {
        sqlite3_bind_int(*probe, 1, syntax == WILDCARD_LIKE);
        *more = sqlite3_step(*probe) != SQLITE_ROW || sqlite3_column_int(*probe, 0);
        rc = sqlite3_reset(*probe);
    }
    return rc == SQLITE_NOMEM || rc == SQLITE_INTERRUPT ? rc : SQLITE_OK;
}

static int take_wildcards(filter *f, wildcard_syntax syntax, int column, sqlite3_value *value) {
    int type = sqlite3_value_type(value);
    f->finds_nothing |= type == SQLITE_NULL;
    /* What a BLOB pattern means depends on the build and the encoding. */
    if (type == SQLITE_NULL || type == SQLITE_BLOB)
        return SQLITE_OK;
    bool replaced;
    span pattern;
    int rc = operator_accepts_more(f, syntax, &replaced);
    if (rc == SQLITE_OK)
        rc = value_span(value, &pattern);
    if (rc != SQLITE_OK || replaced)
        return rc;
    cursor *c = f->cursor;
    return table_status(f->table,
                        terms_add_runs(f->host, &c->search.terms, syntax, f->table->options.fold,
                                       column, pattern, &c->scratch));
}

static int64_t nearest_id(double number) {
    return number >= 0x1p63 ? INT64_MAX : number <= -0x1p63 ? INT64_MIN : (int64_t)number;
}

/* Narrows the scope to a superset of the ids that compare as asked with the value. */
static void take_bound(filter *f, plan_step step, sqlite3_value *value) {
    int type = sqlite3_value_numeric_type(value);
    if (type == SQLITE_INTEGER || type == SQLITE_FLOAT) {
        int64_t id = type == SQLITE_INTEGER ? sqlite3_value_int64(value)
                                            : nearest_id(sqlite3_value_double(value));
        if (step != STEP_TO)
            f->scope.first = MAX(f->scope.first, id);
        if (step != STEP_FROM)
            f->scope.last = MIN(f->scope.last, id);
    } else { /* every number sorts before text and BLOBs */
        f->finds_nothing |= step != STEP_TO || type == SQLITE_NULL;
    }
}

static int take_step(filter *f, plan_step step, int column, sqlite3_value *value) {
    switch (step) {
    case STEP_WORDS:
        return take_mode(f, value);
    case STEP_PATTERN:
    case STEP_MATCH:
        return take_pattern(f, step, column, value);
    case STEP_IN:
        return take_alternatives(f, value);
    case STEP_LIKE:
        return take_wildcards(f, WILDCARD_LIKE, column, value);
    case STEP_GLOB:
        return take_wildcards(f, WILDCARD_GLOB, column, value);
    case STEP_KEY:
        f->scope.key = value;
        return SQLITE_OK;
    default:
        take_bound(f, step, value);
        return SQLITE_OK;
    }
}

static int begin_search(cursor *c, table *t) {
    c->pattern.type = c->mode.type = 0;
    c->ranking.is_current = false;
    c->searches++;
    if (c->is_reading) {
        search_reset(&c->search, CURSOR_KEPT_BYTES);
        return table_read_again(t);
    }
    int rc = table_read_begin(t, &c->search.index);
    c->is_reading = rc == SQLITE_OK;
    return rc;
}

int cursor_filter(sqlite3_vtab_cursor *base, int order, const char *plan, int argc,
                  sqlite3_value **argv) {
    cursor *c = (cursor *)base;
    table *t = c->search.view.table;
    filter f = {.cursor = c,
                .table = t,
                .host = &t->host->base,
                .scope = {INT64_MIN, INT64_MAX, (row_order)order, NULL}};
    int rc = begin_search(c, t);
    for (int i = 0; i < argc && rc == SQLITE_OK; i++) {
        int column;
        plan_step step = plan_next_step(&plan, &column);
        rc = take_step(&f, step, column, argv[i]);
    }
    if (rc != SQLITE_OK || f.finds_nothing)
        return rc;
    status s = terms_finish(f.host, &c->search.terms);
    return s == STATUS_OK ? search_start(&c->search, &f.scope) : table_status(f.table, s);
}
