/* Reading the source's rows, by id or by key. */
#include "table_inner.h"

typedef enum access {
    BY_ID,
    BY_KEY,
    ASCENDING,
    DESCENDING,
    KEY_ONLY,
    ID_ONLY,
    ACCESS_COUNT
} access;

/* The result columns of each, as far as it goes. */
enum { ID_COLUMN, KEY_COLUMN, FIRST_VALUE };

struct table_reader {
    table *table;
    table_reader *next_idle;
    sqlite3_stmt *statements[ACCESS_COUNT];
    sqlite3_stmt *active; /* the one that stands on a row */
    unsigned survey;      /* whose names the statements use */
};

bool table_key_is_id(const table *t) {
    return t->inner->source.kind != ID_MAPPED && !t->inner->source.key;
}

int table_reader_open(table *t, table_reader **out) {
    table_reader *r = t->inner->idle_readers;
    if (r)
        t->inner->idle_readers = r->next_idle;
    else if ((r = sqlite3_malloc(sizeof *r)))
        *r = (table_reader){.table = t};
    *out = r;
    return r ? SQLITE_OK : SQLITE_NOMEM;
}

static void leave_row(table_reader *r) {
    if (r->active)
        sqlite3_reset(r->active);
    r->active = NULL;
}

void table_reader_close(table_reader *r) {
    if (!r)
        return;
    leave_row(r);
    r->next_idle = r->table->inner->idle_readers;
    r->table->inner->idle_readers = r;
}

static void finalize_all(table_reader *r) {
    for (access how = 0; how < ACCESS_COUNT; how++) {
        sqlite3_finalize(r->statements[how]);
        r->statements[how] = NULL;
    }
}

void readers_free(table *t) {
    while (t->inner->idle_readers) {
        table_reader *r = t->inner->idle_readers;
        t->inner->idle_readers = r->next_idle;
        finalize_all(r);
        sqlite3_free(r);
    }
}

/* The source is `s`. `k` maps keys to ids by their bytes, whatever the source's collation, and may
 * still hold the keys of queued rows that are gone. A plus sign keeps affinities out. */
static void append_tables(const table *t, access how, sqlite3_str *sql) {
    const source *s = &t->inner->source;
    if (s->kind != ID_MAPPED)
        sqlite3_str_appendf(sql, " FROM \"%w\".\"%w\" s", t->schema, s->name);
    else if (how == BY_KEY)
        sqlite3_str_appendf(sql,
                            " FROM \"%w\".\"%w\" s CROSS JOIN \"%w\".\"%w_keys\" k "
                            "ON k.key=+s.\"%w\"",
                            t->schema, s->name, t->schema, t->name, s->id);
    else
        sqlite3_str_appendf(sql, " FROM \"%w\".\"%w_keys\" k", t->schema, t->name);
    if (s->kind == ID_MAPPED && how != BY_KEY && how != KEY_ONLY)
        sqlite3_str_appendf(sql,
                            " CROSS JOIN \"%w\".\"%w\" s ON s.\"%w\"=+k.key COLLATE \"%w\" "
                            "AND +s.\"%w\"=+k.key COLLATE BINARY",
                            t->schema, s->name, s->id, s->collation, s->id);
}

static char *sql_of(const table *t, access how) {
    const source *s = &t->inner->source;
    bool mapped = s->kind == ID_MAPPED;
    const char *id_table = mapped ? "k" : "s", *id = mapped ? "id" : s->id;
    const char *key = s->key ? s->key : s->id;
    sqlite3_str *sql = sqlite3_str_new(t->db);
    sqlite3_str_appendf(sql, "SELECT %s.\"%w\"", id_table, id);
    if (how != ID_ONLY)
        sqlite3_str_appendf(sql, mapped && how == KEY_ONLY ? ",k.key" : ",s.\"%w\"", key);
    for (int i = 0; how < KEY_ONLY && i < t->options.column_count; i++)
        sqlite3_str_appendf(sql, ",s.\"%w\"", s->columns[i]);
    append_tables(t, how, sql);
    if (how == BY_KEY)
        sqlite3_str_appendf(sql,
                            s->collation ? " WHERE s.\"%w\"=? COLLATE \"%w\"" : " WHERE s.\"%w\"=?",
                            key, s->collation);
    else if (how == ASCENDING || how == DESCENDING)
        sqlite3_str_appendf(sql, " WHERE %s.\"%w\" BETWEEN ? AND ? ORDER BY 1%s", id_table, id,
                            how == DESCENDING ? " DESC" : "");
    else
        sqlite3_str_appendf(sql, " WHERE %s.\"%w\"=?", id_table, id);
    return sql_finish(sql);
}

