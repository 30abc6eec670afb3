/* The readers of plans and grammars, on damaged input and with a failing host. */
#include "support/support.h"

#include <string.h>

#include "recode/expansion.h"
#include "recode/plan.h"

static const char grammar_json[] =
    "{\"start\":[1,\"0a\",3,2,1],\"rules\":[[2,\"ff00\",2],[\"61\\u0036\\u0032\"],[4],[]],"
    "\"type\":\"blob\",\"size\":17}";
static const char grammar_value[] = "ab\xFF\0ab\nabab\xFF\0ab";
static const char plan_json[] =
    "[\"G\\n\\ud83d\\ude00\xC3\xA9\", [1, \"A\"], {\"at\": [10, 2], \"word\": [2, 1]}]";

static status expand(const host *h, span json, buffer *value, complaint *why) {
    expansion e;
    status result = expansion_open(&e, h, json, why);
    if (result == STATUS_OK)
        result = buffer_reserve(h, value, (size_t)e.rules[START_RULE].bytes);
    if (result == STATUS_OK) {
        value->length = (size_t)e.rules[START_RULE].bytes;
        result = expansion_write(&e, START_RULE, value->bytes);
    }
    expansion_close(&e);
    return result;
}

/* Reads the text as a grammar or a plan, from a block that ends where the text does. */
static status read_either(test_host *h, span json, bool is_plan) {
    uint8_t *exact = host_alloc(&system_host, json.length, 1);
    assert_non_null(exact);
    json.bytes = memcpy(exact, json.bytes, json.length);
    complaint why = {""};
    recode_plan plan = {0};
    buffer value = {0};
    status result = is_plan ? recode_plan_read(&h->base, json, DATA_TEXT, &plan, &why)
                            : expand(&h->base, json, &value, &why);
    recode_plan_free(&h->base, &plan);
    buffer_free(&h->base, &value);
    host_free(&system_host, exact);
    assert_int_equal(h->live_blocks, 0);
    assert_true(result != STATUS_INVALID || why.text[0]);
    return result;
}

static void a_grammar_may_come_in_any_order(void **state) {
    (void)state;
    buffer value = {0};
    complaint why;
    assert_ok(expand(&system_host, span_of(grammar_json), &value, &why));
    assert_int_equal(value.length, sizeof grammar_value - 1);
    assert_memory_equal(value.bytes, grammar_value, value.length);
    buffer_free(&system_host, &value);
}

static void damage_is_read_or_refused(void **state) {
    (void)state;
    static const char bytes[] = "[]{},:\"\\u0123d8 \x80\xF0-.e";
    uint64_t seed = 1;
    size_t refused = 0, rounds = test_rounds(20000);
    for (size_t round = 0; round < rounds; round++) {
        span whole = span_of(round % 2 ? plan_json : grammar_json);
        uint8_t text[MAX(sizeof plan_json, sizeof grammar_json) + 1];
        memcpy(text, whole.bytes, whole.length);
        for (uint32_t edits = 1 + random_below(&seed, 2); edits; edits--)
            text[random_below(&seed, (uint32_t)whole.length)] =
                (uint8_t)bytes[random_below(&seed, sizeof bytes)];
        test_host h;
        test_host_open(&h);
        status result = read_either(&h, (span){text, whole.length}, round % 2);
        assert_true(result == STATUS_OK || result == STATUS_INVALID);
        refused += result == STATUS_INVALID;
    }
    assert_in_range(refused, rounds / 2, rounds - 1);
}

static void every_cut_and_failed_allocation_is_reported(void **state) {
    (void)state;
    for (int is_plan = 0; is_plan < 2; is_plan++) {
        span whole = span_of(is_plan ? plan_json : grammar_json);
        test_host h;
        test_host_open(&h);
        assert_ok(read_either(&h, whole, is_plan));
        for (size_t at = h.allocations; at; at--) {
            test_host_open(&h);
            h.fail_at = at;
            assert_int_equal(read_either(&h, whole, is_plan), STATUS_NO_MEMORY);
        }
        h.fail_at = 0;
        for (size_t length = 0; length < whole.length; length++)
            assert_int_equal(read_either(&h, (span){whole.bytes, length}, is_plan), STATUS_INVALID);
    }
}

static void too_long_a_text_is_refused_unread(void **state) {
    (void)state;
    expansion e;
    complaint why;
    span claimed = {(const uint8_t *)"", (size_t)JSON_MAX_BYTES + 1};
    assert_int_equal(expansion_open(&e, &system_host, claimed, &why), STATUS_TOO_BIG);
    assert_non_null(strstr(why.text, "more than 350000000 bytes"));
    expansion_close(&e);
}

static void one_rule_too_many_is_refused(void **state) {
    (void)state;
    recode_plan plan = {.words.ends.count = GRAMMAR_MAX_RULES};
    complaint why;
    assert_int_equal(recode_plan_read(&system_host, span_of("[\"a\"]"), DATA_TEXT, &plan, &why),
                     STATUS_TOO_BIG);
    assert_non_null(strstr(why.text, "the plan has more than 30000000 rules"));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_grammar_may_come_in_any_order),
        cmocka_unit_test(damage_is_read_or_refused),
        cmocka_unit_test(every_cut_and_failed_allocation_is_reported),
        cmocka_unit_test(too_long_a_text_is_refused_unread),
        cmocka_unit_test(one_rule_too_many_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
