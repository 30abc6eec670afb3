/* The triggers on the source: writing them, and reading them back.
 *
 * Three AFTER triggers report each change, and an index that lacks one is stale. They are also the
 * record of the source's names, as SQLite rewrites them on a rename. REPLACE deletes rows without
 * firing them, so a source with other unique keys than the id also gets two BEFORE triggers, which
 * report the rows in a write's way. Those only save work: without them, a REPLACE queues a sweep.
 */
#include <string.h>

#include "table_shape.h"
#include "tokens.h"

typedef enum trigger {
    AFTER_INSERT,
    AFTER_UPDATE,
    AFTER_DELETE,
    BEFORE_INSERT,
    BEFORE_UPDATE,
    TRIGGER_COUNT
} trigger;

static const struct {
    const char *suffix, *when;
} triggers[TRIGGER_COUNT] = {{"_dynsa_ai", "AFTER INSERT"},
                             {"_dynsa_au", "AFTER UPDATE"},
                             {"_dynsa_ad", "AFTER DELETE"},
                             {"_dynsa_bi", "BEFORE INSERT"},
                             {"_dynsa_bu", "BEFORE UPDATE"}};

/* ---- Writing. Every connection parses this text, so it is kept short. ---- */

static void append_insert(const table *t, const source *s, sqlite3_str *sql) {
    if (s->key) /* passed only to follow its renames */
        sqlite3_str_appendall(sql, ",dynsa_old");
    for (int i = 0; i < t->options.column_count; i++)
        sqlite3_str_appendf(sql, ",\"%w\"", t->options.columns[i].name);
    sqlite3_str_appendf(sql, ")VALUES(%d,", EVENT_INSERT);
    source_append_names(t, s, sql);
    sqlite3_str_appendall(sql, ")");
}

/* SQLite passes the values by reference, and xUpdate finds out which have changed. */
static void append_update(const table *t, const source *s, sqlite3_str *sql) {
    const options *o = &t->options;
    sqlite3_str_appendall(sql, ",dynsa_old");
    for (int i = 0; i < o->column_count; i++)
        if (!o->columns[i].unindexed)
            sqlite3_str_appendf(sql, ",\"%w\",dynsa_%d", o->columns[i].name, i);
    sqlite3_str_appendf(sql, ")VALUES(%d,new.\"%w\",old.\"%w\"", EVENT_UPDATE, s->id, s->id);
    for (int i = 0; i < o->column_count; i++)
        if (!o->columns[i].unindexed)
            sqlite3_str_appendf(sql, ",new.\"%w\",old.\"%w\"", s->columns[i], s->columns[i]);
    sqlite3_str_appendall(sql, ")");
}

/* Whether a row that collides here has the new row's id anyway. */
static bool keeps_id(const source *s, const shape *sh, const shape_unique *unique) {
    return s->kind == ID_MAPPED && unique->column == shape_find_column(sh, s->id) &&
           names_equal(unique->collation, "BINARY");
}

static void append_lookup(const source *s, trigger which, int number, sqlite3_str *sql) {
    sqlite3_str_appendf(sql, "%sSELECT %d,s.\"%w\"", number ? " UNION ALL " : "", EVENT_CONFLICT,
                        s->id);
    if (which == BEFORE_UPDATE)
        sqlite3_str_appendf(sql, ",old.\"%w\"", s->id);
    sqlite3_str_appendf(sql, " FROM \"%w\" s WHERE ", s->name);
}

/* Returns whether there is anything to look up. */
static bool append_conflicts(const source *s, const shape *sh, trigger which, sqlite3_str *sql) {
    int count = 0;
    sqlite3_str_appendall(sql, which == BEFORE_UPDATE ? ",dynsa_old)" : ")");
    if (s->kind == ID_MAPPED && sh->rowid) {
        append_lookup(s, which, count++, sql);
        sqlite3_str_appendf(sql, "s.%s=new.%s", sh->rowid, sh->rowid);
    }
    for (size_t i = 0; i < sh->unique_count; i++) {
        if (sh->uniques[i].collision && !keeps_id(s, sh, &sh->uniques[i])) {
            append_lookup(s, which, count++, sql);
            sqlite3_str_appendall(sql, sh->uniques[i].collision);
        }
    }
    return count > 0;
}

