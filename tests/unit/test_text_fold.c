#include <pthread.h>
#include <utf8proc.h>

#include "support/plain_text.h"
#include "test_text.h"
#include "text/utf8.h"

enum { CODE_COUNT = 0x110000, MOST_CODES = 4096 };

static buffer text, fold, expected, scratch;

static void append_code(buffer *b, int32_t code) {
    uint8_t bytes[4];
    append(b, (span){bytes, (size_t)utf8proc_encode_char(code, bytes)});
}

static size_t decompose(span valid, int options, int32_t *codes) {
    utf8proc_ssize_t count = utf8proc_decompose(valid.bytes, (utf8proc_ssize_t)valid.length, codes,
                                                MOST_CODES, UTF8PROC_DECOMPOSE | options);
    assert_in_range(count, 0, MOST_CODES);
    return (size_t)count;
}

static span encode(const int32_t *codes, size_t count) {
    scratch.length = 0;
    for (size_t i = 0; i < count; i++)
        append_code(&scratch, codes[i]);
    return buffer_span(&scratch);
}

static span without_accents(const int32_t *codes, size_t count) {
    static const int32_t letters[] = {0xF8, 0x142, 0x111, 0x131, 0xE6, 0x153};
    static const char *const plain[] = {"o", "l", "d", "i", "ae", "oe"};
    scratch.length = 0;
    for (size_t i = 0; i < count; i++) {
        size_t k = 0;
        while (k < COUNT_OF(letters) && letters[k] != codes[i])
            k++;
        if (k < COUNT_OF(letters))
            append(&scratch, span_of(plain[k]));
        else if (codes[i] < 0x300 || codes[i] > 0x36F)
            append_code(&scratch, codes[i]);
    }
    return buffer_span(&scratch);
}

static bool follows_i(const int32_t *codes, size_t count) {
    while (count > 0 && utf8proc_get_property(codes[count - 1])->combining_class != 0 &&
           utf8proc_get_property(codes[count - 1])->combining_class < 230)
        count--;
    return count > 0 && codes[count - 1] == 'i';
}

/* Each step over the whole text, with no clusters and no table. */
static void fold_valid_naively(fold_mode mode, span valid, buffer *out) {
    static int32_t codes[MOST_CODES];
    size_t count = decompose(valid, 0, codes), kept = 0;
    count = decompose(encode(codes, count),
                      UTF8PROC_CASEFOLD | (mode == FOLD_ACCENTS ? UTF8PROC_COMPAT : 0), codes);
    if (mode == FOLD_ACCENTS)
        count = decompose(without_accents(codes, count), 0, codes);
    for (size_t i = 0; i < count; i++)
        if (codes[i] != 0x307 || !follows_i(codes, kept))
            codes[kept++] = codes[i];
    count = (size_t)utf8proc_normalize_utf32(codes, (utf8proc_ssize_t)kept,
                                             UTF8PROC_COMPOSE | UTF8PROC_STABLE);
    append(out, encode(codes, count));
}

/* Folds each valid stretch whole, or each character alone. Returns whether all was valid. */
static bool fold_naively(fold_mode mode, span input, bool alone, buffer *out) {
    bool valid = true;
    out->length = 0;
    for (size_t start = 0, at = 0; start < input.length; start = at) {
        int32_t code;
        utf8proc_ssize_t length;
        while (at < input.length && !(alone && at > start) &&
               (length = utf8proc_iterate(input.bytes + at, (utf8proc_ssize_t)(input.length - at),
                                          &code)) > 0)
            at += (size_t)length;
        if (at == start) {
            valid = false;
            append(out, slice(input, start, ++at));
        } else if (mode == FOLD_NONE) {
            append(out, slice(input, start, at));
        } else {
            fold_valid_naively(mode, slice(input, start, at), out);
        }
    }
    return valid;
}

static bool check_against_oracle(fold_mode mode, span input) {
    bool irregular;
    span actual = folded(mode, input, &fold, &irregular);
    bool valid = fold_naively(mode, input, false, &expected);
    assert_same(actual, buffer_span(&expected));
    fold_naively(mode, input, true, &expected);
    assert_int_equal(irregular, !valid || !span_equal(actual, buffer_span(&expected)));
    return irregular;
}

