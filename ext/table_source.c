/* The source: which table and columns hold the text, and what identifies a row. */
#include "table_shape.h"
#include "tokens.h"

void source_free(const table *t, source *s) {
    for (int i = 0; s->columns && i < t->options.column_count; i++)
        sqlite3_free(s->columns[i]);
    sqlite3_free(s->columns);
    sqlite3_free(s->name);
    sqlite3_free(s->id);
    sqlite3_free(s->key);
    sqlite3_free(s->collation);
    *s = (source){0};
}

static int set_name(char **slot, const char *name) {
    *slot = sqlite3_mprintf("%s", name);
    return *slot ? SQLITE_OK : SQLITE_NOMEM;
}

static int start_source(table *t, source *out) {
    *out = (source){0};
    out->columns = host_zalloc(&t->host->base, (size_t)t->options.column_count, sizeof(char *));
    return out->columns ? SQLITE_OK : SQLITE_NOMEM;
}

/* The name after the next "new."; TOKEN_END if there is none. */
static token next_new_column(const char **sql) {
    token before = {0}, next;
    while ((next = token_next(sql)).kind != TOKEN_END &&
           !(token_is(before, "new") && token_is(next, ".")))
        before = next;
    return token_next(sql);
}

int source_parse(table *t, const char *name, const char *sql, source *out) {
    int count = 0;
    for (const char *rest = sql; token_is_name(next_new_column(&rest));)
        count++;
    int leading = count - t->options.column_count;
    if (leading != 1 && leading != 2)
        return SQLITE_OK;
    TRY_SQL(start_source(t, out));
    TRY_SQL(set_name(&out->name, name));
    for (int i = 0; i < count; i++) {
        char **slot = i >= leading ? &out->columns[i - leading] : i ? &out->key : &out->id;
        *slot = token_name(&t->host->base, next_new_column(&sql));
        if (!*slot)
            return SQLITE_NOMEM;
    }
    return SQLITE_OK;
}

void source_append_names(const table *t, const source *s, sqlite3_str *out) {
    sqlite3_str_appendf(out, "new.\"%w\"", s->id);
    if (s->key)
        sqlite3_str_appendf(out, ",new.\"%w\"", s->key);
    for (int i = 0; i < t->options.column_count; i++)
        sqlite3_str_appendf(out, ",new.\"%w\"", s->columns[i]);
}

int source_of_own_text(table *t, source *out) {
    TRY_SQL(start_source(t, out));
    for (int i = 0; i < t->options.column_count; i++)
        if (!(out->columns[i] = sqlite3_mprintf("c%d", i)))
            return SQLITE_NOMEM;
    out->name = sqlite3_mprintf("%s_content", t->name);
    return out->name ? set_name(&out->id, "id") : SQLITE_NOMEM;
}

static int find_table(table *t, const char *known, source *out) {
    enum { MISSING, ORDINARY, OTHER };
    const char *names[] = {known, t->options.content};
    int64_t kind = MISSING;
    for (size_t i = known ? 0 : 1; i < COUNT_OF(names); i++) {
        TRY_SQL(
            sql_integer(t, &kind,
                        "SELECT CASE WHEN rootpage THEN %d ELSE %d END FROM \"%w\".sqlite_master"
                        " WHERE type IN('table','view') AND name=%Q COLLATE NOCASE",
                        ORDINARY, OTHER, t->schema, names[i]));
        if (kind == ORDINARY)
            return set_name(&out->name, names[i]);
    }
    if (kind == OTHER)
        return vtab_failure(&t->base, SQLITE_ERROR,
                            "%s is a view or a virtual table, whose changes no trigger sees: "
                            "content must name an ordinary table",
                            t->options.content);
    return vtab_failure(&t->base, SQLITE_ERROR,
                        "no such table: %s.%s (content must name a table in the index's database)",
                        t->schema, known ? known : t->options.content);
}

static int find_column(table *t, const shape *sh, const source *s, const char *known,
                       const char *declared, int *out) {
    *out = shape_find_column(sh, known);
    if (*out < 0)
        *out = shape_find_column(sh, declared);
    if (*out >= 0)
        return SQLITE_OK;
    return vtab_failure(&t->base, SQLITE_ERROR, "no such column: %s.%s", s->name,
                        known ? known : declared);
}

