/* Times dynsa_recode() beside sorting again at every step.
 *
 *     bench-recode EXTENSION CORPORA [FOLDER]
 *
 * With FOLDER, its files take the place of the corpora and the generated texts. Every input is
 * recoded as a BLOB. */
#include <dirent.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "../common/measure.h"
#include "base/suffix_sort.h"
#include "recode/recoder.h"

enum { STEPS = 500, NO_LIMIT = -1, CORPUS_BYTES = 4000000, GENERATED_BYTES = 1000000 };
enum { TRIES = 3 };
#define SECONDS_TO_REPEAT 1.5 /* but the main figure gets as many tries as the sort */
#define SECONDS_TO_REBUILD 1.5

static const char *const plans[] = {"random", "longest", "compress", "frequent"};

typedef struct call {
    double seconds, bytes_per_symbol;
    long size;
    int steps;
} call;

static double time_sort(span data) {
    int32_t *order = host_zalloc(&system_host, data.length, sizeof *order);
    double best = 1e9;
    for (int i = 0; i < TRIES; i++) {
        double start = cpu_seconds();
        must(order ? suffix_sort(data, order) : STATUS_NO_MEMORY);
        double seconds = cpu_seconds() - start;
        best = MIN(best, seconds);
    }
    host_free(&system_host, order);
    return best;
}

static sqlite3_stmt *prepare(sqlite3 *db, const char *sql) {
    sqlite3_stmt *query;
    if (sqlite3_prepare_v2(db, sql, -1, &query, NULL) != SQLITE_OK)
        die("%s", sqlite3_errmsg(db));
    return query;
}

/* Also checks that the grammar spells the data. */
static int count_rules(sqlite3 *db, sqlite3_value *json, span data) {
    sqlite3_stmt *query =
        prepare(db, "SELECT dynsa_expand(?1) = ?2, count(*) FROM dynsa_rules(?1)");
    sqlite3_bind_value(query, 1, json);
    sqlite3_bind_blob64(query, 2, data.bytes, data.length, SQLITE_STATIC);
    if (sqlite3_step(query) != SQLITE_ROW || !sqlite3_column_int(query, 0))
        die("a grammar does not expand to its input");
    int rules = sqlite3_column_int(query, 1);
    sqlite3_finalize(query);
    return rules;
}

static call time_call(sqlite3 *db, span data, const char *plan, int steps) {
    sqlite3_stmt *query = prepare(db, "SELECT dynsa_recode(?, ?, ?)");
    sqlite3_bind_blob64(query, 1, data.bytes, data.length, SQLITE_STATIC);
    sqlite3_bind_text(query, 2, plan, -1, SQLITE_STATIC);
    if (steps != NO_LIMIT)
        sqlite3_bind_int(query, 3, steps);
    call best = {.seconds = 1e9};
    double spent = 0;
    for (int i = 0; i < TRIES && (steps == STEPS || spent < SECONDS_TO_REPEAT); i++) {
        sqlite3_reset(query);
        sqlite3_int64 before = sqlite3_memory_used();
        sqlite3_memory_highwater(1);
        double start = cpu_seconds();
        if (sqlite3_step(query) != SQLITE_ROW)
            die("%s", sqlite3_errmsg(db));
        double seconds = cpu_seconds() - start;
        spent += seconds;
        best.seconds = MIN(best.seconds, seconds);
        best.bytes_per_symbol =
            (double)(sqlite3_memory_highwater(0) - before) / (double)data.length;
    }
    best.size = strtol(strrchr((const char *)sqlite3_column_text(query, 0), ':') + 1, NULL, 10);
    best.steps = count_rules(db, sqlite3_column_value(query, 0), data);
    sqlite3_finalize(query);
    return best;
}

/* The same work without SQLite, with a rebuild forced at one step in `stride`, which stands for all
 * of them. 0 forces none. */
static double time_library(span data, const char *plan, int stride) {
    span plan_text = {(const uint8_t *)plan, strlen(plan)};
    recode_request request = {.data = data, .plan = &plan_text};
    recoder r;
    complaint why;
    buffer json = {0};
    double start = cpu_seconds(), correction = 0;
    must(recoder_open(&r, &system_host, &request, &why));
    for (int step = 0; step < STEPS && !r.finished; step++) {
        bool forced = stride && step % stride == stride / 2;
        r.policy = forced ? REBUILD_ALWAYS : REBUILD_IF_CHEAPER;
        double step_start = cpu_seconds();
        must(recoder_run(&r, 1));
        if (stride)
            correction += (cpu_seconds() - step_start) * (forced ? stride - 1 : -1);
    }
    must(recoder_write_grammar(&r, &json));
    recoder_close(&r);
    buffer_free(&system_host, &json);
    return cpu_seconds() - start + correction;
}

/* A divisor of STEPS that keeps the forced rebuilds to a few seconds. */
static int stride_for(double rebuild_seconds) {
    int stride = 1;
    while (rebuild_seconds * STEPS / stride > SECONDS_TO_REBUILD && stride < STEPS / 5)
        while (STEPS % ++stride)
            continue;
    return stride;
}

/* A plan that ends early takes about as long either way, so it gets a closer comparison. */
static double gain_in_few_steps(span data, const char *plan) {
    double best[2] = {1e9, 1e9}, start = cpu_seconds();
    for (int i = 0; i < TRIES && cpu_seconds() - start < SECONDS_TO_REPEAT; i++) {
        for (int stride = 0; stride < 2; stride++) {
            double seconds = time_library(data, plan, stride);
            best[stride] = MIN(best[stride], seconds);
        }
    }
    return best[1] / best[0];
}

