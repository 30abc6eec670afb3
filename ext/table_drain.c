/* Applying the queue: to the overlay for a read, and to the trees in a drain. Both take a row as
 * the source has it now, so neither the order of the triggers nor a needless entry matters. */
#include "table_inner.h"

static int put_rows(table *t, const queue_list *list) {
    table_reader *reader;
    int rc = table_reader_open(t, &reader);
    for (size_t i = 0; i < list->count && rc == SQLITE_OK; i++) {
        int64_t row = list->entries[i].row;
        const index_value *values;
        if (i > 0 && list->entries[i - 1].row == row)
            continue;
        rc = reader_fetch(reader, row, &values);
        if (rc == SQLITE_OK)
            rc = table_status(t, index_overlay_put(t->inner->shared->index, row, values));
    }
    table_reader_close(reader);
    return rc;
}

void overlay_restart(shared_index *sh) {
    index_overlay_clear(sh->index);
    sh->overlay_seq = sh->tail.seq - sh->tail.entries;
}

int overlay_catch_up(table *t) {
    shared_index *sh = t->inner->shared;
    if (sh->overlay_seq == sh->tail.seq && sh->conflict_count == 0)
        return SQLITE_OK;
    queue_list list;
    int rc = queue_list_rows(t, sh->overlay_seq, &list);
    if (rc == SQLITE_OK)
        rc = put_rows(t, &list);
    sqlite3_free(list.entries);
    sh->overlay_seq = sh->tail.seq;
    if (rc != SQLITE_OK)
        sh->trees_known = false;
    return rc;
}

typedef struct drain {
    table *table;
    table_reader *reader;
    const change *latest;
    index_value *old_values; /* of the row at hand */
    sqlite3_value **copies;  /* which hold those that came from the queue */
} drain;

/* The first old value of a column is the one that the trees have. */
static int load_old_value(drain *d, int64_t seq) {
    table *t = d->table;
    sqlite3_stmt *s;
    TRY_SQL(sql_cached(t, SQL_QUEUE_OLD, &s));
    sqlite3_bind_int64(s, 1, seq);
    int rc = sql_step(t, s);
    int64_t code = rc == SQLITE_ROW ? sqlite3_column_int64(s, 0) : -1, column = code / 2;
    if (code >= 0 && column < t->options.column_count && !d->copies[column]) {
        sqlite3_value *copy = d->copies[column] = sqlite3_value_dup(sqlite3_column_value(s, 1));
        d->old_values[column].kind = code % 2 ? VALUE_BLOB : VALUE_TEXT;
        rc = copy ? value_span(copy, &d->old_values[column].bytes) : SQLITE_NOMEM;
    }
    sqlite3_reset(s);
    return sql_done(rc);
}

static void drop_old_values(drain *d) {
    for (int i = 0; i < d->table->options.column_count; i++) {
        sqlite3_value_free(d->copies[i]);
        d->copies[i] = NULL;
        d->old_values[i] = (index_value){.kind = VALUE_NULL};
    }
}

static int remove_key(table *t, int64_t row) {
    sqlite3_stmt *s;
    TRY_SQL(sql_cached(t, SQL_KEY_REMOVE, &s));
    sqlite3_bind_int64(s, 1, row);
    return shadow_result(t, sql_write(t, s));
}

/* `entries` are those of one row. */
static int write_row(drain *d, const queue_entry *entries, size_t count) {
    table *t = d->table;
    int64_t row = entries->row;
    const change *known = d->latest && d->latest->row == row ? d->latest : NULL;
    const index_value *values = known ? known->values : NULL;
    if (!values)
        TRY_SQL(reader_fetch(d->reader, row, &values));
    if (!values) {
        queue_settle_conflict(t, row);
        if (t->inner->source.kind == ID_MAPPED)
            TRY_SQL(remove_key(t, row));
    }
    for (size_t i = 0; values && i < count; i++)
        if (entries[i].old_seq)
            TRY_SQL(load_old_value(d, entries[i].old_seq));
    bool any_old = false;
    for (int i = 0; values && i < t->options.column_count; i++) {
        if (known && known->old_values && !d->copies[i])
            d->old_values[i] = known->old_values[i];
        any_old = any_old || d->old_values[i].kind != VALUE_NULL;
    }
    text_index *index = t->inner->shared->index;
    return table_status(t, index_write_row(index, row, values, any_old ? d->old_values : NULL));
}

static int write_rows(drain *d, const queue_list *list) {
    table *t = d->table;
    text_index *index = t->inner->shared->index;
    int rc = table_status(t, index_write_begin(index, false));
    for (size_t first = 0, end = 0; first < list->count && rc == SQLITE_OK; first = end) {
        while (end < list->count && list->entries[end].row == list->entries[first].row)
            end++;
        rc = write_row(d, list->entries + first, end - first);
        drop_old_values(d);
    }
    return trees_written(t, rc == SQLITE_OK ? table_status(t, index_write_end(index)) : rc);
}

int queue_drain(table *t, const change *latest) {
    shared_index *sh = t->inner->shared;
    const host *h = &t->host->base;
    size_t columns = (size_t)t->options.column_count;
    t->inner->schema_suspect = true;
    TRY_SQL(table_require_fresh(t));
    TRY_SQL(table_refresh_trees(t));
    overlay_restart(sh); /* it would hide from a sweep the rows that an earlier one found gone */
    sh->version++;
    drain d = {.table = t,
               .latest = latest,
               .old_values = host_zalloc(h, columns, sizeof *d.old_values),
               .copies = host_zalloc(h, columns, sizeof *d.copies)};
    queue_list list = {0};
    int rc = d.old_values && d.copies ? table_reader_open(t, &d.reader) : SQLITE_NOMEM;
    if (rc == SQLITE_OK)
        rc = queue_list_rows(t, sh->tail.seq - sh->tail.entries, &list);
    if (rc == SQLITE_OK)
        rc = write_rows(&d, &list);
    table_reader_close(d.reader);
    host_free(h, list.entries);
    host_free(h, d.old_values);
    host_free(h, d.copies);
    return rc;
}

int table_spoilt(table *t, int rc) {
    shared_forget(t->inner->shared);
    if (sql_is_fatal(rc))
        return rc;
    char *message = t->base.zErrMsg;
    t->base.zErrMsg = NULL;
    int marked = sql_tolerate(t, config_mark_stale(t));
    if (marked != SQLITE_OK) {
        sqlite3_free(message);
        return marked;
    }
    t->base.zErrMsg = message;
    return rc;
}

int trees_written(table *t, int rc) {
    shared_index *sh = t->inner->shared;
    sh->written = true;
    sh->version++;
    if (rc != SQLITE_OK)
        index_write_abort(sh->index);
    blocks_rest(&sh->blocks);
    index_overlay_clear(sh->index);
    if (rc == SQLITE_OK)
        rc = queue_restart(t);
    return rc == SQLITE_OK ? rc : table_spoilt(t, rc);
}
