#include "scenarios.h"

#include <stdio.h>

const layout layouts[] = {
    {"(id INTEGER PRIMARY KEY, a, b, tag UNIQUE)", "id", "content=docs, tiny=1, threads=1", false},
    {"(id TEXT PRIMARY KEY, a, b, tag UNIQUE) WITHOUT ROWID", "id",
     "content=docs, tiny=1, buffer=0", false},
    {"(a, b, tag); CREATE UNIQUE INDEX tags ON docs(tag + 0)", "rowid",
     "content=docs, fold=accents", false},
    {NULL, "rowid", "tag UNINDEXED, tiny=1, threads=2", false},
    {NULL, "rowid", "tag UNINDEXED, buffer=0, fold=none", false},
    {"(id TEXT NOT NULL UNIQUE, a, b, tag UNIQUE)", "id", "content=docs, content_rowid=id", true}};

const size_t layout_count = COUNT_OF(layouts);

/* Sets of layouts. */
enum {
    KEYLESS = 1 << 2,
    TINY_OWN_TEXT = 1 << 3,
    OWN_TEXT = 1 << 4,
    UTF16 = 1 << 5,
    ALL = (1 << COUNT_OF(layouts)) - 1,
    SOURCES = ALL & ~(TINY_OWN_TEXT | OWN_TEXT),
    /* For what reads no tree: one of each set of shadow tables and triggers. */
    SCHEMAS = KEYLESS | OWN_TEXT | UTF16,
    /* For what needs no index. */
    ENCODINGS = OWN_TEXT | UTF16
};

#define NUMBERS(first, last)                                                                       \
    "WITH n(i) AS (VALUES (" #first ") UNION ALL SELECT i + 1 FROM n WHERE i < " #last ") "
/* Short, as a trial costs time by the byte. Every fourth value is long enough to be edited. */
#define ADD_ROWS(first, last)                                                                      \
    NUMBERS(first, last)                                                                           \
    "INSERT INTO @(#, a, b, tag) SELECT i, CASE i % 4 WHEN 0 THEN 'Größe ' || i || ' red kite' " \
    "WHEN 1 THEN 'red' ELSE i END, iif(i % 12 = 3, x'72656400', iif(i % 6 = 4, 27, NULL)), i "     \
    "FROM n;"
#define INSERT "INSERT INTO @(#, a, b, tag) VALUES (90, 'a red déer', 1.5, 90);"
#define EDIT "UPDATE @ SET a = 'A' || a || 's' WHERE # = 4;"
#define SEARCH "SELECT count(*) FROM idx('red');"
#define COMMAND(text) "INSERT INTO idx(idx) VALUES ('" text "');"
/* A failure may leave the transaction open. The test then commits it. */
#define AFTER_A_WRITE(sql) "BEGIN; DELETE FROM @ WHERE # = 1;" sql "COMMIT;"
#define ON(layouts, sql)                                                                           \
    { sql, layouts, false }
#define REFUSED_ON(layouts, sql)                                                                   \
    { sql, layouts, true }
#define WRITE_ON(layouts, sql) ON(layouts, sql), ON(layouts, AFTER_A_WRITE(sql))
#define WRITE(sql) WRITE_ON(ALL, sql)
#define QUERY(sql) ON(ALL, "SELECT " sql ";")
#define FUNCTION(sql) ON(ENCODINGS, "SELECT " sql ";")
#define BAD_CALL(sql) REFUSED_ON(ENCODINGS, "SELECT " sql ";")
#define SQUARES(count) "(" NUMBERS(1, count) "SELECT group_concat(i * i, '') FROM n)"

