/* xUpdate: the events that triggers report, and writes to a table that holds its own text. */
#include <string.h>

#include "table_inner.h"

/* The arguments of xUpdate, for an INSERT or an UPDATE. */
enum { OLD_ROWID, NEW_ROWID, FIRST_COLUMN };

static sqlite3_value *hidden(const table *t, sqlite3_value **argv, int column) {
    return argv[FIRST_COLUMN + t->options.column_count + column];
}

static bool is_null(sqlite3_value *value) {
    return sqlite3_value_type(value) == SQLITE_NULL;
}

/* ---- Values ---- */

/* Folds in parts, to bound the memory. A cut can only make the sum greater. */
static status folded_length(const table *t, span text, size_t *length) {
    buffer part = {0};
    status s = STATUS_OK;
    *length = 0;
    for (size_t at = 0, end; at < text.length && s == STATUS_OK; at = end) {
        end = MIN(at + (1 << 20), text.length);
        for (int i = 0; i < 3 && end < text.length && (text.bytes[end] & 0xC0) == 0x80; i++)
            end++;
        part.length = 0;
        s = fold_append(&t->host->base, t->options.fold, (span){text.bytes + at, end - at}, &part,
                        NULL);
        *length += part.length;
        if (*length > INDEX_MAX_VALUE)
            break;
    }
    buffer_free(&t->host->base, &part);
    return s;
}

int table_check_sizes(table *t, const index_value *values) {
    enum { GREATEST_GROWTH = 11 };
    for (int i = 0; i < t->options.column_count; i++) {
        size_t length = values[i].bytes.length;
        if (length > INDEX_MAX_VALUE / GREATEST_GROWTH && length <= INDEX_MAX_VALUE &&
            values[i].kind == VALUE_TEXT && t->options.fold != FOLD_NONE)
            TRY_SQL(table_status(t, folded_length(t, values[i].bytes, &length)));
        if (length > INDEX_MAX_VALUE)
            return vtab_failure(&t->base, SQLITE_TOOBIG,
                                "a value of %s is too big for the index %s, which takes %d MiB "
                                "before and after folding: split it over several rows",
                                t->options.columns[i].name, t->name, INDEX_MAX_VALUE >> 20);
    }
    return SQLITE_OK;
}

/* As value_for_index(). But sqlite3_value_text() would copy a long text only to end it with a NUL,
 * which costs more than its factor update. */
static int take_value(table *t, sqlite3_value *value, index_value *out) {
    enum { LONG_TEXT = 64 << 10 };
    table_inner *in = t->inner;
    if (sqlite3_value_type(value) != SQLITE_TEXT)
        return value_for_index(value, out);
    size_t length = (size_t)sqlite3_value_bytes(value);
    if (length >= LONG_TEXT && in->letter_bytes == 0)
        TRY_SQL(sql_integer(t, &in->letter_bytes, "SELECT length(CAST('a' AS BLOB))"));
    if (length < LONG_TEXT || in->letter_bytes != 1) {
        TRY_SQL(value_for_index(value, out));
        return out->kind == VALUE_TEXT ? SQLITE_OK : SQLITE_NOMEM; /* a conversion failed */
    }
    *out = (index_value){VALUE_TEXT, {sqlite3_value_blob(value), length}};
    return out->bytes.bytes ? SQLITE_OK : SQLITE_NOMEM;
}

static bool same_value(const index_value *a, const index_value *b) {
    return a->kind == b->kind && span_equal(a->bytes, b->bytes);
}

/* Takes a row that is being written into inner->values. A number may get another spelling on its
 * way to the disk, and a later write may have overtaken this one if a user's trigger ran first. */
