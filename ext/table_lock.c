/* Finding an index by name, for functions. Their statement has locked no database for them. */
#include <string.h>

#include "table_inner.h"
#include "tokens.h"

/* SQLite resolves the name: the table that it then plans a query on is the one. */
static _Thread_local table *last_planned;

void lock_note_planned(table *t) {
    last_planned = t;
}

void lock_forget_names(connection *c) {
    for (table *t = c->tables; t; t = t->inner->next)
        t->inner->found_bare = t->inner->found_qualified = false;
}

static bool answers_to(const table *t, const char *name) {
    if (t->inner->found_bare && names_equal(t->name, name))
        return true;
    if (!t->inner->found_qualified)
        return false;
    size_t length = strlen(t->schema);
    return sqlite3_strnicmp(name, t->schema, (int)length) == 0 && name[length] == '.' &&
           names_equal(name + length + 1, t->name);
}

/* Tries `name` as a whole if `dot` is NULL, else as schema.table. Holds the table it finds. */
static int try_spelling(sqlite3 *db, const char *name, const char *dot, table **out) {
    char *sql = dot ? sqlite3_mprintf("SELECT 1 FROM \"%.*w\".\"%w\" LIMIT 0", (int)(dot - name),
                                      name, dot + 1)
                    : sqlite3_mprintf("SELECT 1 FROM \"%w\" LIMIT 0", name);
    if (!sql)
        return SQLITE_NOMEM;
    sqlite3_stmt *s;
    last_planned = NULL;
    int rc = sqlite3_prepare_v2(db, sql, -1, &s, NULL);
    sqlite3_free(sql);
    table *t = rc == SQLITE_OK ? last_planned : NULL;
    if (t && t->db == db && names_equal(t->name, dot ? dot + 1 : name)) {
        *(dot ? &t->inner->found_qualified : &t->inner->found_bare) = true;
        t->inner->holds++;
        *out = t;
    }
    sqlite3_finalize(s);
    return rc == SQLITE_ERROR ? SQLITE_OK : rc;
}

static int find(connection *c, const char *name, table **out) {
    for (*out = c->tables; *out; *out = (*out)->inner->next) {
        if (answers_to(*out, name)) {
            (*out)->inner->holds++;
            return SQLITE_OK;
        }
    }
    enum { MOST_DOTS = 8 }; /* in a schema's name; each costs a statement */
    const char *dot = NULL;
    for (int tries = 0; tries <= MOST_DOTS; tries++) {
        TRY_SQL(try_spelling(c->db, name, dot, out));
        dot = strchr(dot ? dot + 1 : name, '.');
        if (*out || !dot)
            break;
    }
    return SQLITE_OK;
}

static void unlock(table *t) {
    if (--t->inner->locks == 0)
        sqlite3_reset(t->inner->statements[SQL_LOCK]);
}

/* A statement that stands on a row holds the lock. SQLITE_SCHEMA if the schema has changed since
 * the last time, so that the name may now mean another table. */
static int lock(table *t) {
    table_inner *in = t->inner;
    if (in->locks > 0) {
        in->locks++;
        in->schema_suspect = true;
        return SQLITE_OK;
    }
    sqlite3_stmt *s;
    int rc = sql_cached(t, SQL_LOCK, &s);
    if (rc == SQLITE_OK)
        rc = sql_done(sql_step(t, s));
    if (rc == SQLITE_ERROR) /* its database has been detached */
        return SQLITE_SCHEMA;
    TRY_SQL(rc);
    int stamp = sqlite3_stmt_status(s, SQLITE_STMTSTATUS_REPREPARE, 0);
    if (stamp == in->lock_stamp) {
        in->locks++;
        return SQLITE_OK;
    }
    in->lock_stamp = stamp;
    sqlite3_reset(s);
    return SQLITE_SCHEMA;
}

static int open_found(table *t, table_lock *out, char **message) {
    int rc = lock(t);
    if (rc == SQLITE_OK && (rc = table_read_begin(t, &out->index)) != SQLITE_OK)
        unlock(t);
    if (rc == SQLITE_OK) {
        out->table = t;
        return rc;
    }
    *out = (table_lock){0};
    *message = t->base.zErrMsg;
    t->base.zErrMsg = NULL;
    if (rc == SQLITE_SCHEMA)
        lock_forget_names(t->owner);
    table_release(t);
    return rc;
}

int table_lock_open(connection *c, sqlite3_value *name, table_lock *out, char **message) {
    enum { MOST_ATTEMPTS = 25 };
    *out = (table_lock){0};
    *message = NULL;
    span text;
    bool is_text = sqlite3_value_type(name) == SQLITE_TEXT;
    TRY_SQL(value_span(name, &text));
    int rc = is_text ? SQLITE_SCHEMA : SQLITE_ERROR;
    if (!is_text)
        *message = sqlite3_mprintf("an index is named by a string, such as 'docs_idx'");
    for (int attempt = 0; attempt < MOST_ATTEMPTS && rc == SQLITE_SCHEMA; attempt++) {
        sqlite3_free(*message);
        *message = NULL;
        table *t;
        rc = find(c, (const char *)text.bytes, &t);
        if (rc == SQLITE_OK && t) {
            rc = open_found(t, out, message);
        } else if (rc == SQLITE_OK) {
            rc = SQLITE_ERROR;
            *message = sqlite3_mprintf("no such dynsa index: %s", text.bytes);
        }
    }
    if (rc == SQLITE_OK)
        return rc;
    if (!*message && rc != SQLITE_NOMEM)
        *message = sqlite3_mprintf("%s", sqlite3_errstr(rc));
    return *message ? rc : SQLITE_NOMEM;
}

int table_lock_open_for(sqlite3_vtab *vtab, connection *c, sqlite3_value *name, table_lock *out) {
    char *message;
    int rc = table_lock_open(c, name, out, &message);
    if (rc != SQLITE_OK)
        rc = vtab_failure(vtab, message ? rc : SQLITE_NOMEM, "%s", message);
    sqlite3_free(message);
    return rc;
}

void table_lock_close(table_lock *held) {
    if (held->table) {
        table_read_end(held->table);
        unlock(held->table);
        table_release(held->table);
    }
    *held = (table_lock){0};
}
