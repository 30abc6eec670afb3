#include "report.h"

#include "../common/measure.h"
#include "database.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/utsname.h>
#include <unistd.h>

enum { MOST_RESULTS = 2048, NOTE_BYTES = 16384 };

static struct {
    int count;
    result results[MOST_RESULTS];
    char notes[NOTE_BYTES];
    long long comparisons, rows_folded_differently;
} * gathered;

void *shared_memory(size_t bytes) {
    void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    return allocated(memory == MAP_FAILED ? NULL : memory);
}

void start_report(void) {
    gathered = shared_memory(sizeof *gathered);
}

void report(const trial *t, result r, const char *format, ...) {
    if (gathered->count == MOST_RESULTS)
        die("more than %d results: name fewer corpora", MOST_RESULTS);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(r.measure, sizeof r.measure, format, arguments);
    va_end(arguments);
    r.corpus = t->name;
    /* Beside the same measure of the earlier corpora. */
    int place = gathered->count;
    for (int i = 0; i < gathered->count; i++)
        if (strcmp(gathered->results[i].measure, r.measure) == 0)
            place = i + 1;
    result *slot = &gathered->results[place];
    memmove(slot + 1, slot, (size_t)(gathered->count++ - place) * sizeof *slot);
    *slot = r;
}

double reported(const char *corpus, const char *measure) {
    for (const result *r = gathered->results; r < gathered->results + gathered->count; r++)
        if (strcmp(r->corpus, corpus) == 0 && strcmp(r->measure, measure) == 0)
            return r->dynsa;
    return NAN;
}

