/* The queue: a log of the rows that have changed since the trees were last written.
 *
 * Each entry carries the totals so far, so a write touches the last page alone, and a reader that
 * has seen entry n needs only what follows it. The old value of an update waits in its entry, so
 * the drain does the same work whichever connection comes to run it. */
#include "base/item_sort.h"
#include "table_inner.h"

typedef struct queue_limits {
    int64_t bytes, entries;
} queue_limits;

/* What may wait past a commit. The entries are bounded too, as a new reader seeks each row. */
static queue_limits commit_limits(const table *t) {
    int64_t bytes = t->inner->shared->config.settings[SETTING_BUFFER];
    if (bytes == 0)
        return (queue_limits){0, 0};
    return (queue_limits){bytes, t->options.tiny ? 6 : MAX(1000, bytes / 64)};
}

/* What may wait inside a transaction: nearly a shard, so that a large load needs no merges. */
static queue_limits transaction_limits(const table *t) {
    const shared_index *sh = t->inner->shared;
    queue_limits least = commit_limits(t);
    int64_t room = MIN(sh->config.settings[SETTING_SHARD_MB], 16) * (15 << 16);
    int64_t entries = room / (2 * INDEX_RECORD_WEIGHT);
    room -= MIN(sh->tail.entries, entries) * INDEX_RECORD_WEIGHT;
    return (queue_limits){MAX(least.bytes, t->options.tiny ? 256 : room),
                          MAX(least.entries, t->options.tiny ? 12 : entries)};
}

static bool exceeds(const queue_tail *tail, int64_t more_bytes, queue_limits limits) {
    return tail->bytes + more_bytes > limits.bytes || tail->entries > limits.entries;
}

bool queue_is_due(const table *t) {
    const shared_index *sh = t->inner->shared;
    /* A sweep is too slow to leave to every reader. */
    return exceeds(&sh->tail, 0, commit_limits(t)) || (sh->sweep_queued && sh->tail.entries > 0);
}

int queue_read_tail(table *t, queue_tail *out) {
    sqlite3_stmt *s;
    TRY_SQL(sql_cached(t, SQL_TAIL, &s));
    int rc = sql_step(t, s);
    *out = (queue_tail){0};
    if (rc == SQLITE_ROW)
        *out = (queue_tail){sqlite3_column_int64(s, 0), sqlite3_column_int64(s, 1),
                            sqlite3_column_int64(s, 2), sqlite3_column_int64(s, 3)};
    sqlite3_reset(s);
    TRY_SQL(shadow_result(t, sql_done(rc)));
    if (out->entries >= 0 && out->entries < out->seq && out->seq < INT64_MAX / 2 &&
        out->bytes >= 0 && out->bytes < INT64_MAX / 2)
        return SQLITE_OK;
    *out = (queue_tail){0};
    return table_damaged(t, "its queue has no proper end");
}

/* `row` and `old` may be NULL. */
static int write_entry(table *t, queue_tail next, const int64_t *row, int column,
                       const index_value *old) {
    enum { SEQ = 1, ID, ENTRIES, BYTES, EXTENT, COLUMN, OLD };
    shared_index *sh = t->inner->shared;
    sqlite3_stmt *s;
    TRY_SQL(source_extent(t, &next.extent));
    TRY_SQL(sql_cached(t, SQL_QUEUE_APPEND, &s));
    if (old) {
        const void *bytes = old->bytes.length ? (const void *)old->bytes.bytes : "";
        TRY_SQL(sqlite3_bind_blob64(s, OLD, bytes, old->bytes.length, SQLITE_STATIC));
        sqlite3_bind_int(s, COLUMN, 2 * column + (old->kind == VALUE_BLOB));
    }
    if (row)
        sqlite3_bind_int64(s, ID, *row);
    sqlite3_bind_int64(s, SEQ, next.seq);
    sqlite3_bind_int64(s, ENTRIES, next.entries);
    sqlite3_bind_int64(s, BYTES, next.bytes);
    sqlite3_bind_int64(s, EXTENT, next.extent);
    sh->written = true;
    TRY_SQL(shadow_result(t, sql_write(t, s)));
    sh->tail = next;
    return SQLITE_OK;
}

