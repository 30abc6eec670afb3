/* dynsa_window beside sorting each window with libdivsufsort, and dynsa_lz77 beside gzip -9.
 *
 * usage: bench-window EXTENSION CORPORA [slides | factors | growth] */
#include <math.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../common/measure.h"
#include "base/suffix_sort.h"

enum {
    WINDOW = 32 << 10,
    STRETCHES = 8,  /* places in the text where the window is timed */
    PEER_SORTS = 4, /* per stretch */
    REPEATS = 3,    /* the quickest counts */
    FACTORISED_LENGTH = 5000000,
    MADE_UP_LENGTH = 4 << 20
};

static const size_t steps[] = {1, 16, 256, 2048, 8192, 16384, 32768};

typedef struct input {
    const char *name, *file;
    buffer text;
} input;

enum { DNA, SOURCE, ENGLISH, ONE_LETTER, PERIOD, FIBONACCI, RUNS, INPUT_COUNT };

static void make_up(int kind, uint8_t *text, size_t length) {
    uint32_t random = 1;
    for (size_t i = 0, word = 1, next_word = 2; i < length; i++) {
        random = random * 1664525 + 1013904223;
        if (i == word + next_word)
            word = next_word, next_word = i;
        if (kind == FIBONACCI)
            text[i] = i < 2 ? (uint8_t)('a' + i) : text[i - next_word];
        else if (kind == RUNS) /* of 256 bytes on average */
            text[i] = i > 0 && random >> 24 ? text[i - 1] : (uint8_t)('a' + (random >> 21));
        else
            text[i] = (uint8_t)('a' + (kind == PERIOD ? i % 7 : 0));
    }
}

static void load_inputs(const char *corpora, input *inputs) {
    for (int kind = 0; kind < INPUT_COUNT; kind++) {
        buffer *text = &inputs[kind].text;
        if (inputs[kind].file) {
            *text = read_file(corpora, inputs[kind].file);
        } else {
            must(buffer_reserve(&system_host, text, MADE_UP_LENGTH));
            make_up(kind, text->bytes, text->length = MADE_UP_LENGTH);
        }
        if (text->length < MADE_UP_LENGTH)
            die("%s is shorter than %d bytes", inputs[kind].name, MADE_UP_LENGTH);
    }
}

/* Binds the data to ?1 and the size to ?2. */
static sqlite3_stmt *prepare(sqlite3 *db, const char *sql, span data, size_t size) {
    sqlite3_stmt *query;
    if (sqlite3_prepare_v2(db, sql, -1, &query, NULL) != SQLITE_OK)
        die("%s", sqlite3_errmsg(db));
    sqlite3_bind_blob64(query, 1, data.bytes, data.length, SQLITE_STATIC);
    sqlite3_bind_int64(query, 2, (sqlite3_int64)size);
    return query;
}

static void next_row(sqlite3_stmt *query) {
    if (sqlite3_step(query) != SQLITE_ROW)
        die("%s", sqlite3_errmsg(sqlite3_db_handle(query)));
}

static const char read_hits[] = "SELECT hits FROM dynsa_window(?1, ?2, ?3, 'GATC')";
static const char read_array[] = "SELECT sa FROM dynsa_window(?1, ?2, ?3)";

/* Seconds per row after the first. */
static double time_slides(sqlite3 *db, const char *sql, const uint8_t *text, size_t step,
                          size_t slides) {
    sqlite3_stmt *query = prepare(db, sql, (span){text, WINDOW + slides * step}, WINDOW);
    sqlite3_bind_int64(query, 3, (sqlite3_int64)step);
    next_row(query);
    double began = now();
    for (size_t i = 0; i < slides; i++)
        next_row(query);
    double seconds = now() - began;
    sqlite3_finalize(query);
    return seconds / (double)slides;
}

/* Seconds per window, on a few of the same windows. */
static double time_sorts(const uint8_t *text, size_t step, size_t slides) {
    static int32_t order[WINDOW];
    double began = now();
    for (size_t i = 1; i <= PEER_SORTS; i++)
        must(suffix_sort((span){text + i * slides / PEER_SORTS * step, WINDOW}, order));
    return (now() - began) / PEER_SORTS;
}

/* Prints a cell of the table, and returns the peer's seconds per window. */
static double compare_at_step(sqlite3 *db, const char *sql, const input *in, size_t step) {
    size_t slides = in->file && step <= 256 ? 256 : PEER_SORTS;
    size_t spacing = (in->text.length - WINDOW - slides * step) / STRETCHES;
    double ours = 0, peer = 0;
    for (size_t stretch = 0; stretch < STRETCHES; stretch++) {
        const uint8_t *text = in->text.bytes + stretch * spacing;
        double our_best = INFINITY, peer_best = INFINITY;
        for (int repeat = 0; repeat < REPEATS; repeat++) {
            our_best = fmin(our_best, time_slides(db, sql, text, step, slides));
            peer_best = fmin(peer_best, time_sorts(text, step, slides));
        }
        ours += our_best;
        peer += peer_best;
    }
    printf(" %.*f |", peer / ours >= 10 ? 0 : peer / ours >= 2 ? 1 : 2, peer / ours);
    return peer / STRETCHES;
}