static void known_folds(void **state) {
    (void)state;
    static const char *const cases[][3] = {
        /* text, FOLD_CASE, FOLD_ACCENTS */
        {"", "", ""},
        {"@AZ[`az{ Große STRAẞE", "@az[`az{ grosse strasse", "@az[`az{ grosse strasse"},
        {"ΚΗΠΟΣ κήπος", "κηποσ κήποσ", "κηποσ κηποσ"},
        {"İI\u0307i\u0307ıİ\u0323", "iiiıị", "iiiii"},
        {"E\u0301É x\u0301", "éé x\u0301", "ee x"},
        {"か\u3099がか", "ががか", "ががか"},
        {"ＵＳＢｶﾒﾗｶﾞﬁ", "ｕｓｂｶﾒﾗｶﾞfi", "usbカメラガfi"},
        {"ØŁĐÆŒǾ", "øłđæœǿ", "oldaeoeo"},
        {"\u1100\u1161\u11A8\uAC00\u11A7", "\uAC01\uAC00\u11A7", "\uAC01\uAC00\u11A7"},
        {"\u1FB3\u0301", "\u03AC\u03B9", "\u03B1\u03B9"},
        {"\u0301", "\u0301", ""},
        {"\uFEFF\u00AD\u200D\r\n", "\uFEFF\u00AD\u200D\r\n", "\uFEFF\u00AD\u200D\r\n"},
        {"CAF\xC9 E\xFF\u0301", "caf\xC9 e\xFF\u0301", "caf\xC9 e\xFF"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        for (fold_mode mode = FOLD_NONE; mode <= FOLD_ACCENTS; mode++)
            assert_same(folded(mode, span_of(cases[i][0]), &fold, NULL), span_of(cases[i][mode]));
    /* Overlong forms of characters that the table holds. */
    assert_true(check_against_oracle(FOLD_CASE, BYTES("\u023A\xE0\x88\xBAÉ\xE0\x83\x89\xC1\x81")));
    assert_false(check_against_oracle(FOLD_CASE, BYTES("A\0B")));
    assert_true(check_against_oracle(FOLD_CASE, BYTES("J\u030C")));
    assert_false(check_against_oracle(FOLD_CASE, (span){NULL, 0}));
    assert_string_equal(fold_unicode_version(), utf8proc_unicode_version());
}

/* Alone, decomposed, and folded twice. The decomposed form shows that every pair composes. */
static void every_code_point(void **state) {
    (void)state;
    static int32_t codes[MOST_CODES];
    for (int32_t code = 0; code < CODE_COUNT; code++) {
        if (!utf8proc_codepoint_valid(code))
            continue;
        text.length = 0;
        append_code(&text, code);
        bool is_plain = utf8proc_category(code) == UTF8PROC_CATEGORY_CN ||
                        utf8proc_category(code) == UTF8PROC_CATEGORY_CO;
        if (is_plain) {
            fold_mode mode = code % 2 ? FOLD_CASE : FOLD_ACCENTS;
            assert_true(
                span_equal(folded(mode, buffer_span(&text), &fold, NULL), buffer_span(&text)));
            continue;
        }
        size_t length = text.length;
        append(&text, encode(codes, decompose(buffer_span(&text), 0, codes)));
        for (fold_mode mode = FOLD_CASE; mode <= FOLD_ACCENTS; mode++) {
            assert_false(check_against_oracle(mode, slice(buffer_span(&text), 0, length)));
            span once = buffer_span(&expected),
                 parts = slice(buffer_span(&text), length, text.length);
            assert_same(folded(mode, parts, &fold, NULL), once);
            assert_same(folded(mode, once, &fold, NULL), once);
        }
        /* The table takes a lone mark of this kind after any character. */
        text.length = length;
        append(&text, BYTES("\u05B0"));
        check_against_oracle(FOLD_CASE, buffer_span(&text));
        check_against_oracle(FOLD_ACCENTS, buffer_span(&text));
    }
}

static void check_substrings(fold_mode mode, span input) {
    span whole = folded(mode, input, &expected, NULL);
    for (size_t start = 0; start < input.length; start = utf8_next(input, start))
        for (size_t end = start; end < input.length;) {
            end = utf8_next(input, end);
            assert_true(contains(whole, folded(mode, slice(input, start, end), &fold, NULL)));
        }
}

static void random_sequences(void **state) {
    (void)state;
    uint64_t seed = 1;
    for (unsigned round = 0; round < test_rounds(30000); round++) {
        span input = awkward_text(&seed, round % 10 ? 5 : 40, round % 4 == 0, &text);
        fold_mode mode = (fold_mode)random_below(&seed, 3);
        if (!check_against_oracle(mode, input) && input.length < 16)
            check_substrings(mode, input);
    }
}

static void clusters_across_chunks(void **state) {
    (void)state;
    for (size_t padding = 65536 - 12; padding <= 65536; padding++) {
        text.length = expected.length = 0;
        append_times(&text, "\u023A", padding / 2);
        append_times(&expected, "\u2C65", padding / 2);
        append_times(&text, "X", padding % 2);
        append_times(&expected, "x", padding % 2);
        append(&text, BYTES("E\u0301\U0001F6B2か\u3099"));
        append(&expected, BYTES("é\U0001F6B2が"));
        assert_same(folded(FOLD_CASE, buffer_span(&text), &fold, NULL), buffer_span(&expected));
    }
}

static void endless_marks(void **state) {
    (void)state;
    enum { PAIRS = 200000 };
    text.length = expected.length = 0;
    append(&text, BYTES("A"));
    append_times(&text, "\u0301\u0316", PAIRS);
    append(&expected, BYTES("á"));
    append_times(&expected, "\u0316", PAIRS);
    append_times(&expected, "\u0301", PAIRS - 1);
    assert_same(folded(FOLD_CASE, buffer_span(&text), &fold, NULL), buffer_span(&expected));
    assert_same(folded(FOLD_ACCENTS, buffer_span(&text), &fold, NULL), BYTES("a"));
}

static status fold_after_prefix(const host *h, const void *input) {
    buffer out = {0};
    bool irregular;
    TRY(buffer_append(h, &out, "X", 1));
    status s = fold_append(h, FOLD_ACCENTS, buffer_span(input), &out, &irregular);
    assert_int_equal(out.bytes[0], 'X');
    assert_int_equal(out.length > 1, s == STATUS_OK);
    buffer_free(h, &out);
    return s;
}

static void failures_change_nothing(void **state) {
    (void)state;
    text.length = 0;
    append_times(&text, "\uFDFA", 200);
    append_times(&text, "\u05B1\u05B0", 9000);
    append_times(&text, "Plain", 14000);
    fail_every_step(fold_after_prefix, &text);
}

static void *fold_on_thread(void *out) {
    return fold_append(&system_host, FOLD_CASE, buffer_span(&text), out, NULL) ? NULL : out;
}

/* Runs first, while the table is empty. */
static void threads_agree(void **state) {
    (void)state;
    pthread_t thread;
    void *result;
    for (int32_t code = 0x80; code < 0xD800; code++)
        append_code(&text, code);
    assert_int_equal(pthread_create(&thread, NULL, fold_on_thread, &expected), 0);
    assert_non_null(fold_on_thread(&fold));
    assert_int_equal(pthread_join(thread, &result), 0);
    assert_non_null(result);
    assert_same(buffer_span(&fold), buffer_span(&expected));
}

static void characters_as_sqlite_counts_them(void **state) {
    (void)state;
    assert_int_equal(count_characters(BYTES("a\0é\xA9\xA9z\x80\x80\xC3\xFF🚲")), 9);
    uint64_t seed = 2;
    for (unsigned round = 0; round < test_rounds(3000); round++) {
        span input = awkward_text(&seed, 20, true, &text);
        size_t count = 0;
        bool in_sequence = false;
        for (size_t at = 0; at < input.length; at++) {
            bool starts = !in_sequence || input.bytes[at] >> 6 != 2;
            assert_int_equal(utf8_is_start(input, at), starts);
            if (starts) {
                assert_int_equal(skip_characters(input, count++), at);
                in_sequence = input.bytes[at] >= 0xC0;
            }
        }
        assert_int_equal(count_characters(input), count);
        assert_int_equal(skip_characters(input, count + 1), input.length);
    }
}

static void decoding_agrees_with_utf8proc(void **state) {
    (void)state;
    static const uint8_t tails[] = {0x7F, 0x80, 0xBF, 0xC0};
    for (unsigned i = 0; i < 256 * 256 * 16; i++) {
        uint8_t bytes[] = {(uint8_t)(i >> 12), (uint8_t)(i >> 4), tails[i / 4 % 4], tails[i % 4]};
        int32_t wanted;
        uint32_t code;
        utf8proc_ssize_t length = utf8proc_iterate(bytes, 4, &wanted);
        assert_int_equal(utf8_decode((span){bytes, 4}, 0, &code), MAX(length, 0));
        assert_true(length < 0 || code == (uint32_t)wanted);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(threads_agree),
        cmocka_unit_test(known_folds),
        cmocka_unit_test(every_code_point),
        cmocka_unit_test(random_sequences),
        cmocka_unit_test(clusters_across_chunks),
        cmocka_unit_test(endless_marks),
        cmocka_unit_test(failures_change_nothing),
        cmocka_unit_test(characters_as_sqlite_counts_them),
        cmocka_unit_test(decoding_agrees_with_utf8proc),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
