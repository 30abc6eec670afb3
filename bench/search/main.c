/* The command line, and the order of the stages. */
#include "../common/measure.h"
#include "database.h"
#include "report.h"
#include "targets.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

static const char usage[] =
    "usage: make bench-search BENCH_ARGS='OPTION...'\n"
    "  --corpus NAME    words, prose, cjk, code, dna, large, or a file with one row per line;\n"
    "                   may be repeated (default: the first five)\n"
    "  --only SECTION   query, short, count, connect, build, writes, in-use, edit or memory;\n"
    "                   may be repeated (default: all)\n"
    "  --options TEXT   more options for dynsa, such as \"sample=3, shard_mb=8\"\n"
    "  --no-peers       dynsa alone, with no comparison of answers\n"
    "  --large          add the corpus of 600 MB, and compare it with code\n"
    "  --writes N       writes in each series (default: 20000)";

enum { MOST_CORPORA = 16 };

static const char *const known_corpora[] = {"words", "prose", "cjk", "code", "dna", "large"};
enum { KNOWN_CORPORA = sizeof known_corpora / sizeof *known_corpora };

static stage measure_memory;

static const struct {
    const char *name;
    stage *run;
} sections[] = {
    {"query", measure_queries},       {"short", measure_short_queries}, {"count", measure_counts},
    {"connect", measure_connections}, {"build", report_build},          {"writes", measure_writes},
    {"in-use", measure_in_use},       {"edit", measure_long_edits},     {"memory", measure_memory},
};
enum { SECTIONS = sizeof sections / sizeof *sections };

typedef struct plan {
    const char *folder;
    const char *corpora[MOST_CORPORA];
    int corpus_count;
    unsigned only; /* a bit per section; 0 for all */
} plan;

static settings chosen = {.options = "", .peers = true, .writes = 20000};
static pid_t first_process;

/* Returns the stage's peak resident bytes. The first process stays small, as a child starts with
 * its parent's memory. */
static double run_in_child(stage *run, trial *t) {
    fflush(NULL);
    pid_t child = fork();
    if (child < 0)
        die("cannot start a process: %s", strerror(errno));
    if (child == 0) {
        run(t);
        exit(0);
    }
    int outcome;
    struct rusage used;
    if (wait4(child, &outcome, 0, &used) < 0)
        die("cannot wait for a process: %s", strerror(errno));
    if (WIFSIGNALED(outcome))
        die("%s: the measurement died: %s", t->name, strsignal(WTERMSIG(outcome)));
    if (WEXITSTATUS(outcome) != 0)
        exit(1);
#ifdef __APPLE__
    return (double)used.ru_maxrss;
#else
    return (double)used.ru_maxrss * 1024;
#endif
}

static void measure_memory(trial *t) {
    const char *cache_option = option_value(t->settings, "cache_mb");
    double cache_mb = cache_option ? strtod(cache_option, NULL) : DEFAULT_CACHE_MB;
    double build = run_in_child(build_on_two_threads, t);
    double queries = run_in_child(run_all_queries, t);
    report(t, beside("the limit", BYTES, build, BUILD_MEMORY_MB * 1e6, at_most(1)),
           "Peak memory, build on two threads");
    double limit = (cache_mb + QUERY_MEMORY_BEYOND_CACHE_MB) * 1e6;
    report(t, beside("the limit", BYTES, queries, limit, at_most(1)), "Peak memory, queries");
}

static void add_corpus(plan *p, const char *name) {
    for (int i = 0; i < p->corpus_count; i++)
        if (strcmp(p->corpora[i], name) == 0)
            return;
    if (p->corpus_count == MOST_CORPORA)
        die("name at most %d corpora", MOST_CORPORA);
    p->corpora[p->corpus_count++] = name;
}

static unsigned section_bit(const char *name) {
    for (int i = 0; i < SECTIONS; i++)
        if (strcmp(sections[i].name, name) == 0)
            return 1u << i;
    die("there is no section %s\n%s", name, usage);
}

static int parse_writes(const char *text) {
    char *end;
    long count = strtol(text, &end, 10);
    if (*end || count < 1 || count > 100000000)
        die("--writes takes a number from 1 to 100000000, not %s", text);
    return (int)count;
}

