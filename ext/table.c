/* The module `dynsa`: an instance's life, its transactions, and registration. */
#include "table_inner.h"
#include "tokens.h"
#include "whole_functions.h"

/* ---- Connecting ---- */

static int declare(table *t) {
    const options *o = &t->options;
    bool rank_taken = options_find_column(o, "rank") >= 0 || names_equal(t->name, "rank");
    sqlite3_str *sql = sqlite3_str_new(t->db);
    sqlite3_str_appendall(sql, "CREATE TABLE x(");
    for (int i = 0; i < o->column_count; i++)
        sqlite3_str_appendf(sql, "\"%w\",", o->columns[i].name);
    sqlite3_str_appendf(sql,
                        "\"%w\" HIDDEN,dynsa_mode HIDDEN,dynsa_key HIDDEN,%srank HIDDEN,"
                        "dynsa_event HIDDEN,dynsa_old HIDDEN",
                        t->name, rank_taken ? "dynsa_" : "");
    for (int i = 0; i < o->column_count; i++)
        sqlite3_str_appendf(sql, ",dynsa_%d HIDDEN", i);
    sqlite3_str_appendall(sql, ")");
    char *text = sql_finish(sql);
    if (!text)
        return SQLITE_NOMEM;
    int rc = sqlite3_declare_vtab(t->db, text);
    sqlite3_free(text);
    if (rc != SQLITE_OK)
        return vtab_failure(&t->base, rc, "%s", sqlite3_errmsg(t->db));
    /* OR IGNORE must never swallow a failure that a trigger reports. */
    sqlite3_vtab_config(t->db, SQLITE_VTAB_CONSTRAINT_SUPPORT, o->content == NULL);
    sqlite3_vtab_config(t->db, SQLITE_VTAB_INNOCUOUS);
    return SQLITE_OK;
}

static int set_up(table *t, int argc, const char *const *argv) {
    enum { SCHEMA = 1, NAME, FIRST_ARGUMENT };
    table_inner *in = t->inner;
    t->schema = sqlite3_mprintf("%s", argv[SCHEMA]);
    t->name = sqlite3_mprintf("%s", argv[NAME]);
    if (!t->schema || !t->name)
        return SQLITE_NOMEM;
    in->file = names_equal(t->schema, "main") ? NULL : t->schema;
    const host *h = &t->owner->memory.base;
    complaint why;
    status s = options_parse(h, argc - FIRST_ARGUMENT, argv + FIRST_ARGUMENT, &t->options, &why);
    if (s == STATUS_OK)
        s = options_check_name(&t->options, t->name, &why);
    if (s != STATUS_OK)
        return s == STATUS_INVALID ? vtab_failure(&t->base, SQLITE_ERROR, "%s", why.text)
                                   : SQLITE_NOMEM;
    in->values = host_alloc(h, 3 * (size_t)t->options.column_count, sizeof *in->values);
    if (!in->values)
        return SQLITE_NOMEM;
    in->old_values = in->values + t->options.column_count;
    in->fetched = in->old_values + t->options.column_count;
    TRY_SQL(declare(t));
    return shared_attach(t);
}

void table_release(table *t) {
    table_inner *in = t->inner;
    connection *c = t->owner;
    if (--in->holds > 0)
        return;
    if (t->release_query_pool)
        t->release_query_pool(t->query_pool);
    readers_free(t);
    for (statement which = 0; which < SQL_COUNT; which++)
        sqlite3_finalize(in->statements[which]);
    shared_detach(t);
    source_free(t, &in->source);
    options_free(&c->memory.base, &t->options);
    sqlite3_free(in->values);
    sqlite3_free(t->schema);
    sqlite3_free(t->name);
    sqlite3_free(t->base.zErrMsg);
    sqlite3_free(t);
    connection_release(c);
}

