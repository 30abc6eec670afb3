#include "cursor.h"

#include "query.h"

enum { POOL_LIMIT = 8, FIRST_HANDLE = 256 - CURSOR_HANDLES };

static table *table_of(const cursor *c) {
    return c->search.view.table;
}

/* ---- Handles ---- */

static bool is_current(const struct cursor_handle *handle) {
    const cursor *c = handle->cursor;
    return c && c->searches == handle->search && c->search.at && *c->search.at == handle->row;
}

static unsigned make_handle(cursor *c) {
    cursor_handles *handles = connection_handles(table_of(c)->owner);
    const struct cursor_handle *latest = &handles->slots[handles->latest];
    if (latest->cursor != c || !is_current(latest)) {
        handles->latest = (handles->latest + 1) % CURSOR_HANDLES;
        handles->slots[handles->latest] = (struct cursor_handle){c, c->searches, *c->search.at};
        c->has_handles = true;
    }
    return FIRST_HANDLE + handles->latest;
}

static void revoke_handles(cursor *c) {
    cursor_handles *handles = connection_handles(table_of(c)->owner);
    for (size_t i = 0; i < CURSOR_HANDLES; i++)
        if (handles->slots[i].cursor == c)
            handles->slots[i].cursor = NULL;
}

bool cursor_is_handle(sqlite3_value *value) {
    return sqlite3_value_subtype(value) >= FIRST_HANDLE;
}

cursor *cursor_of_handle(connection *c, sqlite3_value *value) {
    if (!cursor_is_handle(value))
        return NULL;
    const struct cursor_handle *handle =
        &connection_handles(c)->slots[sqlite3_value_subtype(value) - FIRST_HANDLE];
    return is_current(handle) ? handle->cursor : NULL;
}

/* ---- The pool: a list that starts at table.query_pool ---- */

static void trim_buffer(const host *h, buffer *b, size_t kept_bytes) {
    if (b->capacity > kept_bytes)
        buffer_free(h, b);
}

static void trim(cursor *c, size_t kept_bytes) {
    const host *h = &table_of(c)->host->base;
    search_reset(&c->search, kept_bytes);
    view_release(&c->search.view, kept_bytes);
    ranking_trim(h, &c->ranking, kept_bytes);
    trim_buffer(h, &c->pattern.bytes, kept_bytes);
    trim_buffer(h, &c->mode.bytes, kept_bytes);
    trim_buffer(h, &c->scratch, kept_bytes);
}

static void free_cursors(void *first) {
    for (cursor *c = first, *next; c; c = next) {
        next = c->next_in_pool;
        if (c->has_handles)
            revoke_handles(c);
        trim(c, 0);
        search_free(&c->search);
        sqlite3_finalize(c->operator_probe);
        sqlite3_free(c);
    }
}

static int cursor_open(sqlite3_vtab *vtab, sqlite3_vtab_cursor **out) {
    table *t = (table *)vtab;
    cursor *c = t->query_pool;
    if (c) {
        t->query_pool = c->next_in_pool;
    } else {
        c = sqlite3_malloc(sizeof *c);
        if (!c)
            return SQLITE_NOMEM;
        *c = (cursor){.search.view.table = t};
        t->release_query_pool = free_cursors;
    }
    c->next_in_pool = NULL;
    *out = &c->base;
    return SQLITE_OK;
}

static int cursor_close(sqlite3_vtab_cursor *base) {
    cursor *c = (cursor *)base;
    table *t = table_of(c);
    trim(c, CURSOR_KEPT_BYTES);
    if (c->is_reading)
        table_read_end(t);
    c->is_reading = false;
    size_t pooled = 0;
    for (const cursor *other = t->query_pool; other; other = other->next_in_pool)
        pooled++;
    if (pooled < POOL_LIMIT) {
        c->next_in_pool = t->query_pool;
        t->query_pool = c;
    } else {
        free_cursors(c);
    }
    return SQLITE_OK;
}

/* ---- Rows ---- */

static int cursor_next(sqlite3_vtab_cursor *base) {
    return search_next(&((cursor *)base)->search);
}

static int cursor_eof(sqlite3_vtab_cursor *base) {
    return ((cursor *)base)->search.at == NULL;
}

static int cursor_rowid(sqlite3_vtab_cursor *base, sqlite3_int64 *rowid) {
    const int64_t *at = ((cursor *)base)->search.at;
    *rowid = at ? *at : 0;
    return SQLITE_OK;
}

static void result_argument(sqlite3_context *result, const kept_argument *argument) {
    const char *bytes = (const char *)argument->bytes.bytes;
    size_t length = argument->bytes.length;
    if (argument->type == SQLITE_INTEGER)
        sqlite3_result_int64(result, argument->integer);
    else if (argument->type == SQLITE_FLOAT)
        sqlite3_result_double(result, argument->real);
    else if (argument->type == SQLITE_BLOB)
        sqlite3_result_blob64(result, bytes, length, SQLITE_TRANSIENT);
    else if (argument->type == SQLITE_TEXT)
        sqlite3_result_text64(result, bytes, length, SQLITE_TRANSIENT, SQLITE_UTF8);
}

static int result_user_column(search *s, sqlite3_context *result, int column) {
    int rc = search_read_row(s);
    if (rc != SQLITE_ROW)
        return rc == SQLITE_DONE ? SQLITE_OK : rc;
    sqlite3_result_value(result, table_reader_value(s->view.reader, column));
    if (s->view.table->options.columns[column].unindexed)
        sqlite3_result_subtype(result, SUBTYPE_UNINDEXED);
    return SQLITE_OK;
}

static int cursor_column(sqlite3_vtab_cursor *base, sqlite3_context *result, int column) {
    cursor *c = (cursor *)base;
    search *s = &c->search;
    int hidden = column - table_of(c)->options.column_count;
    if (!s->at || sqlite3_vtab_nochange(result))
        return SQLITE_OK;
    if (hidden < 0)
        return result_user_column(s, result, column);
    switch (hidden) {
    case HIDDEN_SELF:
        if (c->pattern.type)
            result_argument(result, &c->pattern);
        else /* the empty pattern; NULL is left to the missing row of an outer join */
            sqlite3_result_zeroblob(result, 0);
        sqlite3_result_subtype(result, make_handle(c));
        return SQLITE_OK;
    case HIDDEN_MODE:
        result_argument(result, &c->mode);
        return SQLITE_OK;
    case HIDDEN_KEY:
        return view_result_key(&s->view, *s->at, result);
    case HIDDEN_RANK:
        return ranking_result(&c->ranking, s, result);
    default:
        return SQLITE_OK;
    }
}

void cursor_install(sqlite3_module *module) {
    module->xOpen = cursor_open;
    module->xClose = cursor_close;
    module->xFilter = cursor_filter;
    module->xNext = cursor_next;
    module->xEof = cursor_eof;
    module->xColumn = cursor_column;
    module->xRowid = cursor_rowid;
}