/* What follows CREATE TRIGGER and the schema; "" if this one is not needed. */
static char *definition_of(const table *t, const shape *sh, const char *index, trigger which) {
    const source *s = &t->inner->source;
    sqlite3_str *sql = sqlite3_str_new(t->db);
    sqlite3_str_appendf(sql, "\"%w%s\" %s ON \"%w\" BEGIN INSERT INTO \"%w\"(dynsa_event,dynsa_key",
                        index, triggers[which].suffix, triggers[which].when, s->name, index);
    bool needed = true;
    if (which == AFTER_INSERT)
        append_insert(t, s, sql);
    else if (which == AFTER_UPDATE)
        append_update(t, s, sql);
    else if (which == AFTER_DELETE)
        sqlite3_str_appendf(sql, ")VALUES(%d,old.\"%w\")", EVENT_DELETE, s->id);
    else
        needed = append_conflicts(s, sh, which, sql);
    sqlite3_str_appendall(sql, ";END");
    char *text = sql_finish(sql);
    if (text && !needed)
        *text = '\0';
    return text;
}

static int create_from(table *t, const char *index, trigger first) {
    shape sh;
    int rc = shape_read(t, t->inner->source.name, &sh);
    for (trigger which = first; which < TRIGGER_COUNT && rc == SQLITE_OK; which++) {
        char *definition = definition_of(t, &sh, index, which);
        if (!definition)
            rc = SQLITE_NOMEM;
        else if (*definition)
            rc = sql_run(t, "CREATE TRIGGER \"%w\".%s", t->schema, definition);
        sqlite3_free(definition);
    }
    shape_free(&sh);
    return rc;
}

static int drop_from(table *t, trigger first) {
    for (trigger which = first; which < TRIGGER_COUNT; which++)
        TRY_SQL(sql_run(t, "DROP TRIGGER IF EXISTS \"%w\".\"%w%s\"", t->schema, t->name,
                        triggers[which].suffix));
    return SQLITE_OK;
}

int triggers_create(table *t, const char *index_name) {
    return t->options.content ? create_from(t, index_name, AFTER_INSERT) : SQLITE_OK;
}

int triggers_drop(table *t) {
    return t->options.content ? drop_from(t, AFTER_INSERT) : SQLITE_OK;
}

/* ---- Reading ---- */

typedef struct schema_row {
    const char *name, *table, *sql;
    int64_t place;
    bool is_table; /* an ordinary one */
    bool is_trigger;
    trigger trigger; /* TRIGGER_COUNT unless it is one of this index's */
} schema_row;

static bool is_named(const table *t, const char *name, const char *suffix) {
    size_t length = strlen(t->name);
    return sqlite3_strnicmp(name, t->name, (int)length) == 0 && names_equal(name + length, suffix);
}

/* Goes through sqlite_schema in the order of creation. */
static int visit_schema(table *t, int (*visit)(table *, const schema_row *, void *), void *state) {
    sqlite3_stmt *s;
    TRY_SQL(sql_cached(t, SQL_SCHEMA, &s));
    int rc;
    while ((rc = sql_step(t, s)) == SQLITE_ROW) {
        const char *type = sql_text(s, 0);
        schema_row row = {.name = sql_text(s, 1),
                          .table = sql_text(s, 2),
                          .sql = sql_text(s, 4),
                          .place = sqlite3_column_int64(s, 5),
                          .trigger = TRIGGER_COUNT};
        rc = SQLITE_NOMEM;
        if (!type || !row.name || !row.table || !row.sql)
            break;
        row.is_table = strcmp(type, "table") == 0 && sqlite3_column_int64(s, 3) != 0;
        row.is_trigger = strcmp(type, "trigger") == 0;
        for (trigger which = 0; row.is_trigger && which < TRIGGER_COUNT; which++)
            if (is_named(t, row.name, triggers[which].suffix))
                row.trigger = which;
        if ((rc = visit(t, &row, state)) != SQLITE_OK)
            break;
    }
    sqlite3_reset(s);
    return sql_done(rc);
}

/* SQLite prepares a statement again after any change to the schema, or the rollback of one. */
int triggers_schema_changed(table *t, bool *changed) {
    sqlite3_stmt *s;
    TRY_SQL(sql_cached(t, SQL_SCHEMA, &s));
    TRY_SQL(sql_done(sql_step(t, s)));
    sqlite3_reset(s);
    int stamp = sqlite3_stmt_status(s, SQLITE_STMTSTATUS_REPREPARE, 0);
    *changed = stamp != t->inner->schema_stamp;
    t->inner->schema_stamp = stamp;
    return SQLITE_OK;
}

static int find_names(table *t, const schema_row *row, void *found) {
    if (row->trigger == AFTER_INSERT && !t->inner->source.columns)
        return source_parse(t, row->table, row->sql, found);
    return SQLITE_OK;
}

typedef struct survey {
    int triggers; /* AFTER triggers on the source */
    uint64_t source_place, config_place;
} survey;