static int open_table(connection *c, int argc, const char *const *argv, bool create,
                      sqlite3_vtab **out, char **error) {
    struct {
        table outer;
        table_inner inner;
    } *both = sqlite3_malloc(sizeof *both);
    if (!both)
        return SQLITE_NOMEM;
    table *t = &both->outer;
    both->outer = (table){.db = c->db, .owner = c, .inner = &both->inner};
    both->inner = (table_inner){.holds = 1, .schema_suspect = true};
    c->holds++;
    int rc = set_up(t, argc, argv);
    if (rc == SQLITE_OK && create && (rc = table_enter(t)) == SQLITE_OK) {
        rc = table_build(t, true);
        t->inner->shared->gone = rc != SQLITE_OK;
        table_leave(t);
    }
    if (rc != SQLITE_OK) {
        *error = t->base.zErrMsg;
        t->base.zErrMsg = NULL;
        table_release(t);
        return rc;
    }
    lock_forget_names(c);
    t->inner->next = c->tables;
    c->tables = t;
    *out = &t->base;
    return SQLITE_OK;
}

static int table_create(sqlite3 *db, void *c, int argc, const char *const *argv, sqlite3_vtab **out,
                        char **error) {
    (void)db;
    return open_table(c, argc, argv, true, out, error);
}

/* Reads nothing: even DROP TABLE needs a table that connects. */
static int table_connect(sqlite3 *db, void *c, int argc, const char *const *argv,
                         sqlite3_vtab **out, char **error) {
    (void)db;
    return open_table(c, argc, argv, false, out, error);
}

static int table_disconnect(sqlite3_vtab *vtab) {
    table *t = (table *)vtab, **link = &t->owner->tables;
    while (*link != t)
        link = &(*link)->inner->next;
    *link = t->inner->next;
    table_release(t);
    return SQLITE_OK;
}

static int table_destroy(sqlite3_vtab *vtab) {
    table *t = (table *)vtab;
    shared_index *sh = t->inner->shared;
    shared_forget(sh);
    TRY_SQL(shadow_drop(t));
    TRY_SQL(triggers_drop(t));
    sh->gone = true;
    return table_disconnect(vtab);
}

/* Every statement that follows a change to the schema is planned anew. */
static int table_best_index(sqlite3_vtab *vtab, sqlite3_index_info *info) {
    table *t = (table *)vtab;
    t->inner->schema_suspect = true;
    int rc = t->owner->best_index(vtab, info);
    lock_note_planned(t);
    return rc;
}

/* ---- Transactions ---- */

/* Comes before the statement's first write. It must not fail for 'rebuild' or DROP TABLE. */
static int table_begin(sqlite3_vtab *vtab) {
    table *t = (table *)vtab;
    if (t->inner->shared->busy)
        return SQLITE_OK;
    t->inner->shared->begun = t->inner->schema_suspect = true;
    return sql_tolerate(t, table_refresh(t));
}

/* An instance is also synced after its index has been renamed, or its creation rolled back. */
static int settle(table *t) {
    table_inner *in = t->inner;
    shared_index *sh = in->shared;
    sh->conflict_count = 0;
    if (sh->tail_known && in->upkeep_done && !queue_is_due(t))
        return SQLITE_OK;
    in->schema_suspect = true;
    int rc = table_refresh(t);
    if (rc != SQLITE_OK || table_staleness(t))
        return sql_tolerate(t, rc);
    if (queue_is_due(t))
        TRY_SQL(queue_drain(t, NULL));
    if (in->upkeep_done)
        return SQLITE_OK;
    in->upkeep_done = true;
    TRY_SQL(sql_tolerate(t, config_remember_source(t)));
    TRY_SQL(sql_tolerate(t, config_update_source_age(t)));
    return sql_tolerate(t, triggers_upkeep(t));
}

static int table_sync(sqlite3_vtab *vtab) {
    table *t = (table *)vtab;
    if (!t->inner->shared->written)
        return SQLITE_OK;
    TRY_SQL(table_enter(t));
    int rc = settle(t);
    table_leave(t);
    return rc;
}

static int end_transaction(sqlite3_vtab *vtab) {
    shared_index *sh = ((table *)vtab)->inner->shared;
    sh->begun = sh->written = sh->sweep_queued = false;
    sh->conflict_count = 0;
    return SQLITE_OK;
}

static int table_commit(sqlite3_vtab *vtab) {
    table_note_commit((table *)vtab);
    return end_transaction(vtab);
}

/* A statement of our own that fails can bring SQLite here in the middle of a drain. */
static int table_rollback_to(sqlite3_vtab *vtab, int savepoint) {
    (void)savepoint;
    shared_index *sh = ((table *)vtab)->inner->shared;
    sh->version++;
    if (sh->written)
        shared_forget(sh);
    return SQLITE_OK;
}

