/* The forms of a search beyond one MATCH, beside FTS5 trigram, on the prose corpus in memory. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../common/measure.h"
#include "../common/table.h"

enum { RUNS = 9 };

/* `dynsa` is NULL where the same text serves for both; a @ stands for the table. */
static const struct form {
    const char *name, *fts5, *dynsa;
} forms[] = {
    {"Rare", "rowid FROM @ WHERE @ MATCH 'hippopotamus'", NULL},
    {"Frequent", "rowid FROM @ WHERE @ MATCH 'tion'", NULL},
    {"Frequent, LIMIT 20", "rowid FROM @('tion') LIMIT 20", NULL},
    {"Frequent, by rowid", "rowid FROM @('tion') ORDER BY rowid", NULL},
    {"Frequent, last 20 by rowid", "rowid FROM @('tion') ORDER BY rowid DESC LIMIT 20", NULL},
    {"Rare AND frequent", "rowid FROM @('hippopotamus the')",
     "rowid FROM @('hippopotamus the', 'words')"},
    {"Two words", "rowid FROM @('water plant')", "rowid FROM @('water plant', 'words')"},
    {"Two frequent", "rowid FROM @('tion the')", "rowid FROM @('tion the', 'words')"},
    {"Two frequent, LIMIT 20", "rowid FROM @('tion the') LIMIT 20",
     "rowid FROM @('tion the', 'words') LIMIT 20"},
    {"One word without another", "rowid FROM @('water NOT plant')",
     "rowid FROM @('water -plant', 'words')"},
    {"Either of two words", "rowid FROM @('water OR plant')",
     "rowid FROM @ WHERE @ IN ('water', 'plant')"},
    {"LIKE with two runs", "rowid FROM @ WHERE body LIKE '%water%plant%'", NULL},
    {"Best 20 by rank", "rowid FROM @('water') ORDER BY rank LIMIT 20", NULL},
    {"Best 20 with snippets",
     "snippet(@, 0, '[', ']', '~', 60) FROM @('water') ORDER BY rank LIMIT 20",
     "dynsa_snippet(@, 0, '[', ']', '~', 60) FROM @('water') ORDER BY rank LIMIT 20"},
    {"All highlighted", "highlight(@, 0, '[', ']') FROM @('water')",
     "dynsa_highlight(@, 0, '[', ']') FROM @('water')"}};

static int compare_seconds(const void *left, const void *right) {
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

/* The median of the runs, in microseconds. */
static double time_query(sqlite3 *db, const char *query, const char *table, size_t *rows) {
    sqlite3_str *builder = sqlite3_str_new(db);
    sqlite3_str_appendall(builder, "SELECT ");
    for (; *query; query++)
        sqlite3_str_append(builder, *query == '@' ? table : query,
                           *query == '@' ? (int)strlen(table) : 1);
    char *sql = sqlite3_str_finish(builder);
    sqlite3_stmt *statement;
    check(db, sqlite3_prepare_v2(db, sql, -1, &statement, NULL));
    double seconds[RUNS];
    for (int run = 0; run < RUNS; run++) {
        double start = now();
        for (*rows = 0; sqlite3_step(statement) == SQLITE_ROW;)
            ++*rows;
        check(db, sqlite3_reset(statement));
        seconds[run] = now() - start;
    }
    sqlite3_finalize(statement);
    sqlite3_free(sql);
    qsort(seconds, RUNS, sizeof *seconds, compare_seconds);
    return seconds[RUNS / 2] * 1e6;
}

int main(int argc, char **argv) {
    if (argc != 3)
        die("usage: %s EXTENSION CORPORA", argv[0]);
    sqlite3 *db = open_in_memory(argv[1]);
    load_rows(db, argv[2], "prose.rows");
    check(db, sqlite3_exec(db,
                           "CREATE VIRTUAL TABLE fts USING fts5(body, content=docs, "
                           "content_rowid=id, tokenize=trigram);"
                           "INSERT INTO fts(fts) VALUES ('rebuild'), ('optimize');"
                           "CREATE VIRTUAL TABLE idx USING dynsa(body, content=docs)",
                           NULL, NULL, NULL));
    puts("| Search | Rows | FTS5, µs | dynsa, µs | Times faster |\n|---|--:|--:|--:|--:|");
    for (const struct form *form = forms; form < forms + COUNT_OF(forms); form++) {
        size_t their_rows, our_rows;
        double theirs = time_query(db, form->fts5, "fts", &their_rows);
        double ours = time_query(db, form->dynsa ? form->dynsa : form->fts5, "idx", &our_rows);
        if (our_rows != their_rows)
            die("%s: %zu rows, where FTS5 has %zu", form->name, our_rows, their_rows);
        printf("| %s | %zu | %.1f | %.1f | %.1f |\n", form->name, our_rows, theirs, ours,
               theirs / ours);
    }
    return sqlite3_close(db);
}
