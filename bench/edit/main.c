/* Times the dynamic algorithms on the library, in memory and on one thread, by processor time.
 *
 *     bench-edit EXTENSION CORPORA [insertion | factors | runs] */
#include <stdio.h>
#include <string.h>

#include "../common/measure.h"
#include "base/memory_storage.h"
#include "base/suffix_sort.h"
#include "index/index.h"
#include "index/job.h"
#include "sa/change_steps.h"
#include "sa/check.h"
#include "sa/records.h"

enum { MB = 1000000, TRIES = 3, LETTERS = 500, ROW_BYTES = 140 };

typedef struct array {
    memory_storage blocks;
    cache cache;
    sa_setting setting;
    sa *sa;
} array;

static uint32_t draw_below(size_t bound) {
    static uint64_t state;
    state = state * 6364136223846793005 + 1442695040888963407;
    return (uint32_t)((state >> 32) % bound);
}

/* Returns the seconds that it took. */
static double build(array *a, const batch *records) {
    *a = (array){.blocks.host = &system_host, .cache = {.host = &system_host, .limit = 64 << 20}};
    a->setting =
        (sa_setting){&system_host,     &system_host,       memory_storage_interface(&a->blocks),
                     &a->cache,        TREE_DEFAULT_SHAPE, INDEX_DEFAULT_SAMPLE,
                     RECORD_PAGE_SHIFT};
    job *j;
    double start = cpu_seconds();
    must(sa_create(&a->setting, 1, &a->sa));
    must(job_start(a->sa, &a->setting.shape, records, false, &j));
    must(job_wait(j, a->sa, false));
    job_close(j);
    must(records_append(a->sa, records->records, records->count));
    must(sa_save(a->sa));
    return cpu_seconds() - start;
}

static void release(array *a) {
    sa_close(a->sa);
    cache_close(&a->cache);
    memory_storage_free(&a->blocks);
}

static void check(array *a, span expected) {
    batch text = {0};
    uint64_t blocks = 0;
    const char *problem;
    must(sa_save(a->sa));
    if (sa_check(a->sa, &text, &blocks, &problem) != STATUS_OK)
        die("%s", problem);
    if (!span_equal(buffer_span(&text.text), expected))
        die("the array spells another text");
    batch_free(&system_host, &text);
}

static batch cut_into_records(span text, size_t length) {
    batch b = {0};
    for (size_t at = 0; at < text.length; at += length)
        must(batch_add(&system_host, &b, (record){.row = (int64_t)b.count},
                       (span){text.bytes + at, MIN(length, text.length - at)}));
    return b;
}

static void report_insertion(const char *name, span text) {
    batch records = cut_into_records(text, ROW_BYTES);
    double bulk = 1e9, inserting = 1e9, per_byte = 1e9 / (double)text.length;
    for (int i = 0; i < TRIES; i++) {
        array a;
        double seconds = build(&a, &records);
        bulk = MIN(bulk, seconds);
        release(&a);
        build(&a, &(batch){0});
        double start = cpu_seconds();
        must(sa_insert(a.sa, &records));
        must(sa_save(a.sa));
        seconds = cpu_seconds() - start;
        inserting = MIN(inserting, seconds);
        if (i == 0)
            check(&a, text);
        release(&a);
    }
    printf("| %s | %.2f | %.0f | %.0f | %.1f |\n", name, (double)text.length / MB,
           inserting * per_byte, bulk * per_byte, inserting / bulk);
    batch_free(&system_host, &records);
}

static double time_sort(span text) {
    int32_t *order = host_zalloc(&system_host, text.length, sizeof *order);
    double start = cpu_seconds();
    must(order ? suffix_sort(text, order) : STATUS_NO_MEMORY);
    double seconds = cpu_seconds() - start;
    host_free(&system_host, order);
    return seconds;
}

/* Puts LETTERS letters, drawn one by one from the text, into it at random places. The text is
 * changed first, which would otherwise leave the processor's caches cold for each factor. */
static double insert_factors(sa *a, buffer *text, uint32_t length) {
    uint32_t count = LETTERS / length, places[LETTERS], stretch = (uint32_t)text->length / count;
    buffer old = *text;
    *text = (buffer){0};
    for (uint32_t i = 0, done = 0; i <= count; done = places[i++ % count]) {
        uint32_t end = i < count ? places[i] = i * stretch + draw_below(stretch) : old.length;
        must(buffer_append(&system_host, text, old.bytes + done, end - done));
        for (uint32_t letter = 0; i < count && letter < length; letter++)
            must(buffer_append(&system_host, text, old.bytes + draw_below(old.length), 1));
    }
    double start = cpu_seconds();
    record r;
    edit_work work = {0};
    must(records_get(a, 0, &r));
    for (uint32_t i = count; i-- > 0;) {
        size_t at = places[i] + i * length;
        factor f = {{old.bytes, places[i]}, {text->bytes + at, text->length - at}, 0, length};
        must(sa_edit(a, 0, &r, &f, &work));
    }
    must(records_update(a, 0, &r));
    double seconds = cpu_seconds() - start;
    buffer_free(&system_host, &old);
    return seconds;
}

static void unpack_leaves(sa *a) {
    sa_change *c;
    tree_row unused;
    must(change_begin(a, &c));
    for (uint32_t row = 0; row < editor_rows(c->tree); row += 32)
        must(editor_get(c->tree, row, &unused));
}

