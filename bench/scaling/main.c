/* What ten times the text costs each operation, on the worst texts, and how long each can keep the
 * progress handler waiting. All times are processor time.
 *
 * Arguments: the larger size in MB (2), and the one text to run. */
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "../common/measure.h"

enum { GROWTH = 10, PATTERN_CHARACTERS = 8, LEAST_MEMORY = 256 << 10 };
static const double LEAST_SECONDS = 0.001;

/* A text is one value, unless it has `row_bytes`. Without a `unit` it is a Fibonacci string. */
static const struct text {
    const char *name, *unit;
    size_t row_bytes;
    bool is_file;
} texts[] = {{"English", "english.txt", 200, true},
             {"One letter", "a", 0, false},
             {"Period 5", "abaca", 0, false},
             {"Fibonacci", NULL, 0, false},
             {"One ß", "ß", 0, false},
             {"Equal rows", "one line like others", 20, false}};

#define COMMAND(text) "INSERT INTO idx(idx) VALUES ('" text "')"
#define INSERT "INSERT INTO docs SELECT * FROM texts"
#define UPDATE                                                                                     \
    "UPDATE docs SET body = substr(body, 1, length(body) / 2) || 'edit' || "                       \
    "substr(body, length(body) / 2)"

/* In this order; those without a name only prepare the next. ?1 is the start of the first value,
 * and ?2 its first half. */
static const struct operation {
    const char *name, *sql;
} operations[] = {
    {NULL, INSERT},
    {"Build", "CREATE VIRTUAL TABLE idx USING dynsa(body, content=docs)"},
    {"MATCH", "SELECT count(*) FROM idx(?1)"},
    {"MATCH, half a value", "SELECT count(*) FROM idx(?2)"},
    {"LIKE", "SELECT count(*) FROM idx WHERE body LIKE '%' || ?1 || '_%'"},
    {"Words, ranked", "SELECT sum(rank) FROM idx(?1 || ' ' || ?2 || ' -zz', 'words')"},
    {"Count", "SELECT dynsa_count('idx', ?1), dynsa_count('idx', ?2)"},
    {"Find", "SELECT sum(pos) FROM dynsa_find('idx', ?1)"},
    {"Find, half a value", "SELECT sum(pos) FROM dynsa_find('idx', ?2)"},
    {"Highlight", "SELECT dynsa_highlight(idx, 0, '[', ']') FROM idx(?1) WHERE idx MATCH ?2"},
    {"Snippet", "SELECT dynsa_snippet(idx, 0, '[', ']', '~', 60) FROM idx(?1)"},
    {"Integrity check", COMMAND("integrity-check")},
    {"Update", UPDATE},
    {NULL, "INSERT INTO docs SELECT -id, body FROM texts; DELETE FROM docs WHERE id % 8 = 0"},
    {"Optimize", COMMAND("optimize")},
    {"Delete", "DELETE FROM docs WHERE id > 0"},
    {"Insert", INSERT},
    {NULL, "DELETE FROM docs;" COMMAND("buffer=0")},
    {"Insert, `buffer=0`", INSERT},
    {"Update, `buffer=0`", UPDATE},
    {NULL, "INSERT INTO docs VALUES (0, 'stays')"},
    {"Delete, `buffer=0`", "DELETE FROM docs WHERE id > 0"}};

typedef struct cost {
    double seconds, longest_gap;
    int64_t bytes;
} cost;

static double seconds_on(clockid_t clock) {
    struct timespec time;
    clock_gettime(clock, &time);
    return (double)time.tv_sec + (double)time.tv_nsec * 1e-9;
}

typedef struct gaps {
    double last_look, last_call, longest;
} gaps;

/* The processor's clock is slow to read, so it is read once a millisecond at most. */
static int on_progress(void *context) {
    gaps *g = context;
    double wall = now();
    if (wall - g->last_look < 0.001)
        return 0;
    double spent = seconds_on(CLOCK_THREAD_CPUTIME_ID);
    *g = (gaps){wall, spent, MAX(g->longest, spent - g->last_call)};
    return 0;
}

static void check(sqlite3 *db, int rc) {
    if (rc != SQLITE_OK)
        die("%s", sqlite3_errmsg(db));
}

static buffer make_text(const struct text *t, const char *corpora, size_t length) {
    buffer text = t->is_file ? read_file(corpora, t->unit) : (buffer){0};
    const char *unit = t->unit ? t->unit : "ab";
    if (!t->is_file)
        must(buffer_append(&system_host, &text, unit, strlen(unit)));
    /* Appending a Fibonacci string's forerunner, which is a prefix of it, gives the next. */
    for (size_t forerunner = 1; text.length < length;) {
        size_t more = t->unit ? text.length : forerunner;
        must(buffer_reserve(&system_host, &text, more));
        memcpy(text.bytes + text.length, text.bytes, more);
        forerunner = text.length;
        text.length += more;
    }
    text.length = length;
    return text;
}

