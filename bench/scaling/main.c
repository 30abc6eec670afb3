/* What ten times the text costs each function and each write, on the worst texts, and how long each
 * can keep the progress handler waiting. All times are processor time. Memory is the peak of
 * SQLite's allocator, with what earlier operations have left there for reuse.
 *
 * Arguments: the larger size in MB (2), the one text to run or "all", and "index" or "values" for
 * only the operations that need an index, or only the others. */
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "../common/measure.h"
#include "../common/table.h"
#include "steps.h"
#include "texts.h"

enum { GROWTH = 10, PATTERN_BYTES = 8 };
static const double LEAST_SECONDS = 0.001;

#define COMMAND(text) "INSERT INTO idx(idx) VALUES ('" text "')"
#define INSERT "INSERT INTO docs SELECT * FROM texts"
#define UPDATE                                                                                     \
    "UPDATE docs SET body = substr(body, 1, length(body) / 2) || 'edit' || "                       \
    "substr(body, length(body) / 2)"

/* Those without a name only prepare the next. ?1 is the start of the first value, ?2 its first
 * half, ?3 the whole text, and ?4 a quarter of its bytes. */
typedef struct operation {
    const char *name, *sql;
} operation;

static const operation on_an_index[] = {
    {NULL, INSERT},
    {"Build", "CREATE VIRTUAL TABLE idx USING dynsa(body, content=docs)"},
    {"MATCH", "SELECT count(*) FROM idx(?1)"},
    {"MATCH, half a value", "SELECT count(*) FROM idx(?2)"},
    {"NOT MATCH", "SELECT count(*) FROM idx WHERE NOT body MATCH ?2"},
    {"LIKE", "SELECT count(*) FROM idx WHERE body LIKE '%' || ?1 || '_%'"},
    {"Words, ranked", "SELECT sum(rank) FROM idx(?1 || ' \"' || ?2 || '\" -zzqq', 'words')"},
    {"Count", "SELECT dynsa_count('idx', ?1), dynsa_count('idx', ?2)"},
    {"Find", "SELECT pos FROM dynsa_find('idx', ?1)"},
    {"Find, half a value", "SELECT pos FROM dynsa_find('idx', ?2)"},
    {"Highlight", "SELECT dynsa_highlight(idx, 0, '[', ']') FROM idx(?1) WHERE idx MATCH ?2"},
    {"Snippet", "SELECT dynsa_snippet(idx, 0, '[', ']', '~', 60) FROM idx(?1)"},
    {"Stats", "SELECT dynsa_stats('idx')"},
    {"Suffixes", "SELECT id, pos, lcp, bwt, length(suffix) FROM dynsa_suffixes('idx')"},
    {"Suffixes, one position",
     "SELECT rank FROM dynsa_suffixes('idx') WHERE id = 1 AND col = 'body' AND pos = 9"},
    {"Repeats", "SELECT length, occurrences, rows FROM dynsa_repeats('idx', 1)"},
    {"Overlaps", "SELECT pos FROM dynsa_overlaps('idx', ?2, max(length(?2) / 100, 10))"},
    {"Integrity check", COMMAND("integrity-check")},
    {"Update", UPDATE},
    {NULL, "INSERT INTO docs SELECT -id, body FROM texts; DELETE FROM docs WHERE id % 8 = 0"},
    {"Optimize", COMMAND("optimize")},
    {"Delete", "DELETE FROM docs WHERE id > 0"},
    {"Insert", INSERT},
    {"Rebuild", COMMAND("rebuild")},
    {NULL, "DELETE FROM docs;" COMMAND("buffer=0")},
    {"Insert, `buffer=0`", INSERT},
    {"Update, `buffer=0`", UPDATE},
    {NULL, "INSERT INTO docs VALUES (0, 'stays')"},
    {"Delete, `buffer=0`", "DELETE FROM docs WHERE id > 0"},
    {0}};

static const operation on_a_value[] = {
    {"Recode, `compress`", "CREATE TABLE grammars AS SELECT dynsa_recode(?3) AS json"},
    {"Recode, `longest`", "SELECT dynsa_recode(?3, 'longest')"},
    {"Recode, `frequent`", "SELECT dynsa_recode(?3, 'frequent')"},
    {"Recode, `random`", "SELECT dynsa_recode(?3, 'random')"},
    {"Recoded suffixes", "SELECT pos, lcp FROM dynsa_recode_suffixes(?3, 'longest', 10)"},
    {"Expand", "SELECT dynsa_expand(json) FROM grammars"},
    {"Rules", "SELECT uses, text FROM grammars, dynsa_rules(json)"},
    {"Window", "SELECT sa, hits FROM dynsa_window(?3, ?4, ?4 / 3 | 1, ?1)"},
    {"LZ77", "SELECT length FROM dynsa_lz77(?3, ?4)"},
    {0}};