static int table_rollback(sqlite3_vtab *vtab) {
    table_rollback_to(vtab, -1);
    return end_transaction(vtab);
}

/* There is nothing to save, but SQLite sends xRollbackTo only where it has sent xSavepoint. */
static int table_savepoint(sqlite3_vtab *vtab, int savepoint) {
    (void)vtab, (void)savepoint;
    return SQLITE_OK;
}

/* ---- Renaming and checking ---- */

static int rename_all(table *t, const char *name) {
    table_inner *in = t->inner;
    if (in->shared->written) /* at the commit, this instance will not find its tables */
        TRY_SQL(settle(t));
    bool newer = false;
    int rc = config_load(t, &newer);
    TRY_SQL(newer ? rc : sql_tolerate(t, rc));
    in->schema_suspect = true;
    rc = table_refresh(t);
    bool sound = rc == SQLITE_OK && !in->stale;
    TRY_SQL(sql_tolerate(t, rc));
    if (sound)
        TRY_SQL(config_remember_source(t));
    TRY_SQL(triggers_drop(t));
    TRY_SQL(shadow_rename(t, name));
    return sound ? triggers_create(t, name) : SQLITE_OK;
}

static int table_rename(sqlite3_vtab *vtab, const char *name) {
    table *t = (table *)vtab;
    complaint why;
    if (options_check_name(&t->options, name, &why) != STATUS_OK)
        return vtab_failure(vtab, SQLITE_ERROR, "%s", why.text);
    TRY_SQL(table_enter(t));
    int rc = rename_all(t, name);
    table_leave(t);
    if (rc == SQLITE_OK)
        shared_rename(t, name);
    lock_forget_names(t->owner);
    return rc;
}

static int table_integrity(sqlite3_vtab *vtab, const char *schema, const char *name, int quick,
                           char **problem) {
    (void)schema, (void)name;
    table *t = (table *)vtab;
    TRY_SQL(table_enter(t));
    int rc = table_check(t, quick);
    table_leave(t);
    if (rc == SQLITE_OK || sql_is_fatal(rc))
        return rc;
    *problem = vtab->zErrMsg;
    vtab->zErrMsg = NULL;
    return *problem ? SQLITE_OK : rc;
}

/* ---- Registering ---- */

cursor_handles *connection_handles(connection *c) {
    return &c->handles;
}

static void fill_module(connection *c) {
    c->module.base = (sqlite3_module){.iVersion = 4,
                                      .xCreate = table_create,
                                      .xConnect = table_connect,
                                      .xDisconnect = table_disconnect,
                                      .xDestroy = table_destroy,
                                      .xUpdate = table_update,
                                      .xBegin = table_begin,
                                      .xSync = table_sync,
                                      .xCommit = table_commit,
                                      .xRollback = table_rollback,
                                      .xRename = table_rename,
                                      .xSavepoint = table_savepoint,
                                      .xRelease = table_savepoint,
                                      .xRollbackTo = table_rollback_to,
                                      .xShadowName = shadow_name};
#if SQLITE_VERSION_NUMBER < 3044000
    c->module.xIntegrity = table_integrity;
#else
    c->module.base.xIntegrity = table_integrity;
#endif
    query_install(&c->module.base);
    c->best_index = c->module.base.xBestIndex;
    c->module.base.xBestIndex = table_best_index;
}

int table_register(sqlite3 *db) {
    connection *c = sqlite3_malloc(sizeof *c);
    if (!c)
        return SQLITE_NOMEM;
    *c = (connection){.db = db, .holds = 1};
    sqlite_host_open(&c->memory, db);
    fill_module(c);
    /* SQLite releases each hold, also when the registration fails. The function's keeps `c` for the
     * other functions after sqlite3_drop_modules(). */
    int rc = sqlite3_create_function_v2(db, "dynsa_stats", 1, SQLITE_UTF8 | SQLITE_INNOCUOUS, c,
                                        stats_function, NULL, NULL, connection_release);
    TRY_SQL(rc);
    c->holds++;
    TRY_SQL(sqlite3_create_module_v2(db, "dynsa", &c->module.base, c, connection_release));
    TRY_SQL(whole_functions_register(db, c));
    return query_register(db, c);
}
