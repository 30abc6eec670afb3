/* Running SQL on behalf of a table, and putting its errors into words. */
#include <stdarg.h>

#include "table_inner.h"

/* Each takes the schema and the index's name, once or twice. */
static const char *const fixed_sql[] = {
    [SQL_SCHEMA] = "SELECT type,name,tbl_name,rootpage,sql,rowid FROM \"%w\".sqlite_master",
    [SQL_LOCK] = "SELECT 1 FROM \"%w\".sqlite_master",
    [SQL_CONFIG] = "SELECT name,value FROM \"%w\".\"%w_config\"",
    [SQL_TAIL] = "SELECT seq,entries,bytes,extent FROM \"%w\".\"%w_queue\" ORDER BY 1 DESC",
    [SQL_QUEUE_SCAN] = "SELECT seq,id,col FROM \"%w\".\"%w_queue\" WHERE seq>?",
    [SQL_QUEUE_APPEND] = "INSERT INTO \"%w\".\"%w_queue\" VALUES(?,?,?,?,?,?,?)",
    [SQL_QUEUE_OLD] = "SELECT col,old FROM \"%w\".\"%w_queue\" WHERE seq=?",
    [SQL_QUEUE_CLEAR] = "DELETE FROM \"%w\".\"%w_queue\"",
    [SQL_KEY_FIND] = "SELECT id FROM \"%w\".\"%w_keys\" WHERE key=?",
    [SQL_KEY_SCAN] = "SELECT id FROM \"%w\".\"%w_keys\"",
    /* An integer key is its own id, unless another key has that. */
    [SQL_KEY_ADD] = ("INSERT INTO \"%w\".\"%w_keys\" VALUES(CASE WHEN typeof(?1)='integer' AND NOT "
                     "EXISTS(SELECT 1 FROM \"%w\".\"%w_keys\" WHERE id=?1) THEN ?1 END,?1)"),
    [SQL_KEY_REMOVE] = "DELETE FROM \"%w\".\"%w_keys\" WHERE id=?",
    [SQL_CONTENT_DELETE] = "DELETE FROM \"%w\".\"%w_content\" WHERE id=?",
};

static int sql_failure(table *t, int rc) {
    if ((sqlite3_extended_errcode(t->db) & 0xFF) == (rc & 0xFF))
        rc = sqlite3_extended_errcode(t->db);
    return vtab_failure(&t->base, rc, "%s", sqlite3_errmsg(t->db));
}

static int prepare(table *t, sqlite3_stmt **out, const char *format, va_list arguments) {
    *out = NULL;
    char *sql = sqlite3_vmprintf(format, arguments);
    if (!sql)
        return SQLITE_NOMEM;
    int rc = sqlite3_prepare_v3(t->db, sql, -1, SQLITE_PREPARE_PERSISTENT, out, NULL);
    sqlite3_free(sql);
    return rc == SQLITE_OK ? rc : sql_failure(t, rc);
}

int sql_prepare(table *t, sqlite3_stmt **out, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    int rc = prepare(t, out, format, arguments);
    va_end(arguments);
    return rc;
}

static int run(table *t, int64_t *out, const char *format, va_list arguments) {
    sqlite3_stmt *s;
    TRY_SQL(prepare(t, &s, format, arguments));
    int rc = sql_step(t, s);
    *out = rc == SQLITE_ROW ? sqlite3_column_int64(s, 0) : 0;
    while (rc == SQLITE_ROW)
        rc = sql_step(t, s);
    sqlite3_finalize(s);
    return sql_done(rc);
}

int sql_run(table *t, const char *format, ...) {
    int64_t unused;
    va_list arguments;
    va_start(arguments, format);
    int rc = run(t, &unused, format, arguments);
    va_end(arguments);
    return rc;
}

int sql_integer(table *t, int64_t *out, const char *format, ...) {
    *out = 0;
    va_list arguments;
    va_start(arguments, format);
    int rc = run(t, out, format, arguments);
    va_end(arguments);
    return rc;
}

char *sql_finish(sqlite3_str *builder) {
    bool failed = sqlite3_str_errcode(builder) != SQLITE_OK;
    bool empty = sqlite3_str_length(builder) == 0;
    char *text = sqlite3_str_finish(builder);
    if (!failed && !empty)
        return text;
    sqlite3_free(text);
    return failed ? NULL : sqlite3_mprintf("");
}