static int take_row(table *t, sqlite3_value **columns, change *c) {
    index_value *values = t->inner->values;
    bool certain = !t->inner->shared->written;
    for (int i = 0; i < t->options.column_count; i++) {
        values[i] = (index_value){.kind = VALUE_NULL};
        if (t->options.columns[i].unindexed)
            continue;
        int type = sqlite3_value_type(columns[i]);
        certain = certain && type != SQLITE_INTEGER && type != SQLITE_FLOAT;
        TRY_SQL(take_value(t, columns[i], &values[i]));
        c->bytes += (int64_t)values[i].bytes.length;
    }
    c->values = certain ? values : NULL;
    return SQLITE_OK;
}

/* Whether the row just taken differs from inner->old_values, of which only what can make the update
 * a factor update is kept. */
static bool compare_with_old(const table *t, change *c) {
    const index_value *values = t->inner->values;
    index_value *old = t->inner->old_values;
    bool is_immediate = t->inner->shared->config.settings[SETTING_BUFFER] == 0;
    size_t least = is_immediate ? 0 : index_long_value(t->options.tiny);
    bool differs = false;
    for (int i = 0; i < t->options.column_count; i++) {
        bool same = same_value(&values[i], &old[i]);
        differs = differs || !same;
        if (same || old[i].kind != values[i].kind || old[i].bytes.length < least)
            old[i] = (index_value){.kind = VALUE_NULL};
    }
    c->old_values = old;
    return differs;
}

/* ---- Events from the triggers ---- */

/* Gives SQLITE_ROW, SQLITE_DONE if the key has no id, or an error. */
static int find_id(table *t, sqlite3_value *key, int64_t *id) {
    if (t->inner->source.kind != ID_MAPPED) {
        *id = sqlite3_value_int64(key);
        return SQLITE_ROW;
    }
    sqlite3_stmt *s;
    TRY_SQL(sql_cached(t, SQL_KEY_FIND, &s));
    TRY_SQL(sqlite3_bind_value(s, 1, key));
    int rc = sql_step(t, s);
    *id = rc == SQLITE_ROW ? sqlite3_column_int64(s, 0) : 0;
    sqlite3_reset(s);
    return shadow_result(t, rc);
}

int table_refuse_null_key(table *t) {
    const source *s = &t->inner->source;
    return vtab_failure(&t->base, SQLITE_MISMATCH,
                        "%s.%s is NULL, but the index %s needs it to identify the row: give every "
                        "row a key, or use content_rowid=rowid",
                        s->name, s->id, t->name);
}

static int find_or_add_id(table *t, sqlite3_value *key, int64_t *id) {
    int rc = find_id(t, key, id);
    if (rc != SQLITE_DONE)
        return sql_done(rc);
    if (is_null(key))
        return table_refuse_null_key(t);
    sqlite3_stmt *s;
    TRY_SQL(sql_cached(t, SQL_KEY_ADD, &s));
    TRY_SQL(sqlite3_bind_value(s, 1, key));
    TRY_SQL(shadow_result(t, sql_write(t, s)));
    *id = sqlite3_last_insert_rowid(t->db);
    return SQLITE_OK;
}

static int same_key(sqlite3_value *a, sqlite3_value *b, bool *same) {
    int type = sqlite3_value_type(a);
    *same = type == sqlite3_value_type(b);
    if (*same && type == SQLITE_INTEGER) {
        *same = sqlite3_value_int64(a) == sqlite3_value_int64(b);
    } else if (*same && type == SQLITE_FLOAT) {
        *same = sqlite3_value_double(a) == sqlite3_value_double(b);
    } else if (*same) {
        span left, right;
        TRY_SQL(value_span(a, &left));
        TRY_SQL(value_span(b, &right));
        *same = span_equal(left, right);
    }
    return SQLITE_OK;
}

/* Whether the statement may delete the rows in its way. An ON CONFLICT REPLACE in the source's
 * definition shows as ABORT. */