static bool names_rowid(const shape *sh, const char *name) {
    return shape_find_column(sh, name) < 0 &&
           (names_equal(name, "rowid") || names_equal(name, "_rowid_") || names_equal(name, "oid"));
}

/* Sets `*key` to the column of dynsa_key, or to -1 for a bare rowid. */
static int choose_key(table *t, const shape *sh, const source *known, const source *s, int *key) {
    const char *declared = t->options.content_rowid;
    *key = sh->primary_key;
    if (!declared)
        return SQLITE_OK;
    if (names_rowid(sh, declared)) {
        *key = sh->integer_key ? *key : -1;
        return SQLITE_OK;
    }
    TRY_SQL(find_column(t, sh, s, known->key ? known->key : known->id, declared, key));
    if ((sh->integer_key && *key == sh->primary_key) || shape_unique_collation(sh, *key))
        return SQLITE_OK;
    return vtab_failure(&t->base, SQLITE_ERROR,
                        "content_rowid %s.%s is not unique: create a unique index on it first",
                        s->name, sh->columns[*key].name);
}

static int resolve_names(table *t, const shape *sh, const source *known, source *out) {
    int column, key;
    for (int i = 0; i < t->options.column_count; i++) {
        TRY_SQL(find_column(t, sh, out, known->name ? known->columns[i] : NULL,
                            t->options.columns[i].name, &column));
        TRY_SQL(set_name(&out->columns[i], sh->columns[column].name));
    }
    TRY_SQL(choose_key(t, sh, known, out, &key));
    if (sh->integer_key) {
        out->kind = ID_PRIMARY_KEY;
        TRY_SQL(set_name(&out->id, sh->columns[sh->primary_key].name));
        return key == sh->primary_key ? SQLITE_OK : set_name(&out->key, sh->columns[key].name);
    }
    if (key >= 0) {
        out->kind = ID_MAPPED;
        TRY_SQL(set_name(&out->id, sh->columns[key].name));
        return set_name(&out->collation, shape_unique_collation(sh, key));
    }
    out->kind = ID_ROWID;
    if (sh->rowid)
        return set_name(&out->id, sh->rowid);
    return vtab_failure(&t->base, SQLITE_ERROR,
                        "%s has no rowid and no one-column primary key: name a unique column in "
                        "content_rowid",
                        out->name);
}

int source_resolve(table *t, const source *known, source *out) {
    TRY_SQL(start_source(t, out));
    TRY_SQL(find_table(t, known->name, out));
    shape sh;
    int rc = shape_read(t, out->name, &sh);
    if (rc == SQLITE_OK)
        rc = resolve_names(t, &sh, known, out);
    shape_free(&sh);
    return rc;
}

int source_find_collation(table *t, source *s) {
    shape sh;
    int rc = shape_read(t, s->name, &sh);
    const char *collation =
        rc == SQLITE_OK
            ? shape_unique_collation(&sh, shape_find_column(&sh, s->key ? s->key : s->id))
            : NULL;
    if (collation)
        rc = set_name(&s->collation, collation);
    shape_free(&sh);
    return rc;
}

int source_extent(table *t, int64_t *extent) {
    const source *s = &t->inner->source;
    *extent = 0;
    if (s->kind != ID_ROWID)
        return SQLITE_OK;
    sqlite3_stmt **slot = &t->inner->statements[SQL_EXTENT];
    if (!*slot)
        TRY_SQL(sql_prepare(t, slot,
                            "SELECT(SELECT min(s.\"%w\")FROM \"%w\".\"%w\" s),"
                            "(SELECT max(s.\"%w\")FROM \"%w\".\"%w\" s)",
                            s->id, t->schema, s->name, s->id, t->schema, s->name));
    int rc = sql_step(t, *slot);
    if (rc == SQLITE_ROW)
        *extent = sqlite3_column_int64(*slot, sqlite3_column_int64(*slot, 0) < 1 ? 0 : 1);
    sqlite3_reset(*slot);
    return sql_done(rc);
}
