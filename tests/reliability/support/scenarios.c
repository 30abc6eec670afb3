#include "scenarios.h"

#include <stdio.h>

const layout layouts[] = {
    {"(id INTEGER PRIMARY KEY, a, b, tag UNIQUE)", "id", "content=docs, tiny=1, threads=1"},
    {"(id TEXT PRIMARY KEY, a, b, tag UNIQUE) WITHOUT ROWID", "id",
     "content=docs, tiny=1, buffer=0"},
    {"(a, b, tag); CREATE UNIQUE INDEX tags ON docs(tag + 0)", "rowid",
     "content=docs, fold=accents"},
    {NULL, "rowid", "tag UNINDEXED, tiny=1, threads=2"},
    {NULL, "rowid", "tag UNINDEXED, buffer=0, fold=none"}};

const size_t layout_count = COUNT_OF(layouts);

#define NUMBERS(first, last)                                                                       \
    "WITH n(i) AS (VALUES (" #first ") UNION ALL SELECT i + 1 FROM n WHERE i < " #last ") "
#define ADD_ROWS(first, last)                                                                      \
    NUMBERS(first, last)                                                                           \
    "INSERT INTO @(#, a, b, tag) SELECT i, 'Größe ' || (i * i * i) || ' red kite', "             \
    "iif(i % 3, i, x'72656400'), i FROM n;"
#define INSERT "INSERT INTO @(#, a, b, tag) VALUES (90, 'a red déer', 1.5, 90);"
#define EDIT "UPDATE @ SET a = replace(a, ' red ', ' very red ') WHERE # = 4;"
#define SEARCH "SELECT count(*) FROM idx('red');"
#define COMMAND(text) "INSERT INTO idx(idx) VALUES ('" text "');"
/* A failure may leave the transaction open. The test then commits it. */
#define AFTER_A_WRITE(sql) "BEGIN; DELETE FROM @ WHERE # = 1;" sql "COMMIT;"
#define ALONE_AND_AFTER_A_WRITE(sql, needs_source)                                                 \
    {sql, needs_source}, {                                                                         \
        AFTER_A_WRITE(sql), needs_source                                                           \
    }
#define WRITE(sql) ALONE_AND_AFTER_A_WRITE(sql, false)
#define SOURCE_WRITE(sql) ALONE_AND_AFTER_A_WRITE(sql, true)
#define QUERY(sql)                                                                                 \
    { "SELECT " sql ";", false }

const scenario scenarios[] = {
    WRITE("CREATE VIRTUAL TABLE other USING dynsa(a, b, $);"),
    WRITE(INSERT),
    WRITE(ADD_ROWS(40, 60)),
    WRITE(EDIT),
    WRITE("UPDATE @ SET a = 'x' || a, b = NULL WHERE tag % 2;"),
    WRITE("UPDATE @ SET # = 77 WHERE # = 5;"),
    WRITE("DELETE FROM @ WHERE # = 6;"),
    WRITE("DELETE FROM @;"),
    WRITE("REPLACE INTO @(#, a, tag) VALUES (7, 'in the way of red', 8);"),
    SOURCE_WRITE("INSERT INTO @(#, a, tag) VALUES (91, 'red', 9) ON CONFLICT DO UPDATE SET a = 1;"),
    WRITE(COMMAND("rebuild")),
    WRITE(COMMAND("optimize")),
    WRITE(COMMAND("integrity-check")),
    WRITE(COMMAND("buffer=1")),
    WRITE("ALTER TABLE idx RENAME TO other;"),
    WRITE("DROP TABLE idx;"),
    SOURCE_WRITE("ALTER TABLE docs ADD more;" INSERT),
    {AFTER_A_WRITE("CREATE UNIQUE INDEX texts ON docs(a);" INSERT), true},
    {AFTER_A_WRITE(EDIT SEARCH INSERT SEARCH), false},
    {AFTER_A_WRITE("SAVEPOINT s;" ADD_ROWS(40, 60) SEARCH "ROLLBACK TO s;" SEARCH), false},
    {"BEGIN;" EDIT SEARCH "ROLLBACK;" SEARCH, false},
    {"UPDATE @ SET b = dynsa_count('idx', 'kite') WHERE # IN (SELECT id FROM dynsa_find('idx', "
     "27));",
     false},
    QUERY("*, dynsa_key FROM idx('röß') ORDER BY rowid DESC"),
    QUERY("rowid, rank * 1e6 FROM idx('kite 1 -2', 'words') ORDER BY rank, rowid"),
    QUERY("rowid FROM idx WHERE a LIKE '%ö_e 1%' OR a GLOB '*9 red*' ORDER BY 1"),
    QUERY("rowid FROM idx WHERE idx IN ('27', 64) AND NOT b MATCH 4 ORDER BY 1"),
    QUERY("dynsa_highlight(idx, 0, '[', ']'), dynsa_snippet(idx, -1, '[', ']', '~', 5, 'html') "
          "FROM idx('27') ORDER BY rowid"),
    QUERY("dynsa_count('main.idx', 'red'), dynsa_stats('idx') ->> 'text_bytes', dynsa_version()"),
    QUERY("* FROM dynsa_find('idx', 'e 1') ORDER BY 1, 2, 3"),
    QUERY("sum(lcp), sum(pos), max(suffix), max(id) FROM dynsa_suffixes('idx')"),
    QUERY("* FROM dynsa_repeats('idx', 4) ORDER BY 1"),
    QUERY("* FROM dynsa_overlaps('idx', 'GRÖSSE 27 red', 6) ORDER BY 1, 2, 3, 4")};

