/* The results: gathered from every stage, then printed as Markdown and written as TSV. */
#ifndef DYNSA_BENCH_SEARCH_REPORT_H
#define DYNSA_BENCH_SEARCH_REPORT_H

#include "trial.h"

/* Less is better in every figure; a target says how the ratio is put, and what it must reach. */
typedef struct target {
    enum { TIMES_FASTER, TIMES_AS_MUCH } sense;
    double bound; /* 0 for a figure without a target */
} target;

static inline target faster(double times) {
    return (target){TIMES_FASTER, times};
}

static inline target at_most(double times) {
    return (target){TIMES_AS_MUCH, times};
}

/* The times of a set of queries, in seconds, on a new connection and then once more. */
typedef struct latency {
    int patterns; /* 0 where nothing was measured */
    struct {
        double median, percentile_99;
    } first, second;
} latency;

typedef enum unit { SECONDS, BYTES } unit;

typedef struct result {
    const char *corpus;
    char measure[64];
    unit unit;
    double dynsa;
    const char *against;
    double other; /* NAN where it was not measured */
    target target;
    latency dynsa_latency, other_latency;
} result;

static inline result beside(const char *against, unit u, double dynsa, double other, target goal) {
    return (result){.unit = u, .dynsa = dynsa, .against = against, .other = other, .target = goal};
}

static inline result beside_fts5(unit u, double dynsa, double fts5, target goal) {
    return beside("FTS5", u, dynsa, fts5, goal);
}

/* Zeroed memory that child processes share. It is never freed. */
void *shared_memory(size_t bytes);

/* Comes before the first stage. */
void start_report(void);

/* Adds a result, named by the format. The strings that it points to must be there before the
 * stage starts. */
void report(const trial *t, result r, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* dynsa's figure for a measure; NAN where there is none. */
double reported(const char *corpus, const char *measure);

/* A sentence for the end of the report. */
void report_note(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Counts a query whose answers were compared, and its rows that only the folding explains. */
void report_comparison(int64_t rows_folded_differently);

void print_report(const settings *s);
void write_tsv(const char *path);

#endif
