/* Every pass over a long value polls all along, and stops at any poll; one over a short value does
 * not poll at all. Nothing is timed: the polls must grow with the bytes. */
#include "base/hash.h"
#include "base/long_bytes.h"
#include "index/overlay.h"
#include "recode/grammar.h"
#include "sa/sorter.h"
#include "support/plain_text.h"
#include "test_text.h"
#include "text/diff.h"
#include "text/markup.h"

enum { SHORT_BYTES = 600, LONG_BYTES = 3 << 19 };

static status append_all(const host *h, span text) {
    buffer copy = {0};
    status s = buffer_append(h, &copy, text.bytes, text.length);
    buffer_free(h, &copy);
    return s;
}

static status allocate_zeros(const host *h, span text) {
    uint8_t *zeros;
    status s = alloc_zeroed(h, &zeros, text.length, 1);
    assert_true(s == STATUS_OK ? zeros[0] == 0 && zeros[text.length - 1] == 0 : !zeros);
    host_free(h, zeros);
    return s;
}

static status fold_value(const host *h, fold_mode mode, span text) {
    buffer room = {0};
    folded_value out;
    status s = value_fold(h, mode, 0, &(index_value){VALUE_TEXT, text}, &room, &out);
    buffer_free(h, &room);
    return s;
}

static status fold_by_case(const host *h, span text) {
    return fold_value(h, FOLD_CASE, text);
}

static status fold_not(const host *h, span text) {
    return fold_value(h, FOLD_NONE, text);
}

static status count_all(const host *h, span text) {
    utf8_extent all;
    return utf8_pass(h, text, SIZE_MAX, &all);
}

static status count_pattern(const host *h, span text, span pattern) {
    size_t count;
    return scan_count(h, text, pattern, &count);
}

static status count_short(const host *h, span text) {
    return count_pattern(h, text, BYTES("aa"));
}

static status count_absent(const host *h, span text) {
    return count_pattern(h, text, BYTES("no such words"));
}

static status count_periodic(const host *h, span text) {
    return count_pattern(h, text, slice(text, 0, 100));
}

static status count_nearly_all(const host *h, span text) {
    return count_pattern(h, text, slice(text, 0, text.length - 10));
}

static status locate_the_end(const host *h, span text) {
    offset_map map = {0};
    text_range range;
    status s = offsets_load(h, &map, FOLD_NONE, text, false);
    if (s == STATUS_OK)
        s = offsets_locate(&map, text.length - 1, 1, &range);
    offsets_free(h, &map);
    return s;
}

static status read_search_box(const host *h, span text) {
    search_part part;
    return search_box_next(h, &text, &part);
}

static status diff_with_itself(const host *h, span text) {
    diff edits = {0};
    return diff_edits(h, text, text, SIZE_MAX, &edits);
}

static status mark(const host *h, span text, bool is_snippet) {
    markup_input in = {text, false, FOLD_NONE, &BYTES("absent"), 1};
    markup_style style = {.html = true};
    buffer out = {0};
    status s = is_snippet ? markup_snippet(h, &in, &style, 10, &out, NULL)
                          : markup_highlight(h, &in, &style, &out);
    buffer_free(h, &out);
    return s;
}

static status highlight(const host *h, span text) {
    return mark(h, text, false);
}

static status snippet(const host *h, span text) {
    return mark(h, text, true);
}

static status open_sorter(const host *h, span text) {
    batch b = {0};
    sorter *opened = NULL;
    status s = batch_add(h, &b, (record){0}, text);
    if (s == STATUS_OK)
        s = sorter_open(h, &b, 4, h, &opened);
    sorter_close(opened);
    batch_free(h, &b);
    return s;
}

static status filter_overlay(const host *h, span text) {
    overlay o = {0};
    overlay_scan scan;
    status s = overlay_begin_row(h, &o, 1);
    if (s == STATUS_OK)
        s = overlay_add(h, &o, &(folded_value){.record = {.row = 1}, .text = text});
    while (s == STATUS_OK && !o.filter)
        s = overlay_scan_start(h, &o, &(probe){.bytes = BYTES("no such words")}, &scan);
    overlay_free(h, &o);
    return s;
}

static status read_spaced_grammar(const host *h, span spaces) {
    buffer json = {0};
    grammar g = {0};
    complaint why;
    append(&json, BYTES("{\"type\":\"text\",\"start\":[],\"rules\":["));
    append(&json, slice(spaces, 0, spaces.length / 2));
    append(&json, BYTES("]}"));
    append(&json, slice(spaces, 0, spaces.length / 2));
    status s = grammar_read(h, buffer_span(&json), &g, &why);
    grammar_free(h, &g);
    buffer_free(&system_host, &json);
    return s;
}

