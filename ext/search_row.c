#include "search_row.h"

#include "text/scan.h"

enum { BYTES_PER_POLL = 1 << 20, BYTES_PER_TEST = 32 };

typedef struct folded_place {
    uint64_t visit; /* the row that this is of */
    size_t offset, length;
} folded_place;

static int open_reader(row_view *v) {
    v->on_row = false;
    return v->reader ? SQLITE_OK : table_reader_open(v->table, &v->reader);
}

static int arrive(row_view *v, int rc) {
    v->on_row = rc == SQLITE_ROW;
    if (v->on_row)
        v->id = table_reader_id(v->reader);
    v->visit++;
    v->folded.length = 0;
    return rc;
}

int view_seek(row_view *v, int64_t id) {
    if (v->on_row && v->id == id)
        return SQLITE_ROW;
    int rc = open_reader(v);
    return rc == SQLITE_OK ? arrive(v, table_reader_seek(v->reader, id)) : rc;
}

int view_seek_key(row_view *v, sqlite3_value *key) {
    int rc = open_reader(v);
    return rc == SQLITE_OK ? arrive(v, table_reader_seek_key(v->reader, key)) : rc;
}

int view_scan(row_view *v, int64_t first, int64_t last, bool descending) {
    int rc = open_reader(v);
    return rc == SQLITE_OK ? arrive(v, table_reader_scan(v->reader, first, last, descending)) : rc;
}

int view_next(row_view *v) {
    return arrive(v, table_reader_next(v->reader));
}

int view_result_key(row_view *v, int64_t id, sqlite3_context *result) {
    if (table_key_is_id(v->table)) {
        sqlite3_result_int64(result, id);
        return SQLITE_OK;
    }
    if (v->on_row && v->id == id) {
        sqlite3_result_value(result, table_reader_key(v->reader));
        return SQLITE_OK;
    }
    int rc = open_reader(v);
    return rc == SQLITE_OK ? table_reader_result_key(v->reader, id, result) : rc;
}

int view_fail_missing(row_view *v, int64_t id) {
    const char *name = v->table->name;
    if (table_awaits_trigger(v->table))
        return SQLITE_DONE;
    return vtab_failure(&v->table->base, SQLITE_CORRUPT_VTAB,
                        "%s: row %lld is in the index, but not in the table; "
                        "run INSERT INTO \"%w\"(\"%w\") VALUES ('rebuild')",
                        name, (long long)id, name, name);
}

int view_value(row_view *v, int column, index_value *out) {
    return value_for_index(table_reader_value(v->reader, column), out);
}

static status fold_column(row_view *v, int column, span *text) {
    const host *h = &v->table->host->base;
    const options *o = &v->table->options;
    if (!v->columns && !(v->columns = host_zalloc(h, (size_t)o->column_count, sizeof *v->columns)))
        return STATUS_NO_MEMORY;
    folded_place *place = &v->columns[column];
    if (place->visit != v->visit) {
        size_t offset = v->folded.length;
        TRY(fold_append(h, o->fold, *text, &v->folded, NULL));
        *place = (folded_place){v->visit, offset, v->folded.length - offset};
    }
    *text = (span){v->folded.bytes + place->offset, place->length};
    return STATUS_OK;
}

static status count_bytes(row_view *v, size_t bytes) {
    v->bytes_seen += bytes + BYTES_PER_TEST;
    if (v->bytes_seen - v->bytes_polled < BYTES_PER_POLL)
        return STATUS_OK;
    v->bytes_polled = v->bytes_seen;
    return host_poll(&v->table->host->base);
}

/* A column as the index holds it. The bytes last until the next call. */
static int indexed_value(row_view *v, int column, index_value *out) {
    const options *o = &v->table->options;
    *out = (index_value){VALUE_NULL, {NULL, 0}};
    if (o->columns[column].unindexed)
        return SQLITE_OK;
    int rc = view_value(v, column, out);
    if (rc != SQLITE_OK)
        return rc;
    status s = count_bytes(v, out->bytes.length);
    if (s == STATUS_OK && out->kind == VALUE_TEXT && o->fold != FOLD_NONE)
        s = fold_column(v, column, &out->bytes);
    return s == STATUS_OK ? SQLITE_OK : table_status(v->table, s);
}

/* Adds up the occurrences, or stops at the first. */
static int scan_columns(row_view *v, const search_term *term, bool first_only, size_t *found) {
    const host *h = &v->table->host->base;
    bool any = term->pattern.column == INDEX_ANY_COLUMN;
    int end = any ? v->table->options.column_count : term->pattern.column + 1;
    *found = 0;
    for (int column = any ? 0 : end - 1; column < end && !(first_only && *found); column++) {
        index_value value;
        int rc = indexed_value(v, column, &value);
        if (rc != SQLITE_OK)
            return rc;
        span pattern = value.kind == VALUE_BLOB ? term->pattern.bytes : term->folded;
        if (value.kind == VALUE_NULL)
            continue;
        size_t result;
        status s = first_only ? scan_find(h, value.bytes, pattern, &result)
                              : scan_count(h, value.bytes, pattern, &result);
        if (s != STATUS_OK)
            return table_status(v->table, s);
        *found += first_only ? result != SCAN_NONE : result;
    }
    return SQLITE_OK;
}

int view_holds(row_view *v, const search_term *term, bool *holds) {
    size_t found;
    int rc = scan_columns(v, term, true, &found);
    *holds = found > 0;
    return rc;
}

int view_count(row_view *v, const search_term *term, size_t *occurrences) {
    return scan_columns(v, term, false, occurrences);
}

int view_folded_bytes(row_view *v, size_t *bytes) {
    int rc = SQLITE_OK;
    *bytes = 0;
    for (int column = 0; column < v->table->options.column_count && rc == SQLITE_OK; column++) {
        index_value value;
        rc = indexed_value(v, column, &value);
        *bytes += value.bytes.length;
    }
    return rc;
}

void view_release(row_view *v, size_t kept_bytes) {
    const host *h = &v->table->host->base;
    if (v->reader)
        table_reader_close(v->reader);
    v->reader = NULL;
    v->on_row = false;
    if (v->folded.capacity < kept_bytes)
        return;
    buffer_free(h, &v->folded);
    host_free(h, v->columns);
    v->columns = NULL;
}