static const struct group {
    const char *name;
    const operation *operations;
} groups[] = {{"index", on_an_index}, {"values", on_a_value}};

typedef struct cost {
    double seconds, longest_gap, bytes, steps, rows;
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

static cost measure(sqlite3 *db, const char *sql, span text, size_t row_bytes) {
    sqlite3_stmt *s;
    const size_t lengths[] = {PATTERN_BYTES, row_bytes / 4 * 2, text.length};
    check(db, sqlite3_prepare_v2(db, sql, -1, &s, NULL));
    for (int i = 0; i < (int)COUNT_OF(lengths); i++)
        sqlite3_bind_text(s, i + 1, (const char *)text.bytes, (int)lengths[i], SQLITE_STATIC);
    sqlite3_bind_int64(s, 4, (int64_t)text.length / 4);
    gaps g = {.last_call = seconds_on(CLOCK_THREAD_CPUTIME_ID)};
    sqlite3_progress_handler(db, 10, on_progress, &g);
    sqlite3_memory_highwater(true);
    uint64_t steps = steps_taken();
    double start = cpu_seconds(), rows = 0;
    while (sqlite3_step(s) == SQLITE_ROW)
        rows++;
    check(db, sqlite3_finalize(s));
    g.last_look = 0;
    on_progress(&g);
    sqlite3_progress_handler(db, 0, NULL, NULL);
    return (cost){cpu_seconds() - start, g.longest, (double)sqlite3_memory_highwater(false),
                  (double)(steps_taken() - steps), rows};
}

typedef struct setup {
    const char *extension;
    span english;
    size_t length;
} setup;

static void run_all(const setup *s, const text_kind *kind, const operation *operations,
                    size_t length, cost *costs) {
    uint8_t *bytes = host_alloc(&system_host, length, 1);
    must(bytes ? STATUS_OK : STATUS_NO_MEMORY);
    kind->write(kind, s->english, bytes, length);
    span text = {bytes, length};
    size_t row_bytes = kind->row_bytes ? kind->row_bytes : length;
    sqlite3 *db = open_with_text(s->extension, text, row_bytes);
    for (size_t i = 0; operations[i].sql; i++) {
        if (operations[i].name)
            costs[i] = measure(db, operations[i].sql, text, row_bytes);
        else
            check(db, sqlite3_exec(db, operations[i].sql, NULL, NULL, NULL));
    }
    check(db, sqlite3_close(db));
    host_free(&system_host, bytes);
}

static void report(const setup *s, const text_kind *kind, const operation *operations) {
    cost smaller[COUNT_OF(on_an_index)] = {0}, larger[COUNT_OF(on_an_index)] = {0};
    _Static_assert(COUNT_OF(on_an_index) >= COUNT_OF(on_a_value), "room for either group");
    run_all(s, kind, operations, s->length / GROWTH, smaller);
    run_all(s, kind, operations, s->length, larger);
    for (size_t i = 0; operations[i].sql; i++) {
        const cost *a = &smaller[i], *b = &larger[i];
        if (operations[i].name)
            printf("| %s | %s | %.1f | %.1f | %.2f | %.1f | %.1f | %.1f | %.0f | %.1f | %.0f |\n",
                   kind->name, operations[i].name, b->seconds * 1e3,
                   b->seconds / MAX(a->seconds, LEAST_SECONDS), b->steps / 1e6,
                   b->steps / MAX(a->steps, 1), b->bytes / 1e6, b->bytes / a->bytes, b->rows,
                   b->rows / MAX(a->rows, 1), b->longest_gap * 1e3);
    }
    fflush(stdout);
}

static bool is_chosen(const char *name, int argc, char **argv, int i) {
    return argc <= i || strcmp(argv[i], "all") == 0 || strcmp(argv[i], name) == 0;
}

int main(int argc, char **argv) {
    if (argc < 3 || argc > 6)
        die("usage: %s EXTENSION CORPORA [MEGABYTES [TEXT | all [index | values]]]", argv[0]);
    buffer english = read_file(argv[2], "english.txt");
    setup s = {argv[1], buffer_span(&english),
               (argc > 3 ? strtoul(argv[3], NULL, 10) : 2) * 1000000};
    if (s.length == 0)
        die("MEGABYTES must be a whole number, 1 or more");
    puts("Each × is the figure before it over that for a tenth of the text.\n\n"
         "| Text | Operation | ms | × | Million steps | × | MB | × | Rows | × | Longest gap, ms |\n"
         "|---|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|");
    for (const text_kind *kind = text_kinds; kind->name; kind++)
        for (const struct group *g = groups; g < groups + COUNT_OF(groups); g++)
            if (is_chosen(kind->name, argc, argv, 4) && is_chosen(g->name, argc, argv, 5))
                report(&s, kind, g->operations);
    buffer_free(&system_host, &english);
    return 0;
}