static int append(table *t, const int64_t *row, int64_t bytes, int column, const index_value *old) {
    queue_tail tail = t->inner->shared->tail;
    queue_tail next = {tail.seq + 1, tail.entries + 1, tail.bytes + bytes, 0};
    return write_entry(t, next, row, column, old);
}

int queue_restart(table *t) {
    shared_index *sh = t->inner->shared;
    sqlite3_stmt *clear;
    TRY_SQL(sql_cached(t, SQL_QUEUE_CLEAR, &clear));
    TRY_SQL(shadow_result(t, sql_write(t, clear)));
    TRY_SQL(write_entry(t, (queue_tail){.seq = sh->tail.seq + 1}, NULL, 0, NULL));
    sh->overlay_seq = sh->tail.seq;
    for (int i = 0; i < sh->conflict_count; i++)
        TRY_SQL(append(t, &sh->conflicts[i], 0, 0, NULL));
    return SQLITE_OK;
}

static bool has_old_value(const change *c, int column) {
    return c->old_values && c->old_values[column].kind != VALUE_NULL;
}

int queue_add(table *t, const change *c) {
    shared_index *sh = t->inner->shared;
    int64_t old_bytes = 0, bytes = c->bytes;
    for (int i = 0; i < t->options.column_count; i++)
        old_bytes += has_old_value(c, i) ? (int64_t)c->old_values[i].bytes.length : 0;
    sh->last_queued = c->row;
    /* A drain from here finds the values where they lie. That spares a long one its copies, but
     * after a transaction's first write it would also break up a batch. */
    int64_t long_value = MAX(commit_limits(t).bytes, sh->written ? 1 << 20 : 64 << 10);
    if (old_bytes > long_value || exceeds(&sh->tail, bytes + old_bytes, transaction_limits(t))) {
        TRY_SQL(append(t, &c->row, bytes, 0, NULL));
        return queue_drain(t, c);
    }
    int64_t before = sh->tail.seq;
    for (int i = 0; i < t->options.column_count; i++) {
        if (has_old_value(c, i)) {
            const index_value *old = &c->old_values[i];
            TRY_SQL(append(t, &c->row, bytes + (int64_t)old->bytes.length, i, old));
            bytes = 0;
        }
    }
    return sh->tail.seq == before ? append(t, &c->row, bytes, 0, NULL) : SQLITE_OK;
}

/* A conflict is reported before the row goes. A trigger of the user's may search or drain in
 * between, so the row is looked at again each time until the transaction ends. */
int queue_add_conflict(table *t, int64_t row) {
    shared_index *sh = t->inner->shared;
    queue_settle_conflict(t, row);
    if (sh->conflict_count == MAX_CONFLICTS)
        queue_settle_conflict(t, sh->conflicts[0]);
    sh->conflicts[sh->conflict_count++] = row;
    return append(t, &row, 0, 0, NULL);
}

void queue_settle_conflict(table *t, int64_t row) {
    shared_index *sh = t->inner->shared;
    int kept = 0;
    for (int i = 0; i < sh->conflict_count; i++)
        if (sh->conflicts[i] != row)
            sh->conflicts[kept++] = sh->conflicts[i];
    sh->conflict_count = kept;
}

int queue_add_sweep(table *t) {
    t->inner->shared->sweep_queued = true;
    return append(t, NULL, 0, 0, NULL);
}

/* ---- Listing ---- */

static int list_add(table *t, queue_list *list, int64_t row, int64_t old_seq) {
    TRY_SQL(table_status(t, host_reserve(&t->host->base, &list->entries, &list->capacity,
                                         list->count + 1, sizeof *list->entries)));
    list->entries[list->count++] = (queue_entry){row, old_seq};
    return SQLITE_OK;
}

