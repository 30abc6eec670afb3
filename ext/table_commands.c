/* Building an index, and the commands: 'rebuild', 'optimize', 'integrity-check' and the settings.
 */
#include <string.h>

#include "table_inner.h"

/* No queue counts so far. One that claims to can be read, but may run out of numbers. */
static bool is_implausible(const queue_tail *tail) {
    return tail->seq > INT64_MAX / 4;
}

/* ---- Building ---- */

/* Integer keys go first, as they are their own ids. The rest follow the source's order, so that a
 * scan by id reads the source in one pass. */
static int fill_keys(table *t) {
    const source *s = &t->inner->source;
    for (int integers = 1; integers >= 0; integers--) {
        int rc = sql_run(t,
                         "INSERT INTO \"%w\".\"%w_keys\" SELECT CASE WHEN %d THEN s.\"%w\" END,"
                         "s.\"%w\" FROM \"%w\".\"%w\" s NOT INDEXED "
                         "WHERE(typeof(s.\"%w\")='integer')=%d",
                         t->schema, t->name, integers, s->id, s->id, t->schema, s->name, s->id,
                         integers);
        TRY_SQL(rc == SQLITE_CONSTRAINT_NOTNULL ? table_refuse_null_key(t) : rc);
    }
    return SQLITE_OK;
}

static int index_present_row(table *t, table_reader *reader) {
    index_value *values = t->inner->fetched;
    TRY_SQL(reader_values(reader, values));
    TRY_SQL(table_check_sizes(t, values));
    text_index *index = t->inner->shared->index;
    return table_status(t, index_write_row(index, table_reader_id(reader), values, NULL));
}

static int fill_trees(table *t) {
    text_index *index = t->inner->shared->index;
    TRY_SQL(table_status(t, index_write_begin(index, true)));
    table_reader *reader;
    TRY_SQL(table_reader_open(t, &reader));
    int rc = table_reader_scan(reader, INT64_MIN, INT64_MAX, false);
    while (rc == SQLITE_ROW && (rc = index_present_row(t, reader)) == SQLITE_OK)
        rc = table_reader_next(reader);
    table_reader_close(reader);
    TRY_SQL(sql_done(rc));
    return table_status(t, index_write_end(index));
}

/* Takes what it can from an index that may be damaged: its settings, the end of its queue, and the
 * last known names of its source. */
static int salvage(table *t, source *known) {
    table_inner *in = t->inner;
    bool newer = false;
    int rc = config_load(t, &newer);
    TRY_SQL(newer ? rc : sql_tolerate(t, rc));
    TRY_SQL(sql_tolerate(t, queue_read_tail(t, &in->shared->tail)));
    if (is_implausible(&in->shared->tail))
        in->shared->tail = (queue_tail){0};
    if (!t->options.content)
        return SQLITE_OK;
    TRY_SQL(triggers_survey(t));
    *known = in->source;
    in->source = (source){0};
    return known->name ? SQLITE_OK : config_recall_source(t, known);
}

static int find_source(table *t, bool is_new) {
    table_inner *in = t->inner;
    source known = {0};
    int rc = is_new ? SQLITE_OK : salvage(t, &known);
    source_free(t, &in->source);
    if (rc == SQLITE_OK)
        rc = t->options.content ? source_resolve(t, &known, &in->source)
                                : source_of_own_text(t, &in->source);
    source_free(t, &known);
    return rc;
}

static int write_all(table *t, bool is_new) {
    table_inner *in = t->inner;
    config *settled = &in->shared->config;
    settled->id_kind = in->source.kind;
    settled->builds++;
    TRY_SQL(shadow_create(t, in->source.kind, !is_new));
    if (!is_new)
        TRY_SQL(triggers_drop(t));
    TRY_SQL(triggers_create(t, t->name));
    if (in->source.kind == ID_MAPPED)
        TRY_SQL(fill_keys(t));
    TRY_SQL(trees_written(t, fill_trees(t)));
    TRY_SQL(triggers_survey(t));
    return config_store(t);
}

int table_build(table *t, bool is_new) {
    table_inner *in = t->inner;
    shared_index *sh = in->shared;
    if (is_new) { /* an index of this name may have been here before */
        sh->tail = (queue_tail){0};
        sh->config = (config){0};
        memcpy(sh->config.settings, t->options.settings, sizeof sh->config.settings);
        shared_tune(sh);
    }
    table_forget_source(t);
    int rc = find_source(t, is_new);
    if (rc == SQLITE_OK) {
        in->surveyed = true;
        in->stale = NULL;
        sh->written = true;
        rc = write_all(t, is_new);
        if (rc == SQLITE_OK)
            in->extent_checked = true, in->renumbered = false;
        else if (!is_new)
            rc = table_spoilt(t, rc);
    }
    table_forget_source(t);
    shared_forget(sh);
    return rc;
}

/* ---- Checking ---- */

