/* Matches are never listed, as there can be one per byte and pattern. Each sets its bytes in a
 * bitmap, which merges them for free. For a snippet it also votes for the stretches that hold it.
 */
#include "text/markup.h"

#include "base/item_sort.h"
#include "base/long_bytes.h"
#include "text/offsets.h"
#include "text/scan.h"
#include "text/utf8.h"

enum { WORD_BITS = 64, PAGE_STEPS = 256, WORK_PER_POLL = 1 << 20, WORK_PER_MATCH = 64 };

/* A stretch is named by its end: the number of characters up to there, which may pass the value's.
 * This is how the score of one differs from that of the stretch before it. */
typedef struct score_step {
    int32_t patterns, matches;
} score_step;

typedef struct marker {
    const host *host;
    offset_map map;
    buffer folded_patterns;
    span *patterns;   /* folded and sorted */
    uint64_t *marked; /* a bit for each byte of the value */
    size_t work;      /* since the last poll */
    /* For a snippet only. Pages exist where matches are, so a few matches take little memory. */
    size_t width;
    score_step **pages;
    size_t page_count;
} marker;

static void marker_free(marker *m) {
    offsets_free(m->host, &m->map);
    buffer_free(m->host, &m->folded_patterns);
    host_free(m->host, m->patterns);
    host_free(m->host, m->marked);
    for (size_t i = 0; m->pages && i < m->page_count; i++)
        host_free(m->host, m->pages[i]);
    host_free(m->host, m->pages);
}

static status count_work(marker *m, size_t work) {
    m->work += work;
    if (m->work < WORK_PER_POLL)
        return STATUS_OK;
    m->work = 0;
    return host_poll(m->host);
}

static int compare_patterns(const void *left, const void *right) {
    const span *a = left, *b = right;
    if (a->length != b->length)
        return a->length < b->length ? -1 : 1;
    return memcmp(a->bytes, b->bytes, a->length);
}

static status fold_patterns(marker *m, const markup_input *in) {
    buffer *folded = &m->folded_patterns;
    m->patterns = host_alloc(m->host, in->pattern_count + 1, sizeof *m->patterns);
    if (!m->patterns)
        return STATUS_NO_MEMORY;
    for (size_t i = 0; i < in->pattern_count; i++) {
        size_t start = folded->length;
        TRY(fold_append(m->host, in->is_blob ? FOLD_NONE : in->mode, in->patterns[i], folded,
                        NULL));
        m->patterns[i].length = folded->length - start;
        TRY(count_work(m, in->patterns[i].length + WORK_PER_MATCH));
    }
    for (size_t i = 0, start = 0; i < in->pattern_count; start += m->patterns[i++].length)
        m->patterns[i].bytes = folded->bytes + start;
    return item_sort(m->host, m->patterns, in->pattern_count, sizeof *m->patterns,
                     compare_patterns);
}

static status add_step(marker *m, size_t stretch, score_step step) {
    score_step **page = &m->pages[stretch / PAGE_STEPS];
    if (!*page)
        *page = host_zalloc(m->host, PAGE_STEPS, sizeof **page);
    if (!*page)
        return STATUS_NO_MEMORY;
    (*page)[stretch % PAGE_STEPS].patterns += step.patterns;
    (*page)[stretch % PAGE_STEPS].matches += step.matches;
    return STATUS_OK;
}

/* Raises the score of the stretches that hold a match. Those below `*counted` have its pattern. */
static status vote(marker *m, text_range match, size_t *counted) {
    size_t start = match.position - 1;
    size_t first = start + MIN(match.characters, m->width), past = start + m->width + 1;
    TRY(add_step(m, first, (score_step){0, 1}));
    TRY(add_step(m, MAX(first, *counted), (score_step){1, 0}));
    *counted = past;
    return add_step(m, past, (score_step){-1, -1});
}

static void mark_bytes(marker *m, size_t at, size_t end) {
    for (size_t count; at < end; at += count) {
        count = MIN(end - at, WORD_BITS - at % WORD_BITS);
        m->marked[at / WORD_BITS] |= UINT64_MAX >> (WORD_BITS - count) << at % WORD_BITS;
    }
}

static status mark_pattern(marker *m, span pattern) {
    scanner s = scan_start(m->host, m->map.folded, pattern);
    for (size_t at, marked_until = 0, counted = 0;;) {
        TRY(scan_next(&s, &at));
        if (at == SCAN_NONE)
            return count_work(m, m->map.folded.length + WORK_PER_MATCH);
        text_range match;
        TRY(offsets_locate(&m->map, at, pattern.length, &match));
        mark_bytes(m, MAX(match.offset, marked_until), match.offset + match.length);
        marked_until = match.offset + match.length;
        if (m->pages)
            TRY(vote(m, match, &counted));
        TRY(count_work(m, WORK_PER_MATCH));
    }
}

static status mark_matches(marker *m, const markup_input *in) {
    TRY(offsets_load(m->host, &m->map, in->mode, in->value, in->is_blob));
    TRY(fold_patterns(m, in));
    TRY(alloc_zeroed(m->host, &m->marked, in->value.length / WORD_BITS + 1, sizeof *m->marked));
    for (size_t i = 0; i < in->pattern_count; i++)
        if (i == 0 || !span_equal(m->patterns[i], m->patterns[i - 1]))
            TRY(mark_pattern(m, m->patterns[i]));
    return STATUS_OK;
}