static int compare_entries(const void *left, const void *right) {
    const queue_entry *a = left, *b = right;
    if (a->row != b->row)
        return a->row < b->row ? -1 : 1;
    return (a->old_seq > b->old_seq) - (a->old_seq < b->old_seq);
}

static int sort_from(table *t, queue_list *list, size_t first) {
    if (list->count == first)
        return SQLITE_OK;
    return table_status(t, item_sort(&t->host->base, list->entries + first, list->count - first,
                                     sizeof *list->entries, compare_entries));
}

static int list_indexed_rows(table *t, queue_list *list) {
    index_cursor *cursor;
    TRY_SQL(table_status(t, index_cursor_open(t->inner->shared->index, &cursor)));
    index_pattern everything = {.column = INDEX_ANY_COLUMN, .kind = PATTERN_MATCH};
    int rc = table_status(t, index_cursor_start(cursor, &everything));
    for (size_t count = 1; rc == SQLITE_OK && count > 0;) {
        const int64_t *rows;
        rc = table_status(t, index_cursor_next(cursor, &rows, &count));
        for (size_t i = 0; rc == SQLITE_OK && i < count; i++)
            rc = list_add(t, list, rows[i], 0);
    }
    index_cursor_close(cursor);
    return rc;
}

/* A row whose values are all NULL is in no tree, but has a key. */
static int list_mapped_rows(table *t, queue_list *list) {
    sqlite3_stmt *s;
    TRY_SQL(sql_cached(t, SQL_KEY_SCAN, &s));
    int rc;
    while ((rc = sql_step(t, s)) == SQLITE_ROW)
        if ((rc = list_add(t, list, sqlite3_column_int64(s, 0), 0)) != SQLITE_OK)
            break;
    sqlite3_reset(s);
    return shadow_result(t, sql_done(rc));
}

/* Adds the rows that the index has and the source has not. */
static int list_missing_rows(table *t, queue_list *list) {
    size_t kept = list->count;
    TRY_SQL(t->inner->source.kind == ID_MAPPED ? list_mapped_rows(t, list)
                                               : list_indexed_rows(t, list));
    TRY_SQL(sort_from(t, list, kept));
    table_reader *reader;
    int rc = table_reader_open(t, &reader);
    for (size_t i = kept; i < list->count && rc == SQLITE_OK; i++) {
        rc = reader_row_exists(reader, list->entries[i].row);
        if (rc == SQLITE_DONE)
            list->entries[kept++] = list->entries[i];
        rc = sql_done(rc);
    }
    table_reader_close(reader);
    list->count = kept;
    return rc;
}

static int list_entries(table *t, int64_t seq, queue_list *list, bool *sweep) {
    enum { SEQ, ID, COLUMN };
    sqlite3_stmt *s;
    TRY_SQL(sql_cached(t, SQL_QUEUE_SCAN, &s));
    sqlite3_bind_int64(s, 1, seq);
    int rc;
    while ((rc = sql_step(t, s)) == SQLITE_ROW && sqlite3_column_int64(s, SEQ) == seq + 1) {
        seq++;
        bool has_old = sqlite3_column_type(s, COLUMN) != SQLITE_NULL;
        if (sqlite3_column_type(s, ID) == SQLITE_NULL)
            *sweep = true;
        else if ((rc = list_add(t, list, sqlite3_column_int64(s, ID), has_old ? seq : 0)))
            break;
    }
    sqlite3_reset(s);
    TRY_SQL(shadow_result(t, sql_done(rc)));
    return seq == t->inner->shared->tail.seq ? SQLITE_OK : table_damaged(t, "its queue has a gap");
}

int queue_list_rows(table *t, int64_t seq, queue_list *out) {
    const shared_index *sh = t->inner->shared;
    bool sweep = false;
    *out = (queue_list){0};
    TRY_SQL(list_entries(t, seq, out, &sweep));
    if (sweep)
        TRY_SQL(list_missing_rows(t, out));
    for (int i = 0; i < sh->conflict_count; i++)
        TRY_SQL(list_add(t, out, sh->conflicts[i], 0));
    return sort_from(t, out, 0);
}