static void report_factors(const char *name, span original) {
    static const uint32_t lengths[] = {1, 10, 50, 500};
    double stored[COUNT_OF(lengths)], sort = time_sort(original);
    batch one = cut_into_records(original, original.length);
    array a;
    build(&a, &one);
    for (size_t i = 0; i < COUNT_OF(lengths); i++) {
        stored[i] = insert_factors(a.sa, &one.text, lengths[i]);
        double start = cpu_seconds();
        must(sa_save(a.sa));
        stored[i] += cpu_seconds() - start;
    }
    unpack_leaves(a.sa);
    printf("| %s | %.0f | %.0f |", name, (double)original.length / MB, sort * 1e3);
    for (size_t i = 0; i < COUNT_OF(lengths); i++) {
        double seconds = 0;
        for (int try = 0; try < TRIES; try++)
            seconds += insert_factors(a.sa, &one.text, lengths[i]) / TRIES;
        printf(" %.0f / %.1f |", sort / seconds, sort / stored[i]);
    }
    printf("\n");
    if (original.length == MB)
        check(&a, buffer_span(&one.text));
    release(&a);
    batch_free(&system_host, &one);
}

static void write_row(text_index *ix, int64_t row, span text, const index_value *old) {
    must(index_write_row(ix, row, text.bytes ? &(index_value){VALUE_TEXT, text} : NULL, old));
}

/* A replacement deletes the row and adds the new text under another id. */
static double time_change(span old, span new, bool immediate, bool replaces) {
    memory_storage blocks = {.host = &system_host};
    storage access = memory_storage_interface(&blocks);
    index_settings settings = {
        1, FOLD_CASE, INDEX_DEFAULT_SAMPLE, {16 << 20, 64 << 20, 1, immediate}, false};
    text_index *ix;
    must(index_open(&system_host, &access, &settings, &ix));
    must(index_write_begin(ix, true));
    write_row(ix, 1, old, NULL);
    must(index_write_end(ix));
    double start = cpu_seconds();
    must(index_write_begin(ix, false));
    if (replaces)
        write_row(ix, 1, (span){0}, NULL);
    write_row(ix, 1 + replaces, new, &(index_value){VALUE_TEXT, old});
    must(index_write_end(ix));
    double seconds = cpu_seconds() - start;
    index_close(ix);
    memory_storage_free(&blocks);
    return seconds;
}

static void report_run(const char *name, bool immediate, uint8_t added) {
    static uint8_t letters[MB + 1];
    double best[2] = {1e9, 1e9};
    memset(letters, 'm', MB);
    letters[MB] = added;
    for (int i = 0; i < 2 * TRIES; i++) {
        double seconds =
            time_change((span){letters, MB}, (span){letters, MB + 1}, immediate, i % 2);
        best[i % 2] = MIN(best[i % 2], seconds);
    }
    printf("| %s | %c | %.0f | %.0f | %.2f |\n", name, added, best[0] * 1e3, best[1] * 1e3,
           best[0] / best[1]);
}

/* The genome is shorter than the longest text, and goes on with random letters. */
static buffer read_dna(const char *folder) {
    buffer dna = read_file(folder, "dna.txt");
    while (dna.length < 16 * MB)
        must(buffer_append(&system_host, &dna, &"ACGT"[draw_below(4)], 1));
    return dna;
}

int main(int argc, char **argv) {
    static const char *const names[] = {"DNA", "English", "Source code"};
    const char *part = argc > 3 ? argv[3] : "";
    bool insertion = !*part || strcmp(part, "insertion") == 0;
    bool factors = !*part || strcmp(part, "factors") == 0,
         runs = !*part || strcmp(part, "runs") == 0;
    if (argc < 3 || argc > 4 || !(insertion || factors || runs))
        die("usage: %s EXTENSION CORPORA [insertion | factors | runs]", argv[0]);
    buffer texts[] = {read_dna(argv[2]), read_file(argv[2], "english.txt"),
                      read_file(argv[2], "source.txt")};
    setvbuf(stdout, NULL, _IOLBF, 0);
    if (insertion)
        printf("| Text | MB | Left-insertion, ns a byte | Bulk build | Ratio "
               "|\n|---|--:|--:|--:|--:|\n");
    for (size_t i = 0; insertion && i < COUNT_OF(texts); i++)
        for (size_t length = MB / 4; length <= 4 * MB; length *= 4)
            report_insertion(names[i], (span){texts[i].bytes, length});
    if (factors)
        printf("\nTimes faster than one sort: with the leaves unpacked / from and to packed "
               "leaves.\n\n"
               "| Text | MB | Sort, ms | 500 × 1 | 50 × 10 | 10 × 50 | 1 × 500 |\n"
               "|---|--:|--:|--:|--:|--:|--:|\n");
    for (size_t i = 0; factors && i < 2; i++)
        for (size_t length = MB; length <= 16 * MB; length *= 4)
            report_factors(names[i], (span){texts[i].bytes, length});
    if (runs)
        printf("\n| A million m's | Added | Edit, ms | Replacement | Ratio "
               "|\n|---|---|--:|--:|--:|\n");
    for (int i = 0; runs && i < 4; i++)
        report_run(i / 2 ? "`buffer=0`" : "Default", i / 2, i % 2 ? 'z' : 'a');
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        buffer_free(&system_host, &texts[i]);
    return 0;
}