/* The first byte from `at` on whose bit is not `marked`, or `end`. */
static size_t end_of_run(const marker *m, size_t at, size_t end, bool marked) {
    while (at < end) {
        uint64_t word = m->marked[at / WORD_BITS];
        uint64_t others = (marked ? ~word : word) >> at % WORD_BITS;
        if (others)
            return MIN(at + (size_t)__builtin_ctzll(others), end);
        at += WORD_BITS - at % WORD_BITS;
    }
    return end;
}

static status append_span(const host *h, buffer *out, span text) {
    return buffer_append(h, out, text.bytes, text.length);
}

static status append_text(const host *h, buffer *out, span text, bool html) {
    static const char *const entities[256] = {
        ['&'] = "&amp;", ['<'] = "&lt;", ['>'] = "&gt;", ['"'] = "&quot;", ['\''] = "&#39;"};
    size_t written = 0;
    for (size_t i = 0; html && i < text.length; i++) {
        const char *entity = entities[text.bytes[i]];
        TRY(poll_between(h, i, i + 1));
        if (!entity)
            continue;
        TRY(buffer_append(h, out, text.bytes + written, i - written));
        TRY(buffer_append(h, out, entity, strlen(entity)));
        written = i + 1;
    }
    return buffer_append(h, out, text.bytes + written, text.length - written);
}

/* Writes bytes [start, end) of the value, with an ellipsis for what lies outside. */
static status write_stretch(marker *m, const markup_style *style, size_t start, size_t end,
                            buffer *out) {
    const host *h = m->host;
    TRY(buffer_reserve(h, out, end - start));
    if (start > 0)
        TRY(append_span(h, out, style->ellipsis));
    for (size_t at = start; at < end;) {
        bool marked = m->marked[at / WORD_BITS] >> at % WORD_BITS & 1;
        span run = {m->map.value.bytes + at, end_of_run(m, at, end, marked) - at};
        if (marked)
            TRY(append_span(h, out, style->open));
        TRY(append_text(h, out, run, style->html));
        if (marked)
            TRY(append_span(h, out, style->close));
        at += run.length;
        TRY(count_work(m, run.length + WORK_PER_MATCH));
    }
    return end < m->map.value.length ? append_span(h, out, style->ellipsis) : STATUS_OK;
}

status markup_highlight(const host *h, const markup_input *in, const markup_style *style,
                        buffer *out) {
    marker m = {.host = h};
    size_t old_length = out->length;
    status s = mark_matches(&m, in);
    if (s == STATUS_OK)
        s = write_stretch(&m, style, 0, in->value.length, out);
    if (s != STATUS_OK)
        out->length = old_length;
    marker_free(&m);
    return s;
}

/* The middle one of the first run of stretches with the best score; 0 if nothing matches. */
static status best_stretch(marker *m, markup_score *best, size_t *stretch) {
    markup_score score = {0, 0};
    size_t first = 0, past = 0;
    bool in_best_run = false;
    *best = score;
    for (size_t page = 0; page < m->page_count; page++) {
        TRY(count_work(m, m->pages[page] ? PAGE_STEPS * sizeof(score_step) : 1));
        for (size_t i = 0; m->pages[page] && i < PAGE_STEPS; i++) {
            score.patterns += (size_t)m->pages[page][i].patterns;
            score.matches += (size_t)m->pages[page][i].matches;
            if (markup_score_beats(score, *best)) {
                *best = score;
                first = page * PAGE_STEPS + i;
                in_best_run = true;
            } else if (in_best_run && markup_score_beats(*best, score)) {
                past = page * PAGE_STEPS + i;
                in_best_run = false;
            }
        }
    }
    *stretch = first + (past - first) / 2;
    return STATUS_OK;
}

/* Up to `most` characters from byte `start` on. */
static status measure(const marker *m, const markup_input *in, size_t start, size_t most,
                      utf8_extent *out) {
    size_t bytes = in->value.length - start;
    *out = (utf8_extent){MIN(most, bytes), MIN(most, bytes)};
    if (in->is_blob || bytes == 0)
        return STATUS_OK;
    return utf8_pass(m->host, (span){in->value.bytes + start, bytes}, most, out);
}

static status write_snippet(marker *m, const markup_input *in, const markup_style *style,
                            size_t characters, buffer *out, markup_score *score) {
    utf8_extent all, before, within;
    TRY(measure(m, in, 0, SIZE_MAX, &all));
    size_t total = all.characters, end;
    m->width = MIN(characters, total);
    if (m->width > 0) {
        m->page_count = (total + m->width) / PAGE_STEPS + 1;
        TRY(alloc_zeroed(m->host, &m->pages, m->page_count, sizeof *m->pages));
    }
    TRY(mark_matches(m, in));
    /* A stretch that juts out of the value moves inside, and loses no match by that. */
    TRY(best_stretch(m, score, &end));
    end = MIN(MAX(end, m->width), total);
    TRY(measure(m, in, 0, end - m->width, &before));
    TRY(measure(m, in, before.bytes, m->width, &within));
    return write_stretch(m, style, before.bytes, before.bytes + within.bytes, out);
}

status markup_snippet(const host *h, const markup_input *in, const markup_style *style,
                      size_t characters, buffer *out, markup_score *score) {
    marker m = {.host = h};
    markup_score unwanted;
    size_t old_length = out->length;
    status s = write_snippet(&m, in, style, characters, out, score ? score : &unwanted);
    if (s != STATUS_OK)
        out->length = old_length;
    marker_free(&m);
    return s;
}