/* Makes the statement active, ready for its parameters. */
static int start(table_reader *r, access how) {
    table *t = r->table;
    leave_row(r);
    if (r->survey != t->inner->surveys) {
        finalize_all(r);
        r->survey = t->inner->surveys;
    }
    if (!r->statements[how]) {
        if (!t->inner->surveyed || t->inner->stale) /* the schema changed under an open cursor */
            TRY_SQL(table_require_fresh(t));
        char *sql = sql_of(t, how);
        int rc = sql ? sql_prepare(t, &r->statements[how], "%s", sql) : SQLITE_NOMEM;
        sqlite3_free(sql);
        if (rc == SQLITE_ERROR && (!t->options.content || t->inner->source.kind == ID_MAPPED))
            return shadow_result(t, rc);
        TRY_SQL(rc);
    }
    r->active = r->statements[how];
    return SQLITE_OK;
}

int table_reader_next(table_reader *r) {
    int rc = sql_step(r->table, r->active);
    if (rc != SQLITE_ROW)
        r->active = NULL;
    return rc;
}

static int seek(table_reader *r, access how, int64_t id) {
    TRY_SQL(start(r, how));
    sqlite3_bind_int64(r->active, 1, id);
    return table_reader_next(r);
}

int table_reader_seek(table_reader *r, int64_t id) {
    return seek(r, BY_ID, id);
}

int reader_row_exists(table_reader *r, int64_t id) {
    return seek(r, ID_ONLY, id);
}

int table_reader_seek_key(table_reader *r, sqlite3_value *key) {
    TRY_SQL(start(r, BY_KEY));
    TRY_SQL(sqlite3_bind_value(r->active, 1, key));
    return table_reader_next(r);
}

int table_reader_scan(table_reader *r, int64_t first, int64_t last, bool descending) {
    TRY_SQL(start(r, descending ? DESCENDING : ASCENDING));
    sqlite3_bind_int64(r->active, 1, first);
    sqlite3_bind_int64(r->active, 2, last);
    return table_reader_next(r);
}

int64_t table_reader_id(table_reader *r) {
    return sqlite3_column_int64(r->active, ID_COLUMN);
}

sqlite3_value *table_reader_key(table_reader *r) {
    return sqlite3_column_value(r->active, KEY_COLUMN);
}

sqlite3_value *table_reader_value(table_reader *r, int column) {
    return sqlite3_column_value(r->active, FIRST_VALUE + column);
}

int table_reader_result_key(table_reader *r, int64_t id, sqlite3_context *result) {
    int rc = seek(r, KEY_ONLY, id);
    if (rc == SQLITE_ROW)
        sqlite3_result_value(result, table_reader_key(r));
    else
        sqlite3_result_null(result);
    leave_row(r);
    return sql_done(rc);
}

int value_for_index(sqlite3_value *value, index_value *out) {
    int type = sqlite3_value_type(value);
    out->kind = type == SQLITE_NULL ? VALUE_NULL : type == SQLITE_BLOB ? VALUE_BLOB : VALUE_TEXT;
    return value_span(value, &out->bytes);
}

int reader_values(table_reader *r, index_value *out) {
    const options *o = &r->table->options;
    for (int i = 0; i < o->column_count; i++) {
        out[i] = (index_value){.kind = VALUE_NULL};
        if (!o->columns[i].unindexed)
            TRY_SQL(value_for_index(table_reader_value(r, i), &out[i]));
    }
    return SQLITE_OK;
}

int reader_fetch(table_reader *r, int64_t id, const index_value **out) {
    int rc = table_reader_seek(r, id);
    *out = rc == SQLITE_ROW ? r->table->inner->fetched : NULL;
    return rc == SQLITE_ROW ? reader_values(r, r->table->inner->fetched) : sql_done(rc);
}