const char *sql_text(sqlite3_stmt *s, int column) {
    if (sqlite3_column_type(s, column) == SQLITE_NULL)
        return "";
    return (const char *)sqlite3_column_text(s, column);
}

int sql_step(table *t, sqlite3_stmt *s) {
    int rc = sqlite3_step(s);
    if (rc == SQLITE_ROW)
        return rc;
    if (rc != SQLITE_DONE)
        rc = sql_failure(t, rc);
    sqlite3_reset(s);
    return rc;
}

int sql_done(int rc) {
    return rc == SQLITE_ROW || rc == SQLITE_DONE ? SQLITE_OK : rc;
}

int sql_cached(table *t, statement which, sqlite3_stmt **out) {
    sqlite3_stmt **slot = &t->inner->statements[which];
    int rc = SQLITE_OK;
    if (!*slot)
        rc = sql_prepare(t, slot, fixed_sql[which], t->schema, t->name, t->schema, t->name);
    *out = *slot;
    return shadow_result(t, rc);
}

int sql_write(table *t, sqlite3_stmt *s) {
    int rc;
    do /* PRAGMA count_changes makes a write return a row */
        rc = sql_step(t, s);
    while (rc == SQLITE_ROW);
    sqlite3_clear_bindings(s);
    return sql_done(rc);
}

bool sql_is_fatal(int rc) {
    switch (rc & 0xFF) {
    case SQLITE_OK:
    case SQLITE_ERROR:
    case SQLITE_AUTH:
    case SQLITE_CONSTRAINT:
    case SQLITE_CORRUPT:
    case SQLITE_MISMATCH:
    case SQLITE_TOOBIG:
        return false;
    default:
        return true;
    }
}

int sql_tolerate(table *t, int rc) {
    if (sql_is_fatal(rc))
        return rc;
    sqlite3_free(t->base.zErrMsg);
    t->base.zErrMsg = NULL;
    return SQLITE_OK;
}

int table_damaged(table *t, const char *problem) {
    return vtab_failure(&t->base, SQLITE_CORRUPT_VTAB,
                        "the index %s is damaged (%s): run INSERT INTO \"%w\"(\"%w\") VALUES "
                        "('rebuild')",
                        t->name, problem, t->name, t->name);
}

int shadow_result(table *t, int rc) {
    int kind = rc & 0xFF;
    if (kind != SQLITE_ERROR && kind != SQLITE_CONSTRAINT && kind != SQLITE_MISMATCH)
        return rc;
    return table_damaged(t, t->base.zErrMsg);
}

int table_status(table *t, status s) {
    const block_table *blocks = &t->inner->shared->blocks;
    int rc = sqlite_host_code(t->host, s);
    switch (s) {
    case STATUS_OK:
        return SQLITE_OK;
    case STATUS_CORRUPT:
        return table_damaged(t, "a block is missing or malformed");
    case STATUS_TOO_BIG:
        return vtab_failure(&t->base, rc, "too big for the index %s: a value may have %d MiB",
                            t->name, INDEX_MAX_VALUE >> 20);
    case STATUS_STORAGE:
        return shadow_result(
            t, vtab_failure(&t->base, blocks->error ? blocks->error : rc, "%s", blocks->message));
    default:
        return vtab_failure(&t->base, rc, "%s", sqlite3_errstr(rc));
    }
}

int table_pattern(table *t, sqlite3_value *value, span *out) {
    TRY_SQL(value_span(value, out));
    if (out->length <= INDEX_MAX_VALUE)
        return SQLITE_OK;
    return vtab_failure(&t->base, SQLITE_TOOBIG,
                        "the pattern is too big for the index %s, whose values have %d MiB at most",
                        t->name, INDEX_MAX_VALUE >> 20);
}

void table_fail_result(table *t, int rc, sqlite3_context *context) {
    result_failure(context, rc, "%s", t->base.zErrMsg ? t->base.zErrMsg : sqlite3_errstr(rc));
    sql_tolerate(t, SQLITE_OK);
}

int table_fail_vtab(table *t, int rc, sqlite3_vtab *vtab) {
    if (vtab != &t->base) {
        sqlite3_free(vtab->zErrMsg);
        vtab->zErrMsg = t->base.zErrMsg;
        t->base.zErrMsg = NULL;
    }
    return rc;
}
