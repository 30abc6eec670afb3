/* The search benchmark: dynsa beside FTS5 trigram and a LIKE scan, through SQLite.
 *
 * A trial is the work on one corpus. Each stage of it runs in a child process, so that its peak
 * memory is its own; what the stages hand on lies in memory that they share. */
#ifndef DYNSA_BENCH_SEARCH_TRIAL_H
#define DYNSA_BENCH_SEARCH_TRIAL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    PATH_BYTES = 4096,
    PATTERN_COUNT = 200,
    LONGEST_PATTERN = 32, /* characters */
    EDIT_CHARACTERS = 10,
    SHORT_ROW_BYTES = 4096,
    DEFAULT_CACHE_MB = 64,
};

typedef struct settings {
    const char *extension;
    const char *options; /* added to dynsa's CREATE VIRTUAL TABLE; may be empty */
    bool peers;
    int writes; /* in each series of writes */
    char scratch[PATH_BYTES];
} settings;

typedef struct pattern_set {
    int count;
    char text[PATTERN_COUNT][4 * LONGEST_PATTERN + 1];
} pattern_set;

typedef struct trial {
    const settings *settings;
    const char *name;
    char path[PATH_BYTES];
    char row_end;
    bool is_large; /* the 600 MB corpus, which has targets of its own */

    /* Set by load_corpus. */
    int64_t rows;
    double text_bytes;
    pattern_set patterns[LONGEST_PATTERN + 1]; /* by length; empty for the lengths not used */

    /* Set by build_indexes, for dynsa and FTS5. */
    struct build_cost {
        double seconds, seconds_before_optimize, processor_seconds, bytes;
    } build[2];
} trial;

typedef void stage(trial *t);

/* corpus.c: fills the plain database and draws the patterns. */
stage load_corpus;

/* build.c */
stage build_indexes, report_build, build_on_two_threads;

/* queries.c */
stage measure_queries, measure_short_queries, measure_counts, measure_connections, run_all_queries;

/* writes.c */
stage measure_writes, measure_in_use, measure_long_edits;

/* The measures that are compared across corpora. */
#define BUILD_MEASURE "Build"
#define STALL_MEASURE "Mixed writes, longest stall"

static inline bool starts_character(uint8_t byte) {
    return (byte & 0xc0) != 0x80;
}

/* SplitMix64: the same draws on every machine. */
static inline uint64_t scramble(uint64_t x) {
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
    x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
    return x ^ (x >> 31);
}

static inline size_t draw_below(uint64_t *seed, size_t bound) {
    return (size_t)(scramble(*seed += 0x9e3779b97f4a7c15) % bound);
}

#endif