static int may_replace(table *t, bool *may) {
    table_inner *in = t->inner;
    int mode = sqlite3_vtab_on_conflict(t->db);
    *may = false;
    if (mode == SQLITE_REPLACE) /* a unique index may have come since the last statement */
        in->schema_suspect = true;
    else if (mode != SQLITE_ABORT)
        return SQLITE_OK;
    if (in->schema_suspect)
        TRY_SQL(table_refresh(t));
    if (table_staleness(t))
        return SQLITE_OK;
    TRY_SQL(triggers_review(t));
    *may = mode == SQLITE_REPLACE || in->review.replace_declared;
    return SQLITE_OK;
}

static int on_delete(table *t, sqlite3_value *key) {
    change c = {0};
    int rc = find_id(t, key, &c.row);
    return rc == SQLITE_ROW ? queue_add(t, &c) : sql_done(rc);
}

static int on_conflict(table *t, sqlite3_value **argv) {
    sqlite3_value *key = hidden(t, argv, HIDDEN_KEY);
    bool is_own_row;
    TRY_SQL(same_key(key, hidden(t, argv, HIDDEN_OLD_KEY), &is_own_row));
    int64_t row = 0;
    int rc = is_own_row ? SQLITE_DONE : find_id(t, key, &row);
    return rc == SQLITE_ROW ? queue_add_conflict(t, row) : sql_done(rc);
}

static int on_insert(table *t, sqlite3_value **argv) {
    change c = {0};
    TRY_SQL(take_row(t, argv + FIRST_COLUMN, &c));
    TRY_SQL(table_check_sizes(t, t->inner->values));
    TRY_SQL(find_or_add_id(t, hidden(t, argv, HIDDEN_KEY), &c.row));
    queue_settle_conflict(t, c.row);
    return queue_add(t, &c);
}

static int on_update(table *t, sqlite3_value **argv) {
    const shared_index *sh = t->inner->shared;
    sqlite3_value *key = hidden(t, argv, HIDDEN_KEY), *old_key = hidden(t, argv, HIDDEN_OLD_KEY);
    bool same_row;
    TRY_SQL(same_key(key, old_key, &same_row));
    if (!same_row) {
        TRY_SQL(on_delete(t, old_key));
        return on_insert(t, argv);
    }
    change c = {0};
    TRY_SQL(take_row(t, argv + FIRST_COLUMN, &c));
    for (int i = 0; i < t->options.column_count; i++)
        TRY_SQL(take_value(t, hidden(t, argv, HIDDEN_OLD_VALUES + i), &t->inner->old_values[i]));
    bool differs = compare_with_old(t, &c);
    if (!differs && !sh->written)
        return SQLITE_OK;
    TRY_SQL(find_or_add_id(t, key, &c.row));
    /* Equal values still count if they undo what a BEFORE trigger did to the row, or if a REPLACE
     * has moved the source's extent. */
    bool extent_moved = t->inner->source.kind == ID_ROWID && sh->conflict_count > 0;
    if (!differs && c.row != sh->last_queued && !extent_moved)
        return SQLITE_OK;
    TRY_SQL(table_check_sizes(t, t->inner->values));
    return queue_add(t, &c);
}

static int on_event(table *t, int argc, sqlite3_value **argv) {
    const table_inner *in = t->inner;
    bool is_insert = argc > 1 && is_null(argv[OLD_ROWID]);
    int what = is_insert ? sqlite3_value_int(hidden(t, argv, HIDDEN_EVENT)) : 0;
    if (what < EVENT_INSERT || what > EVENT_CONFLICT)
        return vtab_failure(&t->base, SQLITE_ERROR,
                            "%s is an index, and follows its source: write to %s instead", t->name,
                            in->source.name ? in->source.name : t->options.content);
    bool replaces = false;
    if (what != EVENT_DELETE)
        TRY_SQL(may_replace(t, &replaces));
    if (table_staleness(t))
        return in->shared->config.stale ? SQLITE_OK : config_mark_stale(t);
    if (what == EVENT_DELETE)
        return on_delete(t, hidden(t, argv, HIDDEN_KEY));
    if (what == EVENT_CONFLICT)
        return replaces ? on_conflict(t, argv) : SQLITE_OK;
    if (replaces && (in->review.outdated || in->review.incomplete))
        TRY_SQL(queue_add_sweep(t));
    return what == EVENT_INSERT ? on_insert(t, argv) : on_update(t, argv);
}

