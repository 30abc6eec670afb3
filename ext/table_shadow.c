/* Creating, renaming and dropping the shadow tables; reading and writing the config. */
#include <string.h>

#include "table_inner.h"
#include "tokens.h"

typedef enum shadow { CONFIG, QUEUE, BLOCKS, KEYS, CONTENT, SHADOW_COUNT } shadow;

static const struct {
    const char *suffix, *definition;
} shadows[SHADOW_COUNT] = {
    [CONFIG] = {"config", "(name PRIMARY KEY,value)WITHOUT ROWID"},
    [QUEUE] = {"queue", "(seq INTEGER PRIMARY KEY,id,entries,bytes,extent,col,old)"},
    [BLOCKS] = {"blocks", "(id INTEGER PRIMARY KEY,data)"},
    [KEYS] = {"keys", "(id INTEGER PRIMARY KEY,key NOT NULL UNIQUE)"},
    [CONTENT] = {"content", "(id INTEGER PRIMARY KEY"}, /* and the columns */
};

int shadow_name(const char *suffix) {
    for (shadow which = 0; which < SHADOW_COUNT; which++)
        if (names_equal(suffix, shadows[which].suffix))
            return 1;
    return 0;
}

/* What follows the name in CREATE TABLE; NULL when memory runs out. */
static char *definition_of(const table *t, shadow which) {
    sqlite3_str *sql = sqlite3_str_new(t->db);
    sqlite3_str_appendall(sql, shadows[which].definition);
    if (which == CONTENT) {
        for (int i = 0; i < t->options.column_count; i++)
            sqlite3_str_appendf(sql, ",c%d", i);
        sqlite3_str_appendall(sql, ")");
    }
    return sql_finish(sql);
}

/* A tool that copies schemas may change spaces, case and quotes. */
static bool ends_in_definition(const char *sql, const char *definition) {
    token found = token_next(&sql);
    while (found.kind != TOKEN_END && !token_is(found, "("))
        found = token_next(&sql);
    for (;; found = token_next(&sql)) {
        token wanted = token_next(&definition);
        size_t quote = found.kind == TOKEN_QUOTED;
        if (found.length - 2 * quote != wanted.length ||
            sqlite3_strnicmp(found.start + quote, wanted.start, (int)wanted.length) != 0)
            return false;
        if (wanted.kind == TOKEN_END)
            return true;
    }
}

typedef enum shadow_state { ABSENT, INTACT, ALTERED, A_VIEW } shadow_state;

static int read_state(table *t, shadow which, shadow_state *state) {
    sqlite3_stmt *s;
    TRY_SQL(sql_prepare(t, &s,
                        "SELECT type='view',sql FROM \"%w\".sqlite_master WHERE type "
                        "IN('table','view')AND name='%q_%s' COLLATE NOCASE",
                        t->schema, t->name, shadows[which].suffix));
    int rc = sql_step(t, s);
    if (rc == SQLITE_ROW) {
        const char *sql = sql_text(s, 1);
        char *definition = definition_of(t, which);
        if (!sql || !definition)
            rc = SQLITE_NOMEM;
        else if (sqlite3_column_int(s, 0))
            *state = A_VIEW;
        else
            *state = ends_in_definition(sql, definition) ? INTACT : ALTERED;
        sqlite3_free(definition);
    }
    sqlite3_finalize(s);
    return sql_done(rc);
}

/* Not every index has `keys` and `content`, so a table of such a name may be the user's. That
 * counts as ABSENT. */
static int read_states(table *t, shadow_state *states) {
    for (shadow which = 0; which < SHADOW_COUNT; which++) {
        states[which] = ABSENT;
        if (which != (t->options.content ? CONTENT : KEYS))
            TRY_SQL(read_state(t, which, &states[which]));
    }
    if (states[KEYS] == ABSENT || states[KEYS] == INTACT)
        return SQLITE_OK;
    int64_t kind;
    int rc = sql_integer(t, &kind, "SELECT value FROM \"%w\".\"%w_config\" WHERE name='id_kind'",
                         t->schema, t->name);
    if (kind != ID_MAPPED)
        states[KEYS] = ABSENT;
    return sql_tolerate(t, rc);
}

static int create_shadow(table *t, shadow which) {
    char *definition = definition_of(t, which);
    int rc = definition ? sql_run(t, "CREATE TABLE \"%w\".\"%w_%s\"%s", t->schema, t->name,
                                  shadows[which].suffix, definition)
                        : SQLITE_NOMEM;
    sqlite3_free(definition);
    return rc;
}

static int drop_shadow(table *t, shadow which, shadow_state state) {
    return sql_run(t, "DROP %s \"%w\".\"%w_%s\"", state == A_VIEW ? "VIEW" : "TABLE", t->schema,
                   t->name, shadows[which].suffix);
}