static int count_objects(table *t, const schema_row *row, void *state) {
    survey *s = state;
    bool of_source = names_equal(row->table, t->inner->source.name);
    s->triggers += row->trigger <= AFTER_DELETE && of_source;
    if (row->is_table && of_source)
        s->source_place = (uint64_t)row->place;
    if (row->is_table && is_named(t, row->name, "_config"))
        s->config_place = (uint64_t)row->place;
    return SQLITE_OK;
}

int triggers_survey(table *t) {
    table_inner *in = t->inner;
    source_free(t, &in->source);
    in->stale = NULL;
    in->source_age = 0;
    if (!t->options.content)
        return source_of_own_text(t, &in->source);
    survey s = {0};
    TRY_SQL(visit_schema(t, find_names, &in->source));
    if (in->source.name)
        TRY_SQL(visit_schema(t, count_objects, &s));
    if (s.triggers <= AFTER_DELETE)
        in->stale = "its triggers are gone, as happens when its source is dropped";
    if (s.source_place > s.config_place)
        in->source_age = (int64_t)(s.source_place - s.config_place);
    return SQLITE_OK;
}

static bool declares_replace(const char *sql) {
    token before = {0}, next;
    for (; (next = token_next(&sql)).kind != TOKEN_END; before = next)
        if (token_is(before, "conflict") && token_is(next, "replace"))
            return true;
    return false;
}

/* Those of other indexes do not count: they stop no row, and would take turns to be first. */
static bool is_users_after_trigger(const schema_row *row) {
    if (!row->is_trigger || sqlite3_strglob("*_dynsa_[ab][iud]", row->name) == 0)
        return false;
    const char *sql = row->sql;
    for (token next; (next = token_next(&sql)).kind != TOKEN_END && !token_is(next, "on");)
        if (token_is(next, "after"))
            return true;
    return false;
}

typedef struct comparison {
    char *wanted[TRIGGER_COUNT];
    bool found[TRIGGER_COUNT];
} comparison;

static int compare_trigger(table *t, const schema_row *row, void *state) {
    comparison *c = state;
    trigger_review *review = &t->inner->review;
    if (row->is_table && names_equal(row->name, t->inner->source.name))
        review->replace_declared = declares_replace(row->sql);
    if (row->trigger < TRIGGER_COUNT)
        c->found[row->trigger] = true;
    if (c->found[AFTER_INSERT] && names_equal(row->table, t->inner->source.name) &&
        is_users_after_trigger(row))
        review->overtaken = true;
    if (row->trigger == BEFORE_INSERT || row->trigger == BEFORE_UPDATE) {
        const char *definition = strchr(row->sql, '"');
        if (!definition || strcmp(definition, c->wanted[row->trigger]) != 0)
            review->outdated = true;
    }
    return SQLITE_OK;
}

int triggers_review(table *t) {
    trigger_review *review = &t->inner->review;
    if (review->done || !t->options.content)
        return SQLITE_OK;
    *review = (trigger_review){0};
    comparison c = {0};
    shape sh;
    int rc = shape_read(t, t->inner->source.name, &sh);
    for (trigger which = BEFORE_INSERT; which < TRIGGER_COUNT && rc == SQLITE_OK; which++)
        if (!(c.wanted[which] = definition_of(t, &sh, t->name, which)))
            rc = SQLITE_NOMEM;
    if (rc == SQLITE_OK)
        rc = visit_schema(t, compare_trigger, &c);
    for (size_t i = 0; rc == SQLITE_OK && i < sh.unique_count; i++)
        if (!sh.uniques[i].collision && !keeps_id(&t->inner->source, &sh, &sh.uniques[i]))
            review->incomplete = true;
    for (trigger which = BEFORE_INSERT; which < TRIGGER_COUNT; which++) {
        if (c.wanted[which] && *c.wanted[which] && !c.found[which])
            review->outdated = true;
        sqlite3_free(c.wanted[which]);
    }
    shape_free(&sh);
    review->done = rc == SQLITE_OK;
    return rc;
}

/* SQLite runs the newest trigger first, and one that ends in IGNORE or FAIL skips the rest. */
int triggers_upkeep(table *t) {
    const trigger_review *review = &t->inner->review;
    TRY_SQL(triggers_review(t));
    if (!review->outdated && !review->overtaken)
        return SQLITE_OK;
    trigger first = review->overtaken ? AFTER_INSERT : BEFORE_INSERT;
    t->inner->schema_suspect = true;
    TRY_SQL(drop_from(t, first));
    return create_from(t, t->name, first);
}