static void measure(sqlite3 *db, const char *name, span data) {
    double sort = time_sort(data), build = time_call(db, data, "compress", 0).seconds;
    printf("| %s | %.2f | %.0f ", name, (double)data.length / 1e6, sort * 1e3);
    for (size_t i = 0; i < 3; i++) {
        call own = time_call(db, data, plans[i], STEPS);
        bool ends_early = own.steps < STEPS;
        int stride = ends_early ? 1 : stride_for(build);
        double gain = ends_early ? gain_in_few_steps(data, plans[i])
                                 : time_library(data, plans[i], stride) / own.seconds;
        printf("| %.0f / %s%.*f ", STEPS * sort / own.seconds, stride > 1 ? "~" : "", gain < 10,
               gain);
    }
    call whole = time_call(db, data, "compress", NO_LIMIT);
    printf("| %.0f | %.0f | %ld |\n", whole.seconds / sort, whole.bytes_per_symbol, whole.size);
    fflush(stdout);
}

static void measure_file(sqlite3 *db, const char *folder, const char *name, size_t limit) {
    buffer content = read_file(folder, name);
    measure(db, name, (span){content.bytes, MIN(content.length, limit)});
    buffer_free(&system_host, &content);
}

static void measure_folder(sqlite3 *db, const char *folder) {
    struct dirent **entries;
    int count = scandir(folder, &entries, NULL, alphasort);
    if (count < 0)
        die("cannot list %s", folder);
    for (int i = 0; i < count; i++) {
        char path[4096];
        struct stat facts;
        snprintf(path, sizeof path, "%s/%s", folder, entries[i]->d_name);
        if (stat(path, &facts) == 0 && S_ISREG(facts.st_mode) && facts.st_size > 0)
            measure_file(db, folder, entries[i]->d_name, SIZE_MAX);
        free(entries[i]);
    }
    free(entries);
}

enum { ONE_LETTER, PERIOD, FIBONACCI, RUNS, DOUBLED, HARD_TEXTS };
static const char *const hard_names[] = {"one letter", "period 5", "Fibonacci", "runs",
                                         "text twice"};

static span generate(int kind, size_t length, span english) {
    static uint8_t text[GENERATED_BYTES];
    for (size_t i = 0, shorter = 1, longer = 2; i < length; i++) {
        if (i == shorter + longer) {
            shorter = longer;
            longer = i;
        }
        if (kind == FIBONACCI)
            text[i] = i < 2 ? (uint8_t)('a' + i) : text[i - longer];
        else if (kind == RUNS)
            text[i] = random_number(0, i) % 1000 ? 'a' : (uint8_t)('b' + i % 20);
        else if (kind == DOUBLED)
            text[i] = english.bytes[i % (length / 2) % english.length];
        else
            text[i] = (uint8_t)('a' + (kind == PERIOD ? i % 5 : 0));
    }
    return (span){text, length};
}

static void measure_growth(sqlite3 *db, span english) {
    printf("\nTime for 1 MB over time for 0.1 MB, to the end of each plan\n\n| Input ");
    for (size_t i = 0; i < COUNT_OF(plans); i++)
        printf("| %s ", plans[i]);
    printf("|\n|---|---|---|---|---|\n");
    for (int kind = 0; kind < HARD_TEXTS; kind++) {
        printf("| %s ", hard_names[kind]);
        for (size_t i = 0; i < COUNT_OF(plans); i++) {
            call small =
                time_call(db, generate(kind, GENERATED_BYTES / 10, english), plans[i], NO_LIMIT);
            call large =
                time_call(db, generate(kind, GENERATED_BYTES, english), plans[i], NO_LIMIT);
            printf("| %.0f ", large.seconds / small.seconds);
        }
        printf("|\n");
    }
}

static void measure_defaults(sqlite3 *db, const char *corpora) {
    static const char *const names[] = {"english.txt", "source.txt", "dna.txt"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        measure_file(db, corpora, names[i], i ? CORPUS_BYTES / 4 : CORPUS_BYTES);
    buffer english = read_file(corpora, names[0]);
    for (int kind = 0; kind < HARD_TEXTS; kind++)
        measure(db, hard_names[kind], generate(kind, GENERATED_BYTES, buffer_span(&english)));
    measure_growth(db, buffer_span(&english));
    buffer_free(&system_host, &english);
}

int main(int argc, char **argv) {
    if (argc < 3 || argc > 4)
        die("usage: bench-recode EXTENSION CORPORA [FOLDER]");
    sqlite3 *db;
    char *error = NULL;
    if (sqlite3_open(":memory:", &db) != SQLITE_OK ||
        sqlite3_enable_load_extension(db, 1) != SQLITE_OK ||
        sqlite3_load_extension(db, argv[1], NULL, &error) != SQLITE_OK)
        die("cannot load %s: %s", argv[1], error ? error : sqlite3_errmsg(db));
    printf("Up to %d steps: times faster than %d sorts / than a rebuild at each step (~: sampled)\n"
           "Then compress to the end: time in sorts, peak bytes per symbol, grammar size\n\n"
           "| Input | MB | Sort, ms | random | longest | compress | Sorts | Bytes | Size |\n"
           "|---|---|---|---|---|---|---|---|---|\n",
           STEPS, STEPS);
    if (argc == 4)
        measure_folder(db, argv[3]);
    else
        measure_defaults(db, argv[2]);
    sqlite3_close(db);
    return 0;
}
