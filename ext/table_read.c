/* Keeping what is cached in step with the database, and the reads that rely on it. */
#include "table_inner.h"

/* Moves with every commit, by any connection. It is current under a read lock. */
static unsigned data_version(const table *t) {
    unsigned version = 0;
    sqlite3_file_control(t->db, t->inner->file, SQLITE_FCNTL_DATA_VERSION, &version);
    return version;
}

static int check_schema(table *t) {
    table_inner *in = t->inner;
    bool changed;
    TRY_SQL(triggers_schema_changed(t, &changed));
    in->schema_suspect = false;
    if (changed) {
        in->surveyed = false;
        shared_forget(in->shared);
    }
    return SQLITE_OK;
}

/* Every write to the trees restarts the queue at a higher number. */
static int load_tail(table *t) {
    shared_index *sh = t->inner->shared;
    bool newer;
    queue_tail tail;
    TRY_SQL(config_load(t, &newer));
    TRY_SQL(queue_read_tail(t, &tail));
    if (tail.seq - tail.entries != sh->tail.seq - sh->tail.entries || tail.seq < sh->tail.seq)
        sh->trees_known = false;
    sh->tail = tail;
    sh->tail_known = true;
    return SQLITE_OK;
}

/* Rows are renumbered only along with a reload of the schema. An instance's first survey comes
 * before its first write, so it never sees a row whose trigger has yet to run. */
static int check_extent(table *t) {
    table_inner *in = t->inner;
    if (!in->extent_checked) {
        int64_t extent;
        TRY_SQL(source_extent(t, &extent));
        in->renumbered = extent != in->shared->tail.extent;
        in->extent_checked = true;
    }
    if (in->renumbered)
        in->stale = "its source has no primary key, and SQLite has renumbered the rows";
    return SQLITE_OK;
}

void table_forget_source(table *t) {
    table_inner *in = t->inner;
    in->surveys++;
    in->surveyed = in->review.done = in->upkeep_done = false;
    sqlite3_finalize(in->statements[SQL_EXTENT]);
    in->statements[SQL_EXTENT] = NULL;
}

static int survey(table *t) {
    table_inner *in = t->inner;
    const config *stored = &in->shared->config;
    table_forget_source(t);
    TRY_SQL(triggers_survey(t));
    if (in->stale || !t->options.content)
        return SQLITE_OK;
    in->source.kind = (id_kind)stored->id_kind;
    if (in->source_age > stored->source_age) {
        in->stale = "its source has been dropped and created again";
        return SQLITE_OK;
    }
    if (!table_key_is_id(t)) {
        TRY_SQL(source_find_collation(t, &in->source));
        if (!in->source.collation)
            in->stale = "the key of its source has lost its unique index";
    }
    return check_extent(t);
}

int table_refresh(table *t) {
    table_inner *in = t->inner;
    shared_index *sh = in->shared;
    unsigned version = data_version(t);
    if (version != in->data_version) {
        in->data_version = version;
        in->schema_suspect = true;
        sh->tail_known = false;
        sh->version++;
    }
    if (in->schema_suspect)
        TRY_SQL(check_schema(t));
    if (!sh->tail_known)
        TRY_SQL(load_tail(t));
    if (!in->surveyed) {
        TRY_SQL(survey(t));
        in->surveyed = true;
    }
    return SQLITE_OK;
}

/* No other connection can have committed since xBegin, as this one held the write lock. */
void table_note_commit(table *t) {
    table_inner *in = t->inner;
    if (in->shared->begun && in->shared->written && data_version(t) == in->data_version + 1) {
        in->data_version++;
        in->schema_suspect = true;
    }
}

const char *table_staleness(const table *t) {
    if (t->inner->stale)
        return t->inner->stale;
    return t->inner->shared->config.stale ? "it has missed changes" : NULL;
}

int table_require_fresh(table *t) {
    TRY_SQL(table_refresh(t));
    const char *reason = table_staleness(t);
    if (!reason)
        return SQLITE_OK;
    return vtab_failure(&t->base, SQLITE_ERROR,
                        "the index %s is out of date (%s): run INSERT INTO \"%w\"(\"%w\") VALUES "
                        "('rebuild')",
                        t->name, reason, t->name, t->name);
}

int table_refresh_trees(table *t) {
    shared_index *sh = t->inner->shared;
    if (sh->trees_known)
        return SQLITE_OK;
    overlay_restart(sh);
    TRY_SQL(table_status(t, index_refresh(sh->index)));
    sh->trees_known = true;
    return SQLITE_OK;
}

static int get_ready(table *t) {
    table_inner *in = t->inner;
    shared_index *sh = in->shared;
    TRY_SQL(table_enter(t));
    in->ready_version = 0;
    int rc = table_require_fresh(t);
    uint64_t version = sh->version;
    if (rc == SQLITE_OK)
        rc = table_refresh_trees(t);
    if (rc == SQLITE_OK)
        rc = overlay_catch_up(t);
    if (rc == SQLITE_OK)
        in->ready_version = version;
    table_leave(t);
    return rc;
}

int table_read_again(table *t) {
    const table_inner *in = t->inner;
    return in->ready_version == in->shared->version ? SQLITE_OK : get_ready(t);
}

int table_read_begin(table *t, text_index **out) {
    table_inner *in = t->inner;
    shared_index *sh = in->shared;
    sh->reads++;
    *out = sh->index;
    if (in->ready_version == sh->version && !in->schema_suspect &&
        in->data_version == data_version(t))
        return SQLITE_OK;
    int rc = get_ready(t);
    if (rc != SQLITE_OK)
        table_read_end(t);
    return rc;
}

void table_read_end(table *t) {
    shared_index *sh = t->inner->shared;
    if (--sh->reads == 0)
        blocks_rest(&sh->blocks);
}

int table_enter(table *t) {
    shared_index *sh = t->inner->shared;
    if (sh->busy)
        return vtab_failure(&t->base, SQLITE_ERROR,
                            "the index %s cannot be used while it reads its source or writes its "
                            "own tables",
                            t->name);
    sh->busy = true;
    sh->user_rowid = sqlite3_last_insert_rowid(t->db);
    return SQLITE_OK;
}

void table_leave(table *t) {
    shared_index *sh = t->inner->shared;
    sh->busy = false;
    sqlite3_set_last_insert_rowid(t->db, sh->user_rowid);
    if (sh->reads == 0)
        blocks_rest(&sh->blocks);
}

bool table_awaits_trigger(const table *t) {
    if (!t->options.content || !t->inner->shared->begun)
        return false;
    for (sqlite3_stmt *s = NULL; (s = sqlite3_next_stmt(t->db, s));)
        if (sqlite3_stmt_busy(s) && !sqlite3_stmt_readonly(s))
            return true;
    return false;
}

uint64_t table_version(const table *t) {
    return t->inner->shared->version;
}

const char *table_key_collation(table *t) {
    const table_inner *in = t->inner;
    if (!t->options.content)
        return "BINARY";
    if (!in->surveyed || in->stale)
        return NULL;
    return in->source.collation ? in->source.collation : "BINARY";
}

int table_count_rows(table *t, int64_t *rows) {
    table_inner *in = t->inner;
    TRY_SQL(table_read_again(t));
    if (in->counted_version != in->shared->version) {
        TRY_SQL(sql_integer(t, &in->counted_rows, "SELECT count(*) FROM \"%w\".\"%w\"", t->schema,
                            in->source.name));
        in->counted_version = in->shared->version;
    }
    *rows = in->counted_rows;
    return SQLITE_OK;
}