/* ---- A table that holds its own text ----
 *
 * SQLite does not undo a failed one-row statement, so every refusal comes before the first write.
 */

static int queue_own(table *t, const change *c) {
    if (table_staleness(t))
        return SQLITE_OK;
    int rc = queue_add(t, c);
    return rc == SQLITE_OK ? rc : table_spoilt(t, rc);
}

static int delete_own(table *t, int64_t row) {
    sqlite3_stmt *s;
    TRY_SQL(sql_cached(t, SQL_CONTENT_DELETE, &s));
    sqlite3_bind_int64(s, 1, row);
    TRY_SQL(shadow_result(t, sql_write(t, s)));
    return queue_own(t, &(change){.row = row});
}

static int prepare_store(table *t, bool replace, sqlite3_stmt **out) {
    sqlite3_stmt **slot = &t->inner->statements[replace ? SQL_CONTENT_REPLACE : SQL_CONTENT_INSERT];
    if (!*slot) {
        char marks[2 * OPTIONS_MAX_COLUMNS + 1] = "";
        for (int i = 0; i < t->options.column_count; i++)
            memcpy(marks + 2 * i, ",?", sizeof ",?");
        TRY_SQL(shadow_result(t, sql_prepare(t, slot, "%s INTO \"%w\".\"%w_content\" VALUES(?%s)",
                                             replace ? "REPLACE" : "INSERT", t->schema, t->name,
                                             marks)));
    }
    *out = *slot;
    return SQLITE_OK;
}

/* Binds what take_row() has seen without a copy. */
static int bind_column(sqlite3_stmt *s, int number, sqlite3_value *value, span bytes) {
    int type = bytes.length ? sqlite3_value_type(value) : SQLITE_NULL;
    if (type == SQLITE_BLOB)
        return sqlite3_bind_blob64(s, number, bytes.bytes, bytes.length, SQLITE_STATIC);
    if (type == SQLITE_TEXT)
        return sqlite3_bind_text64(s, number, (const char *)bytes.bytes, bytes.length,
                                   SQLITE_STATIC, SQLITE_UTF8);
    return sqlite3_bind_value(s, number, value);
}

/* Stores the row just taken as c->row; without `has_row`, SQLite picks that. */
static int store_own(table *t, sqlite3_value **columns, bool has_row, bool replace, change *c) {
    sqlite3_stmt *s;
    TRY_SQL(table_check_sizes(t, t->inner->values));
    TRY_SQL(prepare_store(t, replace || sqlite3_vtab_on_conflict(t->db) == SQLITE_REPLACE, &s));
    int rc = has_row ? sqlite3_bind_int64(s, 1, c->row) : sqlite3_bind_null(s, 1);
    for (int i = 0; i < t->options.column_count && rc == SQLITE_OK; i++)
        rc = bind_column(s, i + 2, columns[i], t->inner->values[i].bytes);
    if (rc == SQLITE_OK)
        rc = sql_write(t, s);
    if ((rc & 0xFF) == SQLITE_CONSTRAINT)
        return vtab_failure(&t->base, SQLITE_CONSTRAINT_ROWID, "UNIQUE constraint failed: %s.rowid",
                            t->name);
    c->row = sqlite3_last_insert_rowid(t->db);
    return shadow_result(t, rc);
}