/* The least number of polls is that for each PIECE_BYTES of text, summed over the passes. */
static const struct work {
    status (*run)(const host *, span);
    const char *unit;
    size_t least_polls;
} works[] = {
    {append_all, "a", 1},
    {allocate_zeros, "a", 1},
    {fold_by_case, "a", 4 + 1 + 1}, /* fold, test for ASCII, hash */
    {fold_not, "é", 1 + 1 + 1},     /* validate, copy, hash */
    /* One cluster: find its end, eleven passes over its codes, two copies, align, hash. */
    {fold_by_case, "\u0301", 1 + 11 * 8 + 2 * 2 + 32 + 1},
    {count_all, "é", 1},
    {count_short, "a", 2},
    {count_absent, "a", 2},
    {count_periodic, "a", 2},
    {count_nearly_all, "a", 2 * 2 + 1}, /* two greatest suffixes, then a comparison */
    {locate_the_end, "é", 1},
    {read_search_box, "a", 1},
    {read_search_box, " ", 1},
    {diff_with_itself, "a", 1},
    {highlight, "a", 2 + 1 + 1},            /* scan, escape, copy */
    {snippet, "a", 1 + 2},                  /* count, scan */
    {open_sorter, "\1", 1 + 1 + 2 + 1 + 2}, /* copy, count escapes, clear, encode, sum up */
    {filter_overlay, "a", 1 + 8},
    {read_spaced_grammar, " ", 16},
};

static size_t polls_of(const struct work *w, span text) {
    test_host h;
    test_host_open(&h);
    assert_ok(w->run(&h.base, text));
    return h.polls;
}

static void polls_grow_with_the_bytes_and_each_can_stop_the_work(void **state) {
    (void)state;
    for (const struct work *w = works; w < works + COUNT_OF(works); w++) {
        buffer text = {0};
        append_times(&text, w->unit, 2 * LONG_BYTES / strlen(w->unit));
        span half = {text.bytes, LONG_BYTES};
        size_t polls = polls_of(w, half), more = polls_of(w, buffer_span(&text)) - polls;
        if (more < w->least_polls * (LONG_BYTES / PIECE_BYTES))
            fail_msg("work %td polled only %zu times more", w - works, more);
        assert_int_equal(polls_of(w, slice(half, 0, SHORT_BYTES)), 0);
        for (size_t last = 1; last <= polls; last += 1 + polls / test_rounds(12)) {
            test_host h;
            test_host_open(&h);
            h.interrupt_at = last;
            assert_int_equal(w->run(&h.base, half), STATUS_INTERRUPTED);
            assert_int_equal(h.polls, last);
            assert_int_equal(h.live_blocks, 0);
        }
        buffer_free(&system_host, &text);
    }
}

static void pieces_join_without_a_seam(void **state) {
    (void)state;
    enum { LENGTH = 2 * PIECE_BYTES + 50 };
    static uint8_t text[LENGTH], expected[LENGTH];
    uint64_t seed = 1;
    for (size_t to = 0; to <= 14; to += 7) {
        random_text(&seed, text, LENGTH, 256);
        memcpy(expected, text, LENGTH);
        memmove(expected + to, expected + 7, LENGTH - 14);
        assert_ok(bytes_move(&system_host, text + to, text + 7, LENGTH - 14));
        assert_memory_equal(text, expected, LENGTH);
    }
    span all = {text, LENGTH};
    memset(text, 'a', LENGTH);
    uint64_t hash = hash_bytes(all, 0);
    for (size_t at = 2 * PIECE_BYTES - 40; at < 2 * PIECE_BYTES + 40; at++) {
        bool is_ascii;
        text[at] = 0xC3;
        assert_false(is_utf8(all));
        text[at + 1] = 0xA9;
        assert_true(is_utf8(all));
        assert_ok(bytes_are_ascii(&system_host, all, &is_ascii));
        assert_false(is_ascii);
        assert_int_equal(count_characters(all), LENGTH - 1);
        assert_int_equal(first_match(all, BYTES("aaaaé")), at - 4);
        assert_int_equal(count_matches(all, BYTES("aa")), LENGTH - 4);
        assert_int_not_equal(hash_bytes(all, 0), hash);
        text[at] = text[at + 1] = 'a';
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(polls_grow_with_the_bytes_and_each_can_stop_the_work),
        cmocka_unit_test(pieces_join_without_a_seam),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
