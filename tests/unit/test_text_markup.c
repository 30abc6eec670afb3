#include "test_text.h"
#include "text/markup.h"

static buffer out, expected;

static markup_style brackets(bool html) {
    return (markup_style){BYTES("["), BYTES("]"), BYTES("~"), html};
}

static span highlight(markup_input in, markup_style style) {
    out.length = 0;
    assert_ok(markup_highlight(&system_host, &in, &style, &out));
    return buffer_span(&out);
}

static span snippet(markup_input in, size_t characters, markup_score *score) {
    markup_style style = brackets(false);
    out.length = 0;
    assert_ok(markup_snippet(&system_host, &in, &style, characters, &out, score));
    return buffer_span(&out);
}

static void known_markup(void **state) {
    (void)state;
    static const struct {
        const char *value, *first, *second;
        size_t characters;
        const char *snippet;
    } cases[] = {
        {"BANANAS and a banana", "ana", "", SIZE_MAX, "B[ANANA]S and a b[anana]"},
        {"potato - no onion", "onion", "POT", SIZE_MAX, "[pot]ato - no [onion]"},
        {"abcd", "ab", "cd", 4, "[abcd]"},
        {"Maße cafe\u0301 🌧🚲", "s", "É", 13, "Ma[ß]e caf[e\u0301] 🌧🚲"},
        {"", "a", "", 5, ""},
        {"один два три", "ДВА", "", 7, "~н [два] т~"},
        {"a a a ..... a b .....", "a", "b", 5, "~ [a] [b] ~"},
        {"nothing here", "x", "", 4, "noth~"},
        {"the very end", "end", "", 6, "~ry [end]"},
        {"a long needle here", "needle", "", 4, "~[need]~"},
        {"text", "x", "", 0, "~"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        span patterns[] = {span_of(cases[i].first), span_of(cases[i].second)};
        markup_input in = {span_of(cases[i].value), false, FOLD_CASE, patterns, 2};
        assert_same(snippet(in, cases[i].characters, NULL), span_of(cases[i].snippet));
        if (!strchr(cases[i].snippet, '~'))
            assert_same(highlight(in, brackets(false)), span_of(cases[i].snippet));
    }
}

static void html_blobs_and_no_patterns(void **state) {
    (void)state;
    span patterns[] = {BYTES("< y"), BYTES("É"), BYTES("\xA9")};
    markup_input in = {BYTES("'x' < Y & \"z\">"), false, FOLD_CASE, patterns, 1};
    assert_same(highlight(in, (markup_style){BYTES("<b>"), BYTES("</b>"), .html = true}),
                BYTES("&#39;x&#39; <b>&lt; Y</b> &amp; &quot;z&quot;&gt;"));
    in = (markup_input){BYTES("é\0É< Y"), true, FOLD_CASE, patterns, 3};
    assert_same(highlight(in, brackets(false)), BYTES("\xC3[\xA9]\0[É]< Y"));
    assert_same(snippet(in, 4, NULL), BYTES("~[\xA9]\0[É]~"));
    in = (markup_input){{NULL, 0}, false, FOLD_NONE, NULL, 0};
    assert_int_equal(highlight(in, brackets(true)).length, 0);
    assert_int_equal(snippet(in, 3, NULL).length, 0);
}

/* Marks and scores bytes [start, end) of a value that folding leaves alone. */
static markup_score mark_naively(const markup_input *in, size_t start, size_t end) {
    markup_score score = {0, 0};
    bool marked[1024] = {false};
    for (size_t p = 0; p < in->pattern_count; p++) {
        span pattern = in->patterns[p];
        bool repeated = false;
        size_t inside = 0;
        for (size_t q = 0; q < p; q++)
            repeated |= span_equal(in->patterns[q], pattern);
        for (size_t at = 0; at < in->value.length && !repeated; at++) {
            if (!occurs_at(in->value, pattern, at))
                continue;
            memset(marked + at, true, pattern.length);
            inside += at >= start && at + MIN(pattern.length, end - start) <= end;
        }
        score.patterns += inside > 0;
        score.matches += inside;
    }
    expected.length = 0;
    append_times(&expected, "~", start > 0);
    for (size_t at = start; at < end; at++) {
        append_times(&expected, "[", marked[at] && (at == start || !marked[at - 1]));
        append(&expected, slice(in->value, at, at + 1));
        append_times(&expected, "]", marked[at] && (at + 1 == end || !marked[at + 1]));
    }
    append_times(&expected, "~", end < in->value.length);
    return score;
}

static void snippet_is_a_best_stretch(const markup_input *in, size_t width) {
    markup_score score;
    span actual = snippet(*in, width, &score);
    bool seen = false;
    width = MIN(width, in->value.length);
    for (size_t start = 0; start + width <= in->value.length; start++) {
        markup_score rival = mark_naively(in, start, start + width);
        assert_false(markup_score_beats(rival, score));
        seen |= !markup_score_beats(score, rival) && span_equal(actual, buffer_span(&expected));
    }
    assert_true(seen);
}

static void random_markup(void **state) {
    (void)state;
    uint64_t seed = 1;
    for (unsigned round = 0; round < test_rounds(2000); round++) {
        uint8_t text[600], letters[4][5];
        span patterns[4];
        size_t length = 1 + random_below(&seed, round % 50 ? 40 : sizeof text);
        random_text(&seed, text, length, 2 + round % 3);
        for (size_t i = 0; i < COUNT_OF(patterns); i++) {
            random_text(&seed, letters[i], sizeof letters[i], 3);
            patterns[i] = (span){letters[i], 1 + random_below(&seed, sizeof letters[i])};
        }
        markup_input in = {{text, length}, round % 7 == 0, FOLD_CASE, patterns, 1 + round % 4};
        mark_naively(&in, 0, length);
        assert_same(highlight(in, brackets(true)), buffer_span(&expected));
        snippet_is_a_best_stretch(&in, 1 + random_below(&seed, 30));
    }
}

static void long_overlapping_matches(void **state) {
    (void)state;
    enum { N = 500000 };
    expected.length = 0;
    append_times(&expected, "Я", N);
    span pattern = slice(buffer_span(&expected), 0, N);
    markup_input in = {buffer_span(&expected), false, FOLD_CASE, &pattern, 1};
    markup_score score;
    assert_int_equal(highlight(in, brackets(false)).length, 2 * N + 2);
    snippet(in, N / 2 + 9, &score);
    assert_int_equal(score.matches, 10);
}

static status mark_both_ways(const host *h, const void *in) {
    markup_style style = brackets(true);
    buffer marked = {0};
    status s = markup_highlight(h, in, &style, &marked);
    if (s == STATUS_OK) {
        marked.length = 0;
        s = markup_snippet(h, in, &style, 300, &marked, NULL);
    }
    assert_int_equal(marked.length > 0, s == STATUS_OK);
    buffer_free(h, &marked);
    return s;
}

static void failures_leave_no_output(void **state) {
    (void)state;
    span patterns[] = {BYTES("é"), BYTES("K<")};
    expected.length = 0;
    append_times(&expected, "e\u0301\u0301\u212A<< ", 60);
    append_times(&expected, "hay ", 17000);
    markup_input in = {buffer_span(&expected), false, FOLD_CASE, patterns, 2};
    fail_every_step(mark_both_ways, &in);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(known_markup),
        cmocka_unit_test(html_blobs_and_no_patterns),
        cmocka_unit_test(random_markup),
        cmocka_unit_test(long_overlapping_matches),
        cmocka_unit_test(failures_leave_no_output),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