static void report_row(sqlite3 *db, const char *sql, const input *in, const char *note) {
    double seconds = 0;
    size_t step_count = COUNT_OF(steps);
    printf("\n| %s%s |", in->name, note);
    for (size_t i = 0; i < step_count; i++)
        seconds += compare_at_step(db, sql, in, steps[i]);
    printf(" %.0f |", 1e6 * seconds / (double)step_count);
}

static void report_slides(sqlite3 *db, const input *inputs) {
    printf("| Times faster, at step |");
    for (size_t i = 0; i < COUNT_OF(steps); i++)
        printf(" %zu |", steps[i]);
    printf(" One sort, µs |\n|---|");
    for (size_t i = 0; i <= COUNT_OF(steps); i++)
        printf("--:|");
    for (int kind = 0; kind < INPUT_COUNT; kind++)
        report_row(db, read_hits, &inputs[kind], "");
    report_row(db, read_array, &inputs[DNA], ", reading `sa`");
    printf("\n\n");
}

/* The quickest run of a query with one row of one number. */
static double time_query(sqlite3 *db, const char *sql, span data, size_t size, long long *number) {
    sqlite3_stmt *query = prepare(db, sql, data, size);
    double best = INFINITY;
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        double began = now();
        next_row(query);
        best = fmin(best, now() - began);
        *number = sqlite3_column_int64(query, 0);
        sqlite3_reset(query);
    }
    sqlite3_finalize(query);
    return best;
}

static double time_gzip(span data) {
    double began = now();
    FILE *gzip = popen("gzip -9 >/dev/null", "w");
    if (!gzip || fwrite(data.bytes, 1, data.length, gzip) != data.length || pclose(gzip) != 0)
        die("gzip failed");
    return now() - began;
}

static const char count_factors[] = "SELECT count(*) FROM dynsa_lz77(?1, ?2)";

static void report_factors(sqlite3 *db, const input *inputs) {
    printf("| LZ77 | MB | Factors | Seconds | MB/s | gzip -9, seconds |\n"
           "|---|--:|--:|--:|--:|--:|\n");
    for (int kind = DNA; kind <= ENGLISH; kind++) {
        const input *in = &inputs[kind];
        span data = {in->text.bytes, MIN(in->text.length, FACTORISED_LENGTH)};
        long long factors;
        double seconds = time_query(db, count_factors, data, WINDOW, &factors);
        double megabytes = (double)data.length / 1e6;
        printf("| %s | %.1f | %lld | %.2f | %.1f | %.2f |\n", in->name, megabytes, factors, seconds,
               megabytes / seconds, time_gzip(data));
    }
    printf("\n");
}

/* The window grows with the data, to a quarter of it. */
static double growth(sqlite3 *db, const char *sql, const input *in) {
    double seconds[2];
    long long unused;
    for (size_t i = 0, length = MADE_UP_LENGTH / 20; i < 2; i++, length *= 10)
        seconds[i] = time_query(db, sql, (span){in->text.bytes, length}, length / 4, &unused);
    return seconds[1] / seconds[0];
}

static void report_growth(sqlite3 *db, const input *inputs) {
    static const char sum_hits[] = "SELECT sum(hits) FROM dynsa_window(?1, ?2, ?2 / 3 | 1, 'a')";
    printf("| Time for ten times the data and size | dynsa_window | dynsa_lz77 |\n|---|--:|--:|\n");
    for (int kind = 0; kind < INPUT_COUNT; kind++)
        printf("| %s | %.1f | %.1f |\n", inputs[kind].name, growth(db, sum_hits, &inputs[kind]),
               growth(db, count_factors, &inputs[kind]));
}

int main(int argc, char **argv) {
    const char *part = argc > 3 ? argv[3] : NULL;
    bool slides = !part || strcmp(part, "slides") == 0;
    bool factors = !part || strcmp(part, "factors") == 0;
    bool grows = !part || strcmp(part, "growth") == 0;
    if (argc < 3 || argc > 4 || !(slides || factors || grows))
        die("usage: %s EXTENSION CORPORA [slides | factors | growth]", argv[0]);
    input inputs[INPUT_COUNT] = {
        [DNA] = {.name = "DNA", .file = "dna.txt"},
        [SOURCE] = {.name = "Source code", .file = "source.txt"},
        [ENGLISH] = {.name = "English", .file = "english.txt"},
        [ONE_LETTER] = {.name = "One letter"},
        [PERIOD] = {.name = "Period of 7"},
        [FIBONACCI] = {.name = "Fibonacci string"},
        [RUNS] = {.name = "Long runs"},
    };
    setvbuf(stdout, NULL, _IOLBF, 0);
    load_inputs(argv[2], inputs);
    sqlite3 *db;
    char *error = NULL;
    if (sqlite3_open(":memory:", &db) != SQLITE_OK ||
        sqlite3_enable_load_extension(db, 1) != SQLITE_OK ||
        sqlite3_load_extension(db, argv[1], NULL, &error) != SQLITE_OK)
        die("%s", error ? error : sqlite3_errmsg(db));
    if (slides)
        report_slides(db, inputs);
    if (factors)
        report_factors(db, inputs);
    if (grows)
        report_growth(db, inputs);
    sqlite3_close(db);
    for (int kind = 0; kind < INPUT_COUNT; kind++)
        buffer_free(&system_host, &inputs[kind].text);
    return 0;
}
