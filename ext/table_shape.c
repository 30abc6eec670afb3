#include "table_shape.h"

#include "tokens.h"

static char *copy_column(sqlite3_stmt *row, int column) {
    const char *text = sql_text(row, column);
    return text ? sqlite3_mprintf("%s", text) : NULL;
}

/* From a row of PRAGMA table_xinfo. */
static int add_column(table *t, shape *s, sqlite3_stmt *row) {
    enum { NAME = 1, NOT_NULL = 3, DEFAULT, KEY_PART, HIDDEN };
    if (host_reserve(&t->host->base, &s->columns, &s->column_capacity, s->column_count + 1,
                     sizeof *s->columns) != STATUS_OK)
        return SQLITE_NOMEM;
    if (sqlite3_column_int(row, KEY_PART) == 1)
        s->primary_key = (int)s->column_count;
    bool has_default =
        sqlite3_column_int(row, NOT_NULL) && sqlite3_column_type(row, DEFAULT) != SQLITE_NULL;
    shape_column *column = &s->columns[s->column_count++];
    *column = (shape_column){.name = copy_column(row, NAME),
                             .null_becomes = has_default ? copy_column(row, DEFAULT) : NULL,
                             .generated = sqlite3_column_int(row, HIDDEN) != 0};
    return column->name && (column->null_becomes || !has_default) ? SQLITE_OK : SQLITE_NOMEM;
}

/* Whether a default is a number or a string, which means the same wherever it is written. */
static bool is_literal(const char *sql) {
    token first = token_next(&sql);
    if (token_is(first, "-"))
        first = token_next(&sql);
    bool constant = *first.start == '\'' || (*first.start >= '0' && *first.start <= '9');
    return constant && token_next(&sql).kind == TOKEN_END;
}

/* Appends the test of one column; false if there can be none. A BEFORE trigger sees generated
 * columns before what they depend on is settled. */
static bool append_equality(sqlite3_str *sql, const shape *s, int number, const char *collation) {
    if (number < 0 || (size_t)number >= s->column_count)
        return false;
    const shape_column *column = &s->columns[number];
    sqlite3_str_appendf(sql, "%ss.\"%w\"=", sqlite3_str_length(sql) ? " AND " : "", column->name);
    sqlite3_str_appendf(sql, column->null_becomes ? "ifnull(new.\"%w\",%s\n)" : "new.\"%w\"",
                        column->name, column->null_becomes);
    sqlite3_str_appendf(sql, "COLLATE \"%w\"", collation);
    return !column->generated && (!column->null_becomes || is_literal(column->null_becomes));
}

/* Appends the WHERE of a partial index, without which a look-up could not use the index. False if
 * it has a qualified name, which would not reach the row `s`. */
static bool append_condition(sqlite3_str *sql, const char *definition) {
    token next;
    do
        next = token_next(&definition);
    while (next.kind != TOKEN_END && !token_is(next, "where"));
    const char *start = definition, *end = start;
    bool qualified = false;
    for (; (next = token_next(&definition)).kind != TOKEN_END; end = definition)
        qualified = qualified || token_is(next, ".");
    sqlite3_str_appendf(sql, " AND(%.*s)", (int)(end - start), start);
    return end > start && !qualified;
}

static int read_condition(table *t, const char *index, sqlite3_str *sql, bool *possible) {
    sqlite3_stmt *row;
    TRY_SQL(sql_prepare(t, &row,
                        "SELECT sql FROM \"%w\".sqlite_master WHERE type='index' AND name=%Q",
                        t->schema, index));
    int rc = sql_step(t, row);
    const char *definition = rc == SQLITE_ROW ? sql_text(row, 0) : "";
    *possible = definition && append_condition(sql, definition) && *possible;
    sqlite3_finalize(row);
    return definition ? sql_done(rc) : SQLITE_NOMEM;
}

typedef struct index_parts {
    int count, column; /* the last */
    bool has_rowid, testable;
} index_parts;

