/* dynsa_suffixes, dynsa_repeats and dynsa_overlaps, beside one libdivsufsort of the same text; and
 * how their time grows on repetitive text. Times are the process's CPU time. */
#include <stdio.h>
#include <stdlib.h>

#include "../common/measure.h"
#include "../common/table.h"
#include "base/suffix_sort.h"

static const char *const CORPORA[] = {"dna.rows", "prose.rows"};

/* The table `sample` has 10,000 characters from the middle of the corpus. */
static const struct query {
    const char *name, *sql;
} QUERIES[] = {
    {"One rank", "SELECT pos FROM dynsa_suffixes('idx') WHERE rank = 1000000"},
    {"One position",
     "SELECT rank FROM dynsa_suffixes('idx') WHERE id = 1 AND col = 'body' AND pos = 9"},
    {"Every `lcp`", "SELECT max(lcp) FROM dynsa_suffixes('idx')"},
    {"Every `id`, `pos`, `lcp` and `bwt`",
     "SELECT max(id + pos + lcp + bwt) FROM dynsa_suffixes('idx')"},
    {"Repeats from 50 characters", "SELECT count(*) FROM dynsa_repeats('idx', 50)"},
    {"All repeats", "SELECT count(*) FROM dynsa_repeats('idx', 1)"},
    {"Overlaps from 50 characters", "SELECT count(*) FROM sample, dynsa_overlaps('idx', part, 50)"},
    {"Overlaps from 20 characters",
     "SELECT count(*) FROM sample, dynsa_overlaps('idx', part, 20)"}};

/* Each gives the rows of about %d bytes. */
static const struct query SHAPES[] = {
    {"One letter", "SELECT printf('%%.*c', %d, 'a')"},
    {"Period of 7", "SELECT replace(printf('%%.*c', %d / 7, 'a'), 'a', 'abcabba')"},
    {"Fibonacci string", "WITH RECURSIVE f(a, b) AS (SELECT 'b', 'a' UNION ALL SELECT b, b || a "
                         "FROM f LIMIT 33) SELECT substr(max(b), 1, %d) FROM f"},
    {"Equal rows", "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT %d / 20) "
                   "SELECT 'the same twenty byte' FROM n"}};

static const char *const GROWING[] = {
    "SELECT max(rows) FROM dynsa_repeats('idx', 1)",
    "SELECT count(*) FROM docs, dynsa_overlaps('idx', body, min(length(body), 1000)) "
    "WHERE docs.id = 1"};

enum { SMALL_BYTES = 200000 };

static void execute(sqlite3 *db, const char *sql) {
    check(db, sqlite3_exec(db, sql, NULL, NULL, NULL));
}

/* The best of three runs, or of as many as start within a second. */
static double time_query(sqlite3 *db, const char *sql) {
    double best = 1e9, first = cpu_seconds();
    for (int run = 0; run < 3 && cpu_seconds() - first < 1; run++) {
        double start = cpu_seconds();
        execute(db, sql);
        double taken = cpu_seconds() - start;
        best = MIN(best, taken);
    }
    return best;
}

static double time_sort(const char *folder, const char *name) {
    buffer text = read_file(folder, name);
    int32_t *order = malloc(text.length * sizeof *order);
    double start = cpu_seconds();
    must(order ? suffix_sort(buffer_span(&text), order) : STATUS_NO_MEMORY);
    double taken = cpu_seconds() - start;
    free(order);
    buffer_free(&system_host, &text);
    return taken;
}

static void time_corpus(const char *extension, const char *folder, const char *name) {
    double sort = time_sort(folder, name);
    sqlite3 *db = open_in_memory(extension);
    load_rows(db, folder, name);
    execute(db, "CREATE VIRTUAL TABLE idx USING dynsa(body, content=docs);"
                "CREATE TABLE sample AS SELECT substr(whole, length(whole) / 2, 10000) AS part "
                "FROM (SELECT group_concat(body, ' ') AS whole FROM docs)");
    printf("| %s | ms | In sorts |\n|---|--:|--:|\n| libdivsufsort | %.0f | 1 |\n", name,
           sort * 1e3);
    for (const struct query *q = QUERIES; q < QUERIES + COUNT_OF(QUERIES); q++) {
        double taken = time_query(db, q->sql);
        printf("| %s | %.*f | %.2g |\n", q->name, taken < 0.01 ? 2 : 0, taken * 1e3, taken / sort);
    }
    putchar('\n');
    sqlite3_close(db);
}

static void time_shape(const char *extension, const char *format, int bytes, double *seconds) {
    sqlite3 *db = open_in_memory(extension);
    char *sql = sqlite3_mprintf("CREATE TABLE docs(id INTEGER PRIMARY KEY, body);"
                                "INSERT INTO docs(body) %z;"
                                "CREATE VIRTUAL TABLE idx USING dynsa(body, content=docs)",
                                sqlite3_mprintf(format, bytes));
    execute(db, sql);
    sqlite3_free(sql);
    for (size_t i = 0; i < COUNT_OF(GROWING); i++)
        seconds[i] = time_query(db, GROWING[i]);
    sqlite3_close(db);
}

static void time_growth(const char *extension) {
    puts("| Time for ten times the text | Repeats | Overlaps |\n|---|--:|--:|");
    for (const struct query *shape = SHAPES; shape < SHAPES + COUNT_OF(SHAPES); shape++) {
        double small[COUNT_OF(GROWING)], large[COUNT_OF(GROWING)];
        time_shape(extension, shape->sql, SMALL_BYTES, small);
        time_shape(extension, shape->sql, 10 * SMALL_BYTES, large);
        printf("| %s | %.1f | %.1f |\n", shape->name, large[0] / small[0], large[1] / small[1]);
    }
    putchar('\n');
}

int main(int argc, char **argv) {
    if (argc != 3 && argc != 4)
        die("usage: %s EXTENSION CORPORA [dna.rows | prose.rows]", argv[0]);
    if (argc == 4) {
        time_corpus(argv[1], argv[2], argv[3]);
        return 0;
    }
    time_growth(argv[1]);
    for (size_t i = 0; i < COUNT_OF(CORPORA); i++)
        time_corpus(argv[1], argv[2], CORPORA[i]);
    return 0;
}
