#include "kept_index.h"

static int open_reader(kept_index *k) {
    return k->reader ? SQLITE_OK : table_reader_open(k->lock.table, &k->reader);
}

/* Between calls no statement may stand on a row, which a write could take from under it. */
static void rest_reader(kept_index *k) {
    table_reader_close(k->reader);
    k->reader = NULL;
}

static status read_value(void *context, int64_t row, unsigned column, index_value *out) {
    kept_index *k = context;
    *out = (index_value){VALUE_NULL, {NULL, 0}};
    int rc = open_reader(k);
    if (rc == SQLITE_OK)
        rc = table_reader_seek(k->reader, row);
    if (rc == SQLITE_ROW)
        rc = value_for_index(table_reader_value(k->reader, (int)column), out);
    k->reader_error = rc == SQLITE_DONE ? SQLITE_OK : rc;
    return k->reader_error == SQLITE_OK ? STATUS_OK : STATUS_STORAGE;
}

static void free_kept(kept_index *k) {
    lent_text_release(k->lent);
    whole_close(k->array);
    rest_reader(k);
    table_lock_close(&k->lock);
    sqlite3_free(k);
}

void kept_release_all(void *kept) {
    for (kept_index *k = kept, *next; k; k = next) {
        next = k->next;
        free_kept(k);
    }
}

/* The current one for this table, if there is one. Frees those that no call can use any more. */
static kept_index *find_kept(kept_index **link, const table *t) {
    kept_index *found = NULL;
    while (*link) {
        kept_index *k = *link;
        bool is_current = whole_is_current(k->array);
        if (is_current && k->lock.table == t)
            found = k;
        if (is_current || k->calls > 0) {
            link = &k->next;
        } else {
            *link = k->next;
            free_kept(k);
        }
    }
    return found;
}

/* Takes the lock over. */
static int add_kept(table_call *call, const char *function, table_lock *lock, kept_index **list) {
    kept_index *k = sqlite3_malloc(sizeof *k);
    if (!k) {
        table_lock_close(lock);
        return SQLITE_NOMEM;
    }
    *k = (kept_index){.next = *list, .function = function, .lock = *lock};
    int rc = kept_status(call, k, whole_open(lock->index, read_value, k, &k->array));
    if (rc == SQLITE_OK)
        *list = k;
    else
        free_kept(k);
    return rc;
}

int kept_open(table_call *call, const char *function, kept_index **out) {
    table_lock lock;
    int rc = table_lock_open_for(call->vtab, call->user_data, call->arguments[0], &lock);
    if (rc != SQLITE_OK)
        return rc;
    kept_index *list = *call->kept, *k = find_kept(&list, lock.table);
    if (k)
        table_lock_close(&lock);
    else if ((rc = add_kept(call, function, &lock, &list)) == SQLITE_OK)
        k = list;
    *call->kept = list;
    if (k)
        k->calls++;
    *out = k;
    return rc;
}

void kept_close(kept_index *k) {
    if (k)
        k->calls--;
}

static int fail(table_call *call, kept_index *k, int rc) {
    return rc == SQLITE_OK ? rc : table_fail_vtab(k->lock.table, rc, call->vtab);
}

int kept_status(table_call *call, kept_index *k, status result) {
    table *t = k->lock.table;
    int reader_error = k->reader_error;
    k->reader_error = SQLITE_OK;
    if (k->reader)
        rest_reader(k);
    if (result == STATUS_OK)
        return SQLITE_OK;
    if (result == STATUS_INVALID)
        return vtab_failure(call->vtab, SQLITE_ERROR,
                            "%s: the index %s changed while its rows were being read; fetch them "
                            "all before writing, or copy them to a temporary table",
                            k->function, t->name);
    if (result == STATUS_TOO_BIG)
        return vtab_failure(call->vtab, SQLITE_TOOBIG,
                            "%s: too much text: one array can have %d MiB, and one value %d MiB; "
                            "index a part of %s in a temporary table",
                            k->function, WHOLE_MAX_BYTES >> 20, INDEX_MAX_VALUE >> 20, t->name);
    return fail(call, k, reader_error != SQLITE_OK ? reader_error : table_status(t, result));
}

int kept_catch_up(table_call *call, kept_index *k) {
    return fail(call, k, table_read_again(k->lock.table));
}

int kept_find_key(table_call *call, kept_index *k, sqlite3_value *key, int64_t *row) {
    if (table_key_is_id(k->lock.table)) {
        numeric id = value_numeric(key);
        *row = id.integer;
        return !id.type ? SQLITE_NOMEM : id.is_whole ? SQLITE_ROW : SQLITE_DONE;
    }
    int rc = open_reader(k);
    if (rc == SQLITE_OK && (rc = table_reader_seek_key(k->reader, key)) == SQLITE_ROW)
        *row = table_reader_id(k->reader);
    rest_reader(k);
    return rc == SQLITE_ROW || rc == SQLITE_DONE ? rc : fail(call, k, rc);
}

int kept_result_key(table_call *call, kept_index *k, int64_t row, sqlite3_context *result) {
    if (table_key_is_id(k->lock.table)) {
        sqlite3_result_int64(result, row);
        return SQLITE_OK;
    }
    if (!whole_is_current(k->array)) /* the id may be another row's by now */
        return kept_status(call, k, STATUS_INVALID);
    int rc = open_reader(k);
    if (rc == SQLITE_OK)
        rc = table_reader_result_key(k->reader, row, result);
    rest_reader(k);
    return fail(call, k, rc);
}

void kept_result_column_name(const kept_index *k, unsigned column, sqlite3_context *result) {
    sqlite3_result_text(result, k->lock.table->options.columns[column].name, -1, SQLITE_TRANSIENT);
}