const scenario scenarios[] = {
    WRITE("CREATE VIRTUAL TABLE other USING dynsa(a, b, $);"), WRITE(INSERT),
    WRITE(ADD_ROWS(40, 54)), WRITE(EDIT),
    WRITE("UPDATE @ SET a = 'x' || a, b = NULL WHERE tag % 2 = 0 OR tag < 9;"),
    WRITE("UPDATE @ SET # = 77 WHERE # = 5;"), WRITE("DELETE FROM @ WHERE # = 6;"),
    WRITE("DELETE FROM @;"), WRITE("REPLACE INTO @(#, a, tag) VALUES (7, 'in the way of red', 8);"),
    WRITE("INSERT OR IGNORE INTO @(#, a, tag) VALUES (7, 'red', 7), (92, 'red', 92);"),
    WRITE_ON(SOURCES,
             "INSERT INTO @(#, a, tag) VALUES (91, 'red', 9) ON CONFLICT DO UPDATE SET a = 1;"),
    REFUSED_ON(ALL, AFTER_A_WRITE("INSERT INTO @(#, a, tag) VALUES (92, 'red', 92), (7, 7, 7);")),
    WRITE(COMMAND("rebuild")), WRITE(COMMAND("optimize")), WRITE(COMMAND("integrity-check")),
    WRITE(COMMAND("buffer=1")),
    ON(SCHEMAS, COMMAND("optimize=1") COMMAND("buffer=0") COMMAND("cache_mb=1")),
    WRITE_ON(SCHEMAS, "ALTER TABLE idx RENAME TO other;"), WRITE("DROP TABLE idx;"),
    WRITE_ON(SOURCES, "ALTER TABLE docs ADD more;" INSERT),
    ON(SOURCES, AFTER_A_WRITE("CREATE UNIQUE INDEX texts ON docs(tag, a);" INSERT)),
    ON(SCHEMAS, "PRAGMA writable_schema = RESET;" SEARCH),
    ON(ALL, AFTER_A_WRITE(EDIT SEARCH INSERT SEARCH)),
    ON(ALL, AFTER_A_WRITE("SAVEPOINT s;" ADD_ROWS(40, 54) SEARCH "ROLLBACK TO s;" SEARCH)),
    ON(ALL, "UPDATE @ SET a = replace(a, ' red ', ' very red ') WHERE # = 12;"),
    ON(ALL, "BEGIN;" EDIT SEARCH "ROLLBACK;" SEARCH),
    ON(ALL, "UPDATE @ SET b = dynsa_count('idx', 'kite') "
            "WHERE # IN (SELECT id FROM dynsa_find('idx', 27));"),

    QUERY("*, dynsa_key FROM idx('röß') ORDER BY rowid DESC"),
    QUERY("*, (SELECT b FROM idx WHERE rowid = 3), (SELECT a FROM idx WHERE dynsa_key = 4) "
          "FROM idx"),
    QUERY("rowid, rank * 1e6 FROM idx('kite 1 -6', 'words') ORDER BY rank, rowid"),
    /* Too many ids to sort by insertion, close together and far apart. */
    ON(OWN_TEXT, ADD_ROWS(40, 70) "SELECT rowid FROM idx WHERE idx IN ('e', 4, 5) ORDER BY 1;"
                                  "UPDATE @ SET # = 1 << 40 WHERE # = 4;"
                                  "SELECT rowid FROM idx WHERE idx IN ('e', 4, 5) ORDER BY 1;"),
    QUERY("rowid FROM idx WHERE a LIKE '%ö_e 1%' OR a GLOB '*8 red*' ORDER BY 1"),
    QUERY("rowid FROM idx WHERE idx IN ('27', 12) AND NOT b MATCH 4 ORDER BY 1"),
    QUERY("dynsa_highlight(idx, 0, '[', ']'), dynsa_snippet(idx, -1, '[', ']', '~', 5, 'html') "
          "FROM idx('e') ORDER BY rowid"),
    QUERY("dynsa_highlight(idx, 1, 0, 1, 'html'), dynsa_snippet(idx, 0, 0, 1, 2.5, '9') "
          "FROM idx('27 red', 'words') ORDER BY rowid"),
    QUERY("dynsa_count('main.idx', 'red'), dynsa_stats('idx') ->> 'text_bytes', dynsa_version()"),
    QUERY("* FROM dynsa_find('idx', 'e 1') ORDER BY 1, 2, 3"),
    QUERY("sum(lcp), sum(pos), sum(bwt), max(suffix), max(id), max(col) "
          "FROM dynsa_suffixes('idx')"),
    QUERY("s.lcp, t.rank FROM dynsa_suffixes('idx') s, dynsa_suffixes('idx') t "
          "WHERE s.rank = 9 AND t.id = 4 AND t.col = 'a' AND t.pos = 2"),
    QUERY("* FROM dynsa_repeats('idx', 4) ORDER BY 1"),
    QUERY("* FROM dynsa_overlaps('idx', 'GRÖSSE 12 red', 4) ORDER BY 1, 2, 3, 4"),

    FUNCTION("dynsa_expand(dynsa_recode('é' || " SQUARES(60) "))"),
    FUNCTION("dynsa_expand(dynsa_recode(zeroblob(40), 'random', '5', 7)), dynsa_recode(1212.12)"),
    FUNCTION("* FROM dynsa_rules(dynsa_recode(" SQUARES(60) ", 'longest', 3))"),
    /* On a text written twice, this plan goes over to lists of pairs. */
    FUNCTION("* FROM dynsa_recode_suffixes(replace('..', '.', " SQUARES(160) "), 'frequent')"),
    FUNCTION("* FROM dynsa_recode_suffixes('GAAGAAGC', '[{\"word\": \"GA\", \"at\": [1]}, "
             "[1, \"A\"], \"AG\"]', 3, 1)"),
    FUNCTION("* FROM dynsa_window(" SQUARES(200) ", 300, '50', 12)"),
    FUNCTION("* FROM dynsa_window(zeroblob(60), 40, 1, x'0000')"),
    FUNCTION("* FROM dynsa_lz77(" SQUARES(200) ", 100)"),

    /* The words of a refusal take memory too. */
    REFUSED_ON(SCHEMAS, "CREATE VIRTUAL TABLE other USING dynsa(a, $, fold=wrong);"),
    REFUSED_ON(UTF16, "CREATE VIRTUAL TABLE other USING dynsa(missing, $);"),
    REFUSED_ON(SCHEMAS, COMMAND("wrong")), REFUSED_ON(UTF16, "DELETE FROM idx;"),
    BAD_CALL("* FROM idx('red', 'wrong')"),
    BAD_CALL("dynsa_highlight(idx, 9, '[', ']') FROM idx('red')"),
    BAD_CALL("dynsa_count('missing', 'red')"), BAD_CALL("* FROM dynsa_find('idx')"),
    BAD_CALL("* FROM dynsa_repeats('idx', 'wrong')"),
    BAD_CALL("dynsa_recode('abab', '[\"ab\", [7]]')"),
    BAD_CALL("dynsa_expand('{\"type\": \"text\", \"start\": [1], \"rules\": [[1]]}')"),
    BAD_CALL("* FROM dynsa_window('abab', 0, 1)")};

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
    execute(db, layout_fill_in(l, ADD_ROWS(1, 12) COMMAND("rebuild")));
    execute(db, layout_fill_in(l, "UPDATE @ SET a = a || '!' WHERE # = 8;"
                                  "DELETE FROM @ WHERE # = 10;" ADD_ROWS(13, 19)));
    execute(db, layout_fill_in(l, "UPDATE @ SET a = '¡' || a WHERE # = 3;" ADD_ROWS(20, 20)));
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