/* SQLite drops no table while a statement runs, as the one that asked for the 'rebuild' does. */
static int set_aside(table *t, shadow which) {
    const char *suffix = shadows[which].suffix;
    int64_t number;
    TRY_SQL(sql_integer(t, &number,
                        "WITH n(i)AS(SELECT 1 UNION ALL SELECT i+1 FROM n)SELECT i FROM n WHERE "
                        "NOT EXISTS(SELECT 1 FROM \"%w\".sqlite_master WHERE "
                        "name='%q_%s_altered_'||i COLLATE NOCASE)LIMIT 1",
                        t->schema, t->name, suffix));
    return sql_run(t, "ALTER TABLE \"%w\".\"%w_%s\" RENAME TO \"%w_%s_altered_%lld\"", t->schema,
                   t->name, suffix, t->name, suffix, (long long)number);
}

static int refuse_altered_content(table *t) {
    char *definition = definition_of(t, CONTENT);
    int rc = definition
                 ? vtab_failure(&t->base, SQLITE_CORRUPT_VTAB,
                                "the table %s_content, which holds the text of the index %s, "
                                "has been altered: make it %s again, and run 'rebuild'",
                                t->name, t->name, definition)
                 : SQLITE_NOMEM;
    sqlite3_free(definition);
    return rc;
}

int shadow_check(table *t) {
    shadow_state states[SHADOW_COUNT];
    TRY_SQL(read_states(t, states));
    if (states[CONTENT] >= ALTERED)
        return refuse_altered_content(t);
    for (shadow which = 0; which < SHADOW_COUNT; which++)
        if (states[which] >= ALTERED)
            return table_damaged(t, "one of its tables has been altered");
    return SQLITE_OK;
}

int shadow_create(table *t, id_kind kind, bool mend) {
    shadow_state states[SHADOW_COUNT] = {ABSENT};
    if (mend)
        TRY_SQL(read_states(t, states));
    if (states[CONTENT] >= ALTERED)
        return refuse_altered_content(t);
    for (shadow which = 0; which < SHADOW_COUNT; which++) {
        bool needed = which == KEYS ? kind == ID_MAPPED : which != CONTENT || !t->options.content;
        shadow_state state = states[which];
        /* Without a WHERE, SQLite clears a table in one step, which nothing can interrupt. */
        if (state == ALTERED || (state == INTACT && (which == KEYS || which == BLOCKS)))
            TRY_SQL(sql_run(t, "DELETE FROM \"%w\".\"%w_%s\" WHERE 1", t->schema, t->name,
                            shadows[which].suffix));
        if (state >= ALTERED)
            TRY_SQL(state == A_VIEW ? drop_shadow(t, which, state) : set_aside(t, which));
        if (state != INTACT && needed)
            TRY_SQL(create_shadow(t, which));
    }
    return SQLITE_OK;
}

/* Renames them, or drops them if `name` is NULL. */
static int alter_shadows(table *t, const char *name) {
    shadow_state states[SHADOW_COUNT];
    TRY_SQL(read_states(t, states));
    for (shadow which = 0; which < SHADOW_COUNT; which++) {
        const char *suffix = shadows[which].suffix;
        if (states[which] != ABSENT && !name)
            TRY_SQL(drop_shadow(t, which, states[which]));
        else if (states[which] != ABSENT && states[which] != A_VIEW)
            TRY_SQL(sql_run(t, "ALTER TABLE \"%w\".\"%w_%s\" RENAME TO \"%w_%s\"", t->schema,
                            t->name, suffix, name, suffix));
    }
    return SQLITE_OK;
}

int shadow_drop(table *t) {
    return alter_shadows(t, NULL);
}

int shadow_rename(table *t, const char *name) {
    return alter_shadows(t, name);
}

/* The config's numbers: the settings, and then these. */
enum { FORMAT = SETTING_COUNT, LAYOUT, ID_KIND, SOURCE_AGE, BUILDS, STALE, NUMBER_COUNT };

static const char *number_name(int number) {
    static const char *const names[] = {"format",     "layout", "id_kind",
                                        "source_age", "builds", "stale"};
    return number < SETTING_COUNT ? setting_name((setting)number) : names[number - SETTING_COUNT];
}

/* Leaves alone the numbers that are not there. */
static int read_numbers(table *t, int64_t *numbers) {
    sqlite3_stmt *s;
    TRY_SQL(sql_cached(t, SQL_CONFIG, &s));
    int rc;
    while ((rc = sql_step(t, s)) == SQLITE_ROW) {
        if (sqlite3_column_type(s, 1) != SQLITE_INTEGER)
            continue;
        const char *name = sql_text(s, 0);
        if (!name) {
            sqlite3_reset(s);
            return SQLITE_NOMEM;
        }
        for (int i = 0; i < NUMBER_COUNT; i++)
            if (strcmp(name, number_name(i)) == 0)
                numbers[i] = sqlite3_column_int64(s, 1);
    }
    return shadow_result(t, sql_done(rc));
}