static plan parse_arguments(int count, char **arguments) {
    if (count < 3)
        die("%s", usage);
    chosen.extension = arguments[1];
    plan p = {.folder = arguments[2]};
    bool large = false;
    for (int i = 3; i < count; i++) {
        const char *option = arguments[i];
        bool has_value = i + 1 < count;
        if (strcmp(option, "--no-peers") == 0)
            chosen.peers = false;
        else if (strcmp(option, "--large") == 0)
            large = true;
        else if (has_value && strcmp(option, "--corpus") == 0)
            add_corpus(&p, arguments[++i]);
        else if (has_value && strcmp(option, "--only") == 0)
            p.only |= section_bit(arguments[++i]);
        else if (has_value && strcmp(option, "--options") == 0)
            chosen.options = arguments[++i];
        else if (has_value && strcmp(option, "--writes") == 0)
            chosen.writes = parse_writes(arguments[++i]);
        else
            die("%s is no option, or lacks its value\n%s", option, usage);
    }
    const char *fold = option_value(&chosen, "fold");
    if (chosen.peers && fold && sqlite3_strnicmp(fold, "case", 4) != 0)
        die("the peers' answers can be compared under fold=case only: add --no-peers");
    if (p.corpus_count == 0)
        for (int i = 0; i < KNOWN_CORPORA - 1; i++)
            add_corpus(&p, known_corpora[i]);
    if (large) {
        add_corpus(&p, "code");
        add_corpus(&p, "large");
    }
    return p;
}

static trial *new_trial(const plan *p, const char *name) {
    trial *t = shared_memory(sizeof *t);
    t->settings = &chosen;
    t->name = strrchr(name, '/') ? strrchr(name, '/') + 1 : name;
    t->row_end = '\n';
    t->is_large = strcmp(name, "large") == 0;
    snprintf(t->path, sizeof t->path, "%s", name);
    for (int i = 0; i < KNOWN_CORPORA; i++) {
        if (strcmp(name, known_corpora[i]) == 0) {
            snprintf(t->path, sizeof t->path, "%s/%s.rows", p->folder, name);
            t->row_end = '\0';
        }
    }
    if (access(t->path, R_OK) != 0)
        die("cannot read the corpus %s: %s\n%s", t->path, strerror(errno), usage);
    return t;
}

static void run_step(const char *name, stage *run, trial *t) {
    double start = now();
    run_in_child(run, t);
    fprintf(stderr, "%s: %s took %.1f s\n", t->name, name, now() - start);
}

/* The slowest combination runs only on request. */
static bool is_wanted(const plan *p, int section, const trial *t) {
    if (p->only)
        return p->only >> section & 1;
    return !(t->is_large && sections[section].run == measure_short_queries);
}

static void run_trial(const plan *p, trial *t) {
    run_step("loading", load_corpus, t);
    report_note("%s: %lld rows, %.1f MB.", t->name, (long long)t->rows, t->text_bytes / 1e6);
    run_step("indexing", build_indexes, t);
    for (int i = 0; i < SECTIONS; i++)
        if (is_wanted(p, i, t))
            run_step(sections[i].name, sections[i].run, t);
    remove_databases(&chosen);
}

static void compare_scales(const trial *code, const trial *large) {
    double per_mb = reported(large->name, BUILD_MEASURE) / large->text_bytes * 1e6;
    double code_per_mb = reported(code->name, BUILD_MEASURE) / code->text_bytes * 1e6;
    if (!isnan(per_mb))
        report(large, beside("code", SECONDS, per_mb, code_per_mb, at_most(LARGE_BUILD_SLOWDOWN)),
               "Ten times the text, build per MB");
    double stall = reported(large->name, STALL_MEASURE);
    if (!isnan(stall))
        report(large,
               beside("code", SECONDS, stall, reported(code->name, STALL_MEASURE), at_most(1)),
               "Ten times the text, longest stall");
}

static void remove_scratch(void) {
    if (getpid() != first_process)
        return;
    remove_databases(&chosen);
    rmdir(chosen.scratch);
}

/* Beside the program, as /tmp may be memory and not a disk. */
static void make_scratch(const char *program) {
    snprintf(chosen.scratch, sizeof chosen.scratch, "%s.XXXXXX", program);
    if (!mkdtemp(chosen.scratch))
        die("cannot make %s: %s", chosen.scratch, strerror(errno));
    first_process = getpid();
    atexit(remove_scratch);
}

int main(int count, char **arguments) {
    plan p = parse_arguments(count, arguments);
    trial *trials[MOST_CORPORA], *code = NULL, *large = NULL;
    for (int i = 0; i < p.corpus_count; i++) {
        trials[i] = new_trial(&p, p.corpora[i]);
        if (trials[i]->is_large)
            large = trials[i];
        if (strcmp(p.corpora[i], "code") == 0)
            code = trials[i];
    }
    start_report();
    make_scratch(arguments[0]);
    for (int i = 0; i < p.corpus_count; i++)
        run_trial(&p, trials[i]);
    if (code && large)
        compare_scales(code, large);
    else
        report_note("The targets at ten times the text need `--large`.");
    print_report(&chosen);

    char tsv[PATH_BYTES];
    snprintf(tsv, sizeof tsv, "%s.tsv", arguments[0]);
    write_tsv(tsv);
    fprintf(stderr, "wrote %s\n", tsv);
    return 0;
}