static int to_rowid(table *t, sqlite3_value *value, int64_t *row) {
    int type = sqlite3_value_numeric_type(value);
    *row = sqlite3_value_int64(value);
    if (type == SQLITE_INTEGER ||
        (type == SQLITE_FLOAT && (double)*row == sqlite3_value_double(value) && *row != INT64_MAX))
        return SQLITE_OK;
    return vtab_failure(&t->base, SQLITE_MISMATCH,
                        "datatype mismatch: the rowid of %s must be an integer", t->name);
}

static int insert_own(table *t, sqlite3_value **argv, sqlite3_int64 *rowid) {
    sqlite3_value *id = is_null(argv[NEW_ROWID]) ? hidden(t, argv, HIDDEN_KEY) : argv[NEW_ROWID];
    change c = {0};
    if (!is_null(id))
        TRY_SQL(to_rowid(t, id, &c.row));
    TRY_SQL(take_row(t, argv + FIRST_COLUMN, &c));
    TRY_SQL(store_own(t, argv + FIRST_COLUMN, !is_null(id), false, &c));
    *rowid = c.row;
    return queue_own(t, &c);
}

/* `old` stands on the row, and keeps its values while the row is overwritten. */
static int rewrite_own(table *t, sqlite3_value **argv, table_reader *old) {
    int64_t old_id = table_reader_id(old);
    sqlite3_value *columns[OPTIONS_MAX_COLUMNS] = {0}, *key = hidden(t, argv, HIDDEN_KEY);
    for (int i = 0; i < t->options.column_count; i++) {
        sqlite3_value *given = argv[FIRST_COLUMN + i];
        columns[i] = sqlite3_value_nochange(given) ? table_reader_value(old, i) : given;
    }
    change c = {0};
    TRY_SQL(to_rowid(t, argv[NEW_ROWID], &c.row));
    if (c.row == old_id && !is_null(key))
        TRY_SQL(to_rowid(t, key, &c.row));
    TRY_SQL(take_row(t, columns, &c));
    if (c.row != old_id) {
        TRY_SQL(store_own(t, columns, true, false, &c));
        TRY_SQL(queue_own(t, &c));
        return delete_own(t, old_id);
    }
    TRY_SQL(reader_values(old, t->inner->old_values));
    bool differs = compare_with_old(t, &c);
    TRY_SQL(store_own(t, columns, true, true, &c));
    return differs ? queue_own(t, &c) : SQLITE_OK;
}

static int update_own(table *t, sqlite3_value **argv) {
    table_reader *old;
    TRY_SQL(table_reader_open(t, &old));
    int rc = table_reader_seek(old, sqlite3_value_int64(argv[OLD_ROWID]));
    rc = rc == SQLITE_ROW ? rewrite_own(t, argv, old) : sql_done(rc);
    table_reader_close(old);
    return rc;
}

static int dispatch(table *t, int argc, sqlite3_value **argv, sqlite3_int64 *rowid) {
    bool is_insert = argc > 1 && is_null(argv[OLD_ROWID]);
    if (is_insert && !is_null(hidden(t, argv, HIDDEN_SELF)))
        return table_command(t, hidden(t, argv, HIDDEN_SELF));
    /* xBegin has seen the other connections' commits, and no more can come. */
    if (!t->inner->shared->tail_known || !t->inner->surveyed)
        TRY_SQL(table_refresh(t));
    if (t->options.content)
        return on_event(t, argc, argv);
    if (argc == 1)
        return delete_own(t, sqlite3_value_int64(argv[OLD_ROWID]));
    return is_insert ? insert_own(t, argv, rowid) : update_own(t, argv);
}

int table_update(sqlite3_vtab *vtab, int argc, sqlite3_value **argv, sqlite3_int64 *rowid) {
    table *t = (table *)vtab;
    shared_index *sh = t->inner->shared;
    TRY_SQL(table_enter(t));
    *rowid = sh->user_rowid; /* SQLite takes it for the last, also after a command */
    sh->version++;
    int rc = dispatch(t, argc, argv, rowid);
    table_leave(t);
    return rc;
}