void report_note(const char *format, ...) {
    char note[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(note, sizeof note, format, arguments);
    va_end(arguments);
    size_t used = strlen(gathered->notes);
    snprintf(gathered->notes + used, NOTE_BYTES - used, "- %s\n", note);
}

void report_comparison(int64_t rows_folded_differently) {
    gathered->comparisons++;
    gathered->rows_folded_differently += rows_folded_differently;
}

static double ratio(const result *r) {
    return r->target.sense == TIMES_FASTER ? r->other / r->dynsa : r->dynsa / r->other;
}

static bool is_judged(const result *r) {
    return r->target.bound > 0 && !isnan(ratio(r));
}

static bool is_met(const result *r) {
    return r->target.sense == TIMES_FASTER ? ratio(r) >= r->target.bound
                                           : ratio(r) <= r->target.bound;
}

static const char *verdict(const result *r) {
    return !is_judged(r) ? "" : is_met(r) ? "met" : "missed";
}

/* Three significant digits, without an exponent. */
static void print_number(double value) {
    double size = fabs(value);
    printf("%.*f", size >= 99.95 ? 0 : size >= 9.995 ? 1 : size >= 0.1 ? 2 : 3, value);
}

static void print_figure(double value, unit u) {
    if (isnan(value)) {
        printf("–");
    } else if (u == BYTES) {
        print_number(value / 1e6);
        printf(" MB");
    } else {
        double size = fabs(value);
        print_number(value * (size >= 1 ? 1 : size >= 1e-3 ? 1e3 : 1e6));
        printf(size >= 1 ? " s" : size >= 1e-3 ? " ms" : " µs");
    }
}

static void print_ratio(const result *r) {
    double times = ratio(r);
    if (isnan(times)) {
        printf("–");
        return;
    }
    bool slower = r->target.sense == TIMES_FASTER && times < 1;
    print_number(slower ? 1 / times : times);
    printf(r->target.sense == TIMES_AS_MUCH ? "×" : slower ? "× slower" : "× faster");
}

static void print_target(const result *r) {
    if (r->target.sense == TIMES_AS_MUCH)
        printf("at most %g×", r->target.bound);
    else if (r->target.bound == 1)
        printf("no slower");
    else
        printf("%g× faster", r->target.bound);
    printf(" | %s |", !is_judged(r) ? "–" : is_met(r) ? "met" : "**missed**");
}

static void print_results(const char *title, bool with_targets) {
    int printed = 0;
    const char *last_measure = "";
    for (const result *r = gathered->results; r < gathered->results + gathered->count; r++) {
        if ((r->target.bound > 0) != with_targets)
            continue;
        if (printed++ == 0)
            printf("\n### %s\n\n| Measure | Corpus | dynsa | Against | Its figure | Ratio |%s\n"
                   "|---|---|--:|---|--:|--:|%s\n",
                   title, with_targets ? " Target | Result |" : "", with_targets ? "---|---|" : "");
        printf("| %s | %s | ", strcmp(r->measure, last_measure) != 0 ? r->measure : "", r->corpus);
        last_measure = r->measure;
        print_figure(r->dynsa, r->unit);
        printf(" | %s | ", r->against);
        print_figure(r->other, r->unit);
        printf(" | ");
        print_ratio(r);
        printf(with_targets ? " | " : " |");
        if (with_targets)
            print_target(r);
        printf("\n");
    }
}

static void print_latency(const latency *l) {
    const double figures[] = {l->first.median, l->first.percentile_99, l->second.median,
                              l->second.percentile_99};
    for (int i = 0; i < 4; i++) {
        print_figure(l->patterns > 0 ? figures[i] : NAN, SECONDS);
        printf(i % 2 == 0 ? " / " : " | ");
    }
}

static void print_latencies(void) {
    int printed = 0;
    const char *last_measure = "";
    for (const result *r = gathered->results; r < gathered->results + gathered->count; r++) {
        if (r->dynsa_latency.patterns == 0)
            continue;
        if (printed++ == 0)
            printf("\n### Both passes: median / 99th percentile\n\n"
                   "| Measure | Corpus | dynsa, first | dynsa, second | Against | First | Second "
                   "| Patterns |\n|---|---|--:|--:|---|--:|--:|--:|\n");
        printf("| %s | %s | ", strcmp(r->measure, last_measure) != 0 ? r->measure : "", r->corpus);
        last_measure = r->measure;
        print_latency(&r->dynsa_latency);
        printf("%s | ", r->against);
        print_latency(&r->other_latency);
        printf("%d |\n", r->dynsa_latency.patterns);
    }
}

static void print_machine(void) {
    FILE *processors = fopen("/proc/cpuinfo", "r");
    char line[256], model[256] = "";
    while (processors && !*model && fgets(line, sizeof line, processors))
        sscanf(line, "model name : %255[^\n]", model);
    if (processors)
        fclose(processors);
    struct utsname system;
    uname(&system);
    printf("%s, %ld cores, %s", *model ? model : system.machine, sysconf(_SC_NPROCESSORS_ONLN),
           system.sysname);
}

void print_report(const settings *s) {
    printf("dynsa %s with %s, SQLite %s; ", DYNSA_VERSION,
           *s->options ? s->options : "default options", sqlite3_libversion());
    print_machine();
    printf(".\nEvery database uses WAL, `synchronous=NORMAL` and a page cache of %d MB, beside "
           "which dynsa has its `cache_mb`.\nFTS5 is `trigram` with external content and "
           "`columnsize=0`, optimized.\nA query lists every matching rowid; its figure is the "
           "median over the patterns, on the second pass.\n",
           PAGE_CACHE_MB);
    print_results("Targets", true);
    print_results("Other figures", false);
    print_latencies();

    int judged = 0, met = 0;
    for (const result *r = gathered->results; r < gathered->results + gathered->count; r++) {
        judged += is_judged(r);
        met += is_judged(r) && is_met(r);
    }
    printf("\n### Notes\n\n%s", gathered->notes);
    if (gathered->comparisons > 0)
        printf("- The answers to %lld queries were compared and agree, apart from %lld rows whose "
               "non-ASCII letters the peer folds differently.\n",
               gathered->comparisons, gathered->rows_folded_differently);
    printf("- %d of %d targets met.\n", met, judged);
}

static void write_latency(FILE *file, const latency *l) {
    if (l->patterns > 0)
        fprintf(file, "\t%g\t%g\t%g", l->first.median, l->first.percentile_99,
                l->second.percentile_99);
    else
        fprintf(file, "\t\t\t");
}

void write_tsv(const char *path) {
    FILE *file = fopen(path, "w");
    if (!file)
        die("cannot write %s", path);
    fprintf(file, "measure\tcorpus\tunit\tdynsa\tagainst\tother\tsense\tratio\ttarget\tresult"
                  "\tdynsa_first\tdynsa_first_p99\tdynsa_p99"
                  "\tother_first\tother_first_p99\tother_p99\n");
    for (const result *r = gathered->results; r < gathered->results + gathered->count; r++) {
        fprintf(file, "%s\t%s\t%s\t%g\t%s\t%g\t%s\t%g\t%g\t%s", r->measure, r->corpus,
                r->unit == BYTES ? "bytes" : "seconds", r->dynsa, r->against, r->other,
                r->target.sense == TIMES_FASTER ? "faster" : "at most", ratio(r),
                r->target.bound > 0 ? r->target.bound : NAN, verdict(r));
        write_latency(file, &r->dynsa_latency);
        write_latency(file, &r->other_latency);
        fprintf(file, "\n");
    }
    if (fclose(file) != 0)
        die("cannot write %s", path);
}
