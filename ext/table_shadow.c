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

/* Not every index has `keys` and `content`, so a table of such a name may be the user's. */
static int shadow_exists(table *t, shadow which, int64_t *exists) {
    *exists = false;
    if (which == (t->options.content ? CONTENT : KEYS))
        return SQLITE_OK;
    return sql_integer(t, exists,
                       "SELECT 1 FROM \"%w\".sqlite_master WHERE type='table' AND "
                       "name='%q_%s' COLLATE NOCASE AND instr(sql,%Q)",
                       t->schema, t->name, shadows[which].suffix,
                       which == KEYS ? shadows[KEYS].definition : "(");
}

static int create_shadow(table *t, shadow which) {
    sqlite3_str *sql = sqlite3_str_new(t->db);
    sqlite3_str_appendf(sql, "CREATE TABLE \"%w\".\"%w_%s\"%s", t->schema, t->name,
                        shadows[which].suffix, shadows[which].definition);
    if (which == CONTENT) {
        for (int i = 0; i < t->options.column_count; i++)
            sqlite3_str_appendf(sql, ",c%d", i);
        sqlite3_str_appendall(sql, ")");
    }
    char *text = sql_finish(sql);
    int rc = text ? sql_run(t, "%s", text) : SQLITE_NOMEM;
    sqlite3_free(text);
    return rc;
}

int shadow_create(table *t, id_kind kind, bool mend) {
    for (shadow which = 0; which < SHADOW_COUNT; which++) {
        bool needed = which == KEYS ? kind == ID_MAPPED : which != CONTENT || !t->options.content;
        int64_t exists = false;
        if (mend)
            TRY_SQL(shadow_exists(t, which, &exists));
        if (!exists && needed)
            TRY_SQL(create_shadow(t, which));
        else if (exists && (which == KEYS || which == BLOCKS))
            TRY_SQL(sql_run(t, "DELETE FROM \"%w\".\"%w_%s\"", t->schema, t->name,
                            shadows[which].suffix));
    }
    return SQLITE_OK;
}

/* Renames them, or drops them if `name` is NULL. */
static int alter_shadows(table *t, const char *name) {
    for (shadow which = 0; which < SHADOW_COUNT; which++) {
        const char *suffix = shadows[which].suffix;
        int64_t exists;
        TRY_SQL(shadow_exists(t, which, &exists));
        if (exists)
            TRY_SQL(sql_run(t,
                            name ? "ALTER TABLE \"%w\".\"%w_%s\" RENAME TO \"%w_%s\""
                                 : "DROP TABLE \"%w\".\"%w_%s\"",
                            t->schema, t->name, suffix, name, suffix));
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