typedef struct checker {
    table_reader *reader;
    int rc;
} checker;

static status read_for_check(void *context, int64_t row, const index_value **values) {
    checker *c = context;
    c->rc = reader_fetch(c->reader, row, values);
    return c->rc == SQLITE_OK ? STATUS_OK : STATUS_STORAGE;
}

/* Counts the source's rows, and the records of those that are not queued. */
static int count_source(table *t, table_reader *reader, const queue_list *queued, int64_t *rows,
                        uint64_t *records) {
    size_t next = 0;
    int rc = table_reader_scan(reader, INT64_MIN, INT64_MAX, false);
    for (; rc == SQLITE_ROW; rc = table_reader_next(reader)) {
        int64_t row = table_reader_id(reader);
        ++*rows;
        while (next < queued->count && queued->entries[next].row < row)
            next++;
        if (next < queued->count && queued->entries[next].row == row)
            continue;
        for (int i = 0; i < t->options.column_count; i++)
            *records += !t->options.columns[i].unindexed &&
                        sqlite3_value_type(table_reader_value(reader, i)) != SQLITE_NULL;
    }
    return sql_done(rc);
}

static int expect_rows(table *t, const char *name, const char *suffix, int64_t expected,
                       const char *problem) {
    int64_t count;
    TRY_SQL(shadow_result(t, sql_integer(t, &count, "SELECT count(*) FROM \"%w\".\"%w%s\"",
                                         t->schema, name, suffix)));
    return count == expected ? SQLITE_OK : table_damaged(t, problem);
}

static int check_all(table *t, checker *c, queue_list *queued) {
    const shared_index *sh = t->inner->shared;
    index_report report = {0};
    status s = index_check(sh->index, read_for_check, c, &report);
    TRY_SQL(c->rc);
    TRY_SQL(s == STATUS_CORRUPT && report.problem ? table_damaged(t, report.problem)
                                                  : table_status(t, s));
    TRY_SQL(expect_rows(t, t->name, "_blocks", (int64_t)report.blocks, "it has stray blocks"));
    TRY_SQL(expect_rows(t, t->name, "_queue", sh->tail.entries + 1, "its queue has stray entries"));
    TRY_SQL(queue_list_rows(t, sh->tail.seq - sh->tail.entries, queued));
    int64_t rows = 0;
    uint64_t records = 0;
    TRY_SQL(count_source(t, c->reader, queued, &rows, &records));
    if (records != report.records)
        return table_damaged(t, "the table has values that it lacks");
    return expect_rows(t, t->inner->source.name, "", rows, "the table has keys that it lacks");
}

int table_check(table *t, bool quick) {
    t->inner->schema_suspect = true;
    shared_forget(t->inner->shared);
    TRY_SQL(table_require_fresh(t));
    TRY_SQL(shadow_check(t));
    if (is_implausible(&t->inner->shared->tail))
        return table_damaged(t, "its queue has no proper end");
    TRY_SQL(table_refresh_trees(t));
    TRY_SQL(overlay_catch_up(t));
    if (quick)
        return SQLITE_OK;
    checker c = {0};
    queue_list queued = {0};
    TRY_SQL(table_reader_open(t, &c.reader));
    int rc = check_all(t, &c, &queued);
    table_reader_close(c.reader);
    sqlite3_free(queued.entries);
    return rc;
}

/* ---- Commands ---- */

static int optimize(table *t, int64_t megabytes) {
    shared_index *sh = t->inner->shared;
    if (sh->tail.entries > 0)
        TRY_SQL(queue_drain(t, NULL));
    TRY_SQL(table_refresh_trees(t));
    bool bounded = megabytes >= 0 && (uint64_t)megabytes < SIZE_MAX >> 20;
    size_t work = bounded ? (size_t)megabytes << 20 : SIZE_MAX;
    return trees_written(t, table_status(t, index_optimize(sh->index, work)));
}

int table_command(table *t, sqlite3_value *text) {
    const char *words = (const char *)sqlite3_value_text(text);
    if (!words)
        return SQLITE_NOMEM;
    command c;
    complaint why;
    status s = command_parse(&t->host->base, words, &c, &why);
    TRY_SQL(s == STATUS_INVALID ? vtab_failure(&t->base, SQLITE_ERROR, "%s", why.text)
                                : table_status(t, s));
    if (c.kind == COMMAND_REBUILD)
        return table_build(t, false);
    if (c.kind == COMMAND_INTEGRITY_CHECK)
        return table_check(t, false);
    t->inner->schema_suspect = true;
    TRY_SQL(table_require_fresh(t));
    if (c.kind == COMMAND_OPTIMIZE)
        return optimize(t, c.value);
    TRY_SQL(config_set(t, setting_name(c.which), c.value));
    /* Without a buffer no deleted text may stay, and a drain removes what is masked. */
    return c.which == SETTING_BUFFER && c.value == 0 ? queue_drain(t, NULL) : SQLITE_OK;
}