int config_load(table *t, bool *newer) {
    shared_index *sh = t->inner->shared;
    int64_t numbers[NUMBER_COUNT];
    for (int i = 0; i < NUMBER_COUNT; i++)
        numbers[i] = -1;
    int rc = read_numbers(t, numbers);
    config loaded = {.id_kind = numbers[ID_KIND],
                     .source_age = numbers[SOURCE_AGE],
                     .builds = numbers[BUILDS] & INT32_MAX,
                     .stale = numbers[STALE]};
    bool sound = numbers[FORMAT] == TABLE_FORMAT && numbers[LAYOUT] == sh->layout &&
                 loaded.id_kind >= 0 && loaded.id_kind <= ID_MAPPED && loaded.stale >= 0;
    for (setting i = 0; i < SETTING_COUNT; i++) {
        bool allowed = setting_allows(i, numbers[i]);
        loaded.settings[i] = allowed ? numbers[i] : t->options.settings[i];
        sound = sound && allowed;
    }
    bool retune = memcmp(loaded.settings, sh->config.settings, sizeof loaded.settings) != 0;
    if (loaded.builds != sh->config.builds)
        sh->trees_known = false;
    sh->config = loaded;
    sh->tail_known = sh->tail_known && rc == SQLITE_OK && sound;
    if (retune)
        shared_tune(sh);
    *newer = numbers[FORMAT] > TABLE_FORMAT;
    if (rc == SQLITE_OK && *newer)
        return vtab_failure(&t->base, SQLITE_ERROR,
                            "the index %s has format %lld, which is newer than format %d of this "
                            "dynsa: upgrade the extension",
                            t->name, (long long)numbers[FORMAT], TABLE_FORMAT);
    return rc != SQLITE_OK || sound ? rc : table_damaged(t, "its config is wrong or incomplete");
}

static int set_text(table *t, const char *name, const char *value) {
    return shadow_result(t, sql_run(t, "REPLACE INTO \"%w\".\"%w_config\" VALUES(%Q,%Q)", t->schema,
                                    t->name, name, value));
}

int config_set(table *t, const char *name, int64_t value) {
    shared_index *sh = t->inner->shared;
    sh->written = true;
    sh->tail_known = false;
    sh->version++;
    return shadow_result(t, sql_run(t, "REPLACE INTO \"%w\".\"%w_config\" VALUES(%Q,%lld)",
                                    t->schema, t->name, name, (long long)value));
}

int config_mark_stale(table *t) {
    return config_set(t, number_name(STALE), true);
}

int config_update_source_age(table *t) {
    int64_t age = t->inner->source_age;
    bool same = age == t->inner->shared->config.source_age;
    return same ? SQLITE_OK : config_set(t, number_name(SOURCE_AGE), age);
}

int config_store(table *t) {
    const shared_index *sh = t->inner->shared;
    int64_t numbers[NUMBER_COUNT] = {[FORMAT] = TABLE_FORMAT,
                                     [LAYOUT] = sh->layout,
                                     [ID_KIND] = sh->config.id_kind,
                                     [SOURCE_AGE] = t->inner->source_age,
                                     [BUILDS] = sh->config.builds};
    memcpy(numbers, sh->config.settings, sizeof sh->config.settings);
    TRY_SQL(sql_run(t, "DELETE FROM \"%w\".\"%w_config\"", t->schema, t->name));
    for (int i = 0; i < NUMBER_COUNT; i++)
        TRY_SQL(config_set(t, number_name(i), numbers[i]));
    TRY_SQL(set_text(t, "unicode", fold_unicode_version()));
    return config_remember_source(t);
}

static int get_source_text(table *t, char **out) {
    sqlite3_stmt *s;
    TRY_SQL(sql_prepare(t, &s, "SELECT value FROM \"%w\".\"%w_config\" WHERE name='source'",
                        t->schema, t->name));
    int rc = sql_step(t, s);
    const char *text = rc == SQLITE_ROW ? sql_text(s, 0) : "";
    *out = text && sql_done(rc) == SQLITE_OK ? sqlite3_mprintf("%s", text) : NULL;
    sqlite3_finalize(s);
    TRY_SQL(sql_done(rc));
    return *out ? SQLITE_OK : SQLITE_NOMEM;
}

int config_remember_source(table *t) {
    if (!t->options.content)
        return SQLITE_OK;
    sqlite3_str *builder = sqlite3_str_new(t->db);
    sqlite3_str_appendf(builder, "\"%w\" ", t->inner->source.name);
    source_append_names(t, &t->inner->source, builder);
    char *names = sql_finish(builder), *stored = NULL;
    int rc = names ? get_source_text(t, &stored) : SQLITE_NOMEM;
    if (rc == SQLITE_OK && strcmp(names, stored) != 0)
        rc = set_text(t, "source", names);
    sqlite3_free(names);
    sqlite3_free(stored);
    return rc;
}

int config_recall_source(table *t, source *out) {
    char *stored = NULL;
    int rc = get_source_text(t, &stored);
    if (rc != SQLITE_OK)
        return sql_tolerate(t, rc);
    const char *rest = stored;
    char *name = token_name(&t->host->base, token_next(&rest));
    rc = name ? source_parse(t, name, rest, out) : SQLITE_NOMEM;
    sqlite3_free(name);
    sqlite3_free(stored);
    return rc;
}