static int read_parts(table *t, const shape *s, const char *index, shape_unique *unique,
                      sqlite3_str *sql, index_parts *parts) {
    enum { COLUMN = 1, COLLATION = 4, IN_KEY };
    sqlite3_stmt *row;
    TRY_SQL(sql_prepare(t, &row, "PRAGMA \"%w\".index_xinfo(%Q)", t->schema, index));
    int rc;
    while ((rc = sql_step(t, row)) == SQLITE_ROW) {
        if (!sqlite3_column_int(row, IN_KEY)) {
            parts->has_rowid = sqlite3_column_int(row, COLUMN) == -1;
            continue;
        }
        parts->count++;
        parts->column = sqlite3_column_int(row, COLUMN);
        sqlite3_free(unique->collation);
        unique->collation = copy_column(row, COLLATION);
        if (!unique->collation) {
            rc = SQLITE_NOMEM;
            break;
        }
        if (!append_equality(sql, s, parts->column, unique->collation))
            parts->testable = false;
    }
    sqlite3_finalize(row);
    return sql_done(rc);
}

/* From a row of PRAGMA index_list. */
static int add_index(table *t, shape *s, sqlite3_stmt *row) {
    enum { NAME = 1, UNIQUE, ORIGIN, PARTIAL };
    if (!sqlite3_column_int(row, UNIQUE))
        return SQLITE_OK;
    const char *name = sql_text(row, NAME), *origin = sql_text(row, ORIGIN);
    if (!name || !origin ||
        host_reserve(&t->host->base, &s->uniques, &s->unique_capacity, s->unique_count + 1,
                     sizeof *s->uniques) != STATUS_OK)
        return SQLITE_NOMEM;
    shape_unique *unique = &s->uniques[s->unique_count++];
    *unique = (shape_unique){.column = -1};
    index_parts parts = {.testable = true};
    sqlite3_str *sql = sqlite3_str_new(t->db);
    int rc = read_parts(t, s, name, unique, sql, &parts);
    if (rc == SQLITE_OK && sqlite3_column_int(row, PARTIAL))
        rc = read_condition(t, name, sql, &parts.testable);
    else if (parts.count == 1)
        unique->column = MAX(parts.column, -1);
    if (names_equal(origin, "pk")) {
        s->integer_key = false;
        s->primary_key = unique->column;
        s->rowid = parts.has_rowid ? s->rowid : NULL;
    }
    char *collision = sql_finish(sql);
    if (rc == SQLITE_OK && !collision)
        rc = SQLITE_NOMEM;
    if (parts.testable)
        unique->collision = collision;
    else
        sqlite3_free(collision);
    return rc;
}

static int read_pragma(table *t, const char *pragma, const char *name, shape *s,
                       int (*add)(table *, shape *, sqlite3_stmt *)) {
    sqlite3_stmt *row;
    TRY_SQL(sql_prepare(t, &row, "PRAGMA \"%w\".%s(%Q)", t->schema, pragma, name));
    int rc;
    while ((rc = sql_step(t, row)) == SQLITE_ROW && (rc = add(t, s, row)) == SQLITE_OK)
        continue;
    sqlite3_finalize(row);
    return sql_done(rc);
}

int shape_read(table *t, const char *name, shape *out) {
    /* The first is the least likely to be hidden by a column that is added later. */
    static const char *const rowid_names[] = {"_rowid_", "rowid", "oid"};
    *out = (shape){.primary_key = -1};
    TRY_SQL(read_pragma(t, "table_xinfo", name, out, add_column));
    for (size_t i = 0; i < COUNT_OF(rowid_names) && !out->rowid; i++)
        if (shape_find_column(out, rowid_names[i]) < 0)
            out->rowid = rowid_names[i];
    out->integer_key = out->primary_key >= 0; /* any other primary key has an index */
    return read_pragma(t, "index_list", name, out, add_index);
}

void shape_free(shape *s) {
    for (size_t i = 0; i < s->column_count; i++) {
        sqlite3_free(s->columns[i].name);
        sqlite3_free(s->columns[i].null_becomes);
    }
    for (size_t i = 0; i < s->unique_count; i++) {
        sqlite3_free(s->uniques[i].collision);
        sqlite3_free(s->uniques[i].collation);
    }
    sqlite3_free(s->columns);
    sqlite3_free(s->uniques);
}

int shape_find_column(const shape *s, const char *name) {
    for (size_t i = 0; name && i < s->column_count; i++)
        if (names_equal(s->columns[i].name, name))
            return (int)i;
    return -1;
}

const char *shape_unique_collation(const shape *s, int column) {
    for (size_t i = 0; column >= 0 && i < s->unique_count; i++)
        if (s->uniques[i].column == column)
            return s->uniques[i].collation;
    return NULL;
}