static sqlite3 *open_with_text(const char *extension, span text, size_t row_bytes) {
    sqlite3 *db;
    sqlite3_stmt *insert;
    if (sqlite3_open("", &db) != SQLITE_OK || sqlite3_enable_load_extension(db, 1) != SQLITE_OK ||
        sqlite3_load_extension(db, extension, NULL, NULL) != SQLITE_OK)
        die("cannot load %s", extension);
    check(db,
          sqlite3_exec(db,
                       "PRAGMA cache_size = 16; CREATE TABLE docs(id INTEGER PRIMARY KEY, body);"
                       "CREATE TABLE texts(id INTEGER PRIMARY KEY, body); BEGIN",
                       NULL, NULL, NULL));
    check(db, sqlite3_prepare_v2(db, "INSERT INTO texts(body) VALUES (?)", -1, &insert, NULL));
    for (size_t at = 0; at + row_bytes <= text.length; at += row_bytes) {
        sqlite3_bind_text(insert, 1, (const char *)text.bytes + at, (int)row_bytes, SQLITE_STATIC);
        sqlite3_step(insert);
        check(db, sqlite3_reset(insert));
    }
    sqlite3_finalize(insert);
    check(db, sqlite3_exec(db, "COMMIT", NULL, NULL, NULL));
    return db;
}

static cost measure(sqlite3 *db, const char *sql, span value) {
    sqlite3_stmt *s;
    check(db, sqlite3_prepare_v2(db, sql, -1, &s, NULL));
    sqlite3_bind_text(s, 1, (const char *)value.bytes, PATTERN_CHARACTERS, SQLITE_STATIC);
    sqlite3_bind_text(s, 2, (const char *)value.bytes, (int)(value.length / 4 * 2), SQLITE_STATIC);
    gaps g = {.last_call = seconds_on(CLOCK_THREAD_CPUTIME_ID)};
    sqlite3_progress_handler(db, 10, on_progress, &g);
    int64_t bytes = sqlite3_memory_used();
    sqlite3_memory_highwater(true);
    double start = seconds_on(CLOCK_PROCESS_CPUTIME_ID);
    while (sqlite3_step(s) == SQLITE_ROW)
        continue;
    check(db, sqlite3_finalize(s));
    g.last_look = 0;
    on_progress(&g);
    sqlite3_progress_handler(db, 0, NULL, NULL);
    return (cost){seconds_on(CLOCK_PROCESS_CPUTIME_ID) - start, g.longest,
                  sqlite3_memory_highwater(false) - bytes};
}

static void run_all(const char *extension, const char *corpora, const struct text *t, size_t length,
                    cost *costs) {
    buffer text = make_text(t, corpora, length);
    span value = {text.bytes, t->row_bytes ? t->row_bytes : length};
    sqlite3 *db = open_with_text(extension, buffer_span(&text), value.length);
    for (size_t i = 0; i < COUNT_OF(operations); i++) {
        if (operations[i].name)
            costs[i] = measure(db, operations[i].sql, value);
        else
            check(db, sqlite3_exec(db, operations[i].sql, NULL, NULL, NULL));
    }
    check(db, sqlite3_close(db));
    buffer_free(&system_host, &text);
}

int main(int argc, char **argv) {
    if (argc < 3 || argc > 5)
        die("usage: %s EXTENSION CORPORA [MEGABYTES [TEXT]]", argv[0]);
    size_t length = (argc > 3 ? strtoul(argv[3], NULL, 10) : 2) * 1000000;
    if (length == 0)
        die("MEGABYTES must be a whole number, 1 or more");
    puts("| Text | Operation | ms | Times a tenth's | MB | Times a tenth's | Longest gap, ms |\n"
         "|---|---|--:|--:|--:|--:|--:|");
    for (const struct text *t = texts; t < texts + COUNT_OF(texts); t++) {
        if (argc > 4 && strcmp(argv[4], t->name) != 0)
            continue;
        cost small[COUNT_OF(operations)], large[COUNT_OF(operations)];
        run_all(argv[1], argv[2], t, length / GROWTH, small);
        run_all(argv[1], argv[2], t, length, large);
        for (size_t i = 0; i < COUNT_OF(operations); i++)
            if (operations[i].name)
                printf("| %s | %s | %.1f | %.1f | %.1f | %.1f | %.0f |\n", t->name,
                       operations[i].name, large[i].seconds * 1e3,
                       large[i].seconds / MAX(small[i].seconds, LEAST_SECONDS),
                       (double)large[i].bytes / 1e6,
                       (double)large[i].bytes / (double)MAX(small[i].bytes, LEAST_MEMORY),
                       large[i].longest_gap * 1e3);
        fflush(stdout);
    }
    return 0;
}
