/* Shared by the tests of src/text: awkward text, and a loop over every way to fail. */
#ifndef DYNSA_TESTS_TEXT_H
#define DYNSA_TESTS_TEXT_H

#include <stdlib.h>
#include <string.h>

#include "support/support.h"
#include "text/fold.h"

#define BYTES(literal) ((span){(const uint8_t *)(literal), sizeof(literal) - 1})

static inline void append(buffer *b, span text) {
    assert_ok(buffer_append(&system_host, b, text.bytes, text.length));
}

static inline void append_times(buffer *b, const char *text, size_t times) {
    while (times-- > 0)
        append(b, span_of(text));
}

static inline span slice(span text, size_t start, size_t end) {
    return (span){text.bytes + start, end - start};
}

static inline void assert_same(span actual, span expected) {
    assert_int_equal(actual.length, expected.length);
    assert_memory_equal(actual.bytes, expected.bytes, actual.length);
}

static inline bool occurs_at(span text, span pattern, size_t at) {
    return at + pattern.length <= text.length &&
           span_equal(slice(text, at, at + pattern.length), pattern);
}

static inline bool contains(span text, span pattern) {
    for (size_t at = 0; at <= text.length; at++)
        if (occurs_at(text, pattern, at))
            return true;
    return false;
}

/* Replaces the contents of `out`. */
static inline span folded(fold_mode mode, span text, buffer *out, bool *irregular) {
    out->length = 0;
    assert_ok(fold_append(&system_host, mode, text, out, irregular));
    return buffer_span(out);
}

/* Replaces `out` by up to `most` pieces that compose, reorder, vanish, grow or shrink. */
static inline span awkward_text(uint64_t *seed, unsigned most, bool with_invalid, buffer *out) {
    static const char *const pieces[] = {"a",          "e",
                                         "E",          "i",
                                         "I",          "J",
                                         "s",          " ",
                                         "<",          "\u00DF",
                                         "\u00E9",     "\u0130",
                                         "\u0131",     "\u01F0",
                                         "\u01FF",     "\u00C6",
                                         "\u023A",     "\u0390",
                                         "\u03B1",     "\u03A3",
                                         "\u1FB3",     "\u1E9E",
                                         "\u212A",     "\uFB01",
                                         "\u0301",     "\u0301",
                                         "\u0307",     "\u030C",
                                         "\u0316",     "\u0323",
                                         "\u0338",     "\u0344",
                                         "\u0345",     "\u034F",
                                         "\u05B0",     "\u0F73",
                                         "\u09C7",     "\u09BE",
                                         "\u304B",     "\u3099",
                                         "\uFF76",     "\uFF9E",
                                         "\u1100",     "\u1161",
                                         "\u11A8",     "\uAC00",
                                         "\u314F",     "\u3300",
                                         "\uFFFD",     "\uFFFF",
                                         "\u0416",     "\u732B",
                                         "\xC2\x80",   "\U0001F6B2",
                                         "\U00010400", "\U0001D15E",
                                         "\U0002F800", "Sixteen letters and more"};
    static const char *const invalid[] = {"\x80",     "\xA9",         "\xC3",
                                          "\xE3\x81", "\xED\xA0\x80", "\xC0\xA5",
                                          "\xFF",     "\xF0\x9F\x9A", "\xF4\x90\x80\x80"};
    out->length = 0;
    append(out, BYTES(""));
    for (unsigned left = random_below(seed, most + 1); left > 0; left--) {
        if (with_invalid && random_below(seed, 8) == 0)
            append(out, span_of(invalid[random_below(seed, COUNT_OF(invalid))]));
        else
            append(out, span_of(pieces[random_below(seed, COUNT_OF(pieces))]));
    }
    return buffer_span(out);
}

/* Runs `work` with each allocation failing in turn, then with each poll. It must do both. */
static inline void fail_every_step(status (*work)(const host *, const void *), const void *input) {
    test_host h;
    test_host_open(&h);
    assert_ok(work(&h.base, input));
    size_t allocations = h.allocations, polls = h.polls;
    assert_true(allocations > 0 && polls > 0);
    for (size_t step = 1; step <= allocations + polls; step++) {
        test_host_open(&h);
        if (step <= allocations)
            h.fail_at = step;
        else
            h.interrupt_at = step - allocations;
        assert_int_equal(work(&h.base, input), h.fail_at ? STATUS_NO_MEMORY : STATUS_INTERRUPTED);
        assert_int_equal(h.live_blocks, 0);
    }
}

#endif