const size_t scenario_count = COUNT_OF(scenarios);

const char *layout_fill_in(const layout *l, const char *sql) {
    static char filled[4096];
    size_t length = 0;
    for (; *sql; sql++) {
        const char *part = *sql == '@'   ? (l->source ? "docs" : "idx")
                           : *sql == '#' ? l->key
                           : *sql == '$' ? l->options
                                         : (char[]){*sql, 0};
        length += (size_t)snprintf(filled + length, sizeof filled - length, "%s", part);
        require(length < sizeof filled, "the SQL is too long");
    }
    return filled;
}

void layout_create(sqlite3 *db, const layout *l) {
    if (l->source) {
        char *sql = sqlite3_mprintf("CREATE TABLE docs%s", l->source);
        execute(db, sql);
        sqlite3_free(sql);
    }
    execute(db, layout_fill_in(l, "CREATE VIRTUAL TABLE idx USING dynsa(a, b, $);"));
    execute(db, layout_fill_in(l, ADD_ROWS(1, 20) COMMAND("rebuild")));
    execute(db, layout_fill_in(l, "UPDATE @ SET a = a || '!' WHERE # = 2;"
                                  "DELETE FROM @ WHERE # = 10;" ADD_ROWS(21, 28)));
    execute(db, layout_fill_in(l, "UPDATE @ SET a = '¡' || a WHERE # = 3;" ADD_ROWS(29, 29)));
}

static void mix_rows(sqlite3 *db, uint64_t *hash, const char *format, const char *name) {
    char *text = sqlite3_mprintf(format, name, name);
    const char *sql = text;
    require(run_next(db, &sql, hash) == SQLITE_OK, "%s: %s", text, sqlite3_errmsg(db));
    sqlite3_free(text);
}

static void verify_index(sqlite3 *db, const layout *l, const char *name, uint64_t *state) {
    uint64_t found = 0, scanned = 0;
    mix_rows(db, &found, "SELECT dynsa_key, a FROM %s WHERE a MATCH 'red' ORDER BY 1", name);
    mix_rows(db, &scanned,
             layout_fill_in(l, "SELECT #, a FROM %s WHERE instr(a, 'red') ORDER BY 1"),
             l->source ? "docs" : name);
    require(found == scanned, "%s finds other rows than a scan", name);
    mix_rows(db, state, "INSERT INTO %s(%s) VALUES ('integrity-check')", name);
    mix_rows(db, state, "SELECT dynsa_key, * FROM %s ORDER BY 1", name);
    mix_rows(db, state, "SELECT value FROM %s_config WHERE name = 'buffer'", name);
}

uint64_t layout_verify(sqlite3 *db, const layout *l) {
    uint64_t state = 0;
    mix_rows(db, &state, "SELECT name, sql FROM sqlite_schema WHERE type <> 'trigger' ORDER BY 1",
             NULL);
    if (l->source)
        mix_rows(db, &state, layout_fill_in(l, "SELECT #, * FROM %s ORDER BY 1"), "docs");
    if (integer_of(db, "SELECT count(*) FROM sqlite_schema WHERE name = 'idx'"))
        verify_index(db, l, "idx", &state);
    if (integer_of(db, "SELECT count(*) FROM sqlite_schema WHERE name = 'other'"))
        verify_index(db, l, "other", &state);
    return state;
}
