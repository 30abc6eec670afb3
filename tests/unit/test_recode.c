/* The recoder against a model that works on a plain array, by brute force. */
#include "support/support.h"

#include <stdio.h>
#include <string.h>

#include "recode/recoder.h"

enum { LONGEST_TEXT = 1200 };

typedef struct model {
    uint32_t symbols[LONGEST_TEXT], positions[LONGEST_TEXT];
    uint32_t length, rules;
} model;

/* A word of the model, and the occurrences to replace. */
typedef struct choice {
    uint32_t start, length, count;
    uint32_t at[LONGEST_TEXT];
} choice;

static void model_open(model *m, span data) {
    m->length = (uint32_t)data.length;
    m->rules = 0;
    for (uint32_t i = 0; i < m->length; i++) {
        m->symbols[i] = data.bytes[i];
        m->positions[i] = i + 1;
    }
}

static uint32_t common_prefix(const model *m, uint32_t a, uint32_t b) {
    uint32_t length = 0;
    while (MAX(a, b) + length < m->length && m->symbols[a + length] == m->symbols[b + length])
        length++;
    return length;
}

static bool occurs_at(const model *m, const choice *c, uint32_t index) {
    return index + c->length <= m->length &&
           !memcmp(&m->symbols[index], &m->symbols[c->start], c->length * sizeof *m->symbols);
}

static void take_from_left(const model *m, choice *c) {
    c->count = 0;
    for (uint32_t i = 0; i < m->length; i++)
        if (occurs_at(m, c, i) && (c->count == 0 || i >= c->at[c->count - 1] + c->length))
            c->at[c->count++] = i;
}

static void model_replace(model *m, const choice *c) {
    uint32_t kept = 0;
    m->rules++;
    for (uint32_t i = 0, next = 0; i < m->length; kept++) {
        bool replaced = next < c->count && c->at[next] == i;
        m->positions[kept] = m->positions[i];
        m->symbols[kept] = replaced ? LAST_LITERAL + m->rules : m->symbols[i];
        next += replaced;
        i += replaced ? c->length : 1;
    }
    m->length = kept;
}

static bool is_maximal(const model *m, const choice *c) {
    bool left = false, right = false;
    for (uint32_t i = 0; i < m->length; i++) {
        if (i == c->start || !occurs_at(m, c, i))
            continue;
        left |= i == 0 || c->start == 0 || m->symbols[i - 1] != m->symbols[c->start - 1];
        right |= common_prefix(m, i, c->start) == c->length;
    }
    return left && right;
}

static int score(const model *m, const choice *c, recode_strategy strategy) {
    if (strategy == STRATEGY_COMPRESS)
        return is_maximal(m, c) ? (int)((c->count - 1) * (c->length - 1)) - 2 : 0;
    return (int)(strategy == STRATEGY_FREQUENT ? c->count : c->length);
}

static bool choose_by_brute_force(const model *m, recode_strategy strategy, choice *best) {
    int best_score = 0;
    choice c;
    for (c.start = 0; c.start < m->length; c.start++) {
        for (c.length = 2; c.start + c.length <= m->length; c.length++) {
            take_from_left(m, &c);
            if (c.count < 2 || c.at[0] > c.start)
                break;
            int own = c.at[0] == c.start ? score(m, &c, strategy) : 0;
            if (own > best_score || (own > 0 && own == best_score && c.length > best->length)) {
                best_score = own;
                *best = c;
            }
        }
    }
    return best_score > 0;
}

/* Returns the row after the block. */
static uint32_t check_block(const linked_array *a, uint32_t id, uint32_t level, uint32_t row) {
    const row_block *block = &a->blocks[id];
    uint32_t child = block->edge[BEFORE], last = child, rows = 0;
    for (uint32_t i = 0; i < block->children; i++) {
        last = child;
        if (level == 0) {
            assert_true(child == row && a->rows[row].block == id);
            assert_true(block->least <= a->rows[row].shared.lcp);
            child = row = a->rows[row].link[AFTER];
            rows++;
        } else {
            assert_true(a->blocks[child].parent == id && block->least <= a->blocks[child].least);
            row = check_block(a, child, level - 1, row);
            rows += a->blocks[child].rows;
            child = a->blocks[child].link[AFTER];
        }
    }
    assert_true(rows > 0 && rows == block->rows && last == block->edge[AFTER]);
    assert_true(id == a->root || block->children < 2 * a->fanout);
    return row;
}

/* A list of all suffixes, each greater than the one before, is what a fresh sort gives. */
static void check_array(const linked_array *a, const model *m) {
    assert_int_equal(a->text.length, m->length);
    uint32_t row = HEAD_ROW;
    for (uint32_t rank = 0, previous = m->length; rank < m->length; rank++) {
        assert_int_equal(a->rows[a->rows[row].link[AFTER]].link[BEFORE], row);
        row = a->rows[row].link[AFTER];
        uint32_t position = a->rows[row].position, index = sequence_rank(&a->text, position) - 1;
        assert_true(index < m->length && m->positions[index] == position);
        assert_int_equal(sequence_select(&a->text, index + 1), position);
        assert_int_equal(a->text.cells[position].symbol, m->symbols[index]);
        assert_int_equal(a->text.cells[position].row, row);
        uint32_t lcp = common_prefix(m, previous, index);
        assert_int_equal(a->rows[row].shared.lcp, lcp);
        assert_true(index + lcp < m->length);
        assert_true(previous + lcp == m->length ||
                    m->symbols[previous + lcp] < m->symbols[index + lcp]);
        previous = index;
    }
    assert_int_equal(a->rows[row].link[AFTER], a->tail);
    check_block(a, a->root, a->height, HEAD_ROW);
}

/* Random letters, mixed in most texts with copies and periodic stretches. */
static span make_text(uint64_t *seed, uint8_t *text, uint32_t longest) {
    uint32_t length = random_below(seed, longest + 1), copies = random_below(seed, 12);
    random_text(seed, text, length, 2 + random_below(seed, 3));
    for (; length > 1 && copies; copies--) {
        uint32_t to = 1 + random_below(seed, length - 1);
        uint32_t back = 1 + random_below(seed, random_below(seed, 2) ? to : MIN(to, 5));
        for (uint32_t left = random_below(seed, length / 3 + 1); left && to < length; left--, to++)
            text[to] = text[to - back];
    }
    return (span){text, length};
}

static void open_recoder(recoder *r, span data, const char *plan, rebuild_policy policy,
                         uint64_t *seed) {
    static complaint why;
    span plan_text = span_of(plan);
    recode_request request = {.data = data,
                              .is_text = true,
                              .plan = &plan_text,
                              .policy = policy,
                              .fanout = 2 + random_below(seed, 3)};
    assert_ok(recoder_open(r, &system_host, &request, &why));
}

static void follow_strategy(span data, const char *plan, rebuild_policy policy, uint64_t *seed) {
    recoder r;
    model m;
    choice c = {0};
    open_recoder(&r, data, plan, policy, seed);
    model_open(&m, data);
    while (check_array(&r.array, &m), choose_by_brute_force(&m, r.plan.strategy, &c)) {
        assert_ok(recoder_run(&r, 1));
        assert_false(r.finished);
        if (r.plan.strategy == STRATEGY_RANDOM) {
            c.length = r.word.length;
            for (c.start = 0; m.positions[c.start] != r.word.positions.items[0];)
                c.start++;
            take_from_left(&m, &c);
            assert_true(c.length >= 2 && c.count >= 2);
        }
        word_view rule = word_list_at(&r.grammar.rules, m.rules);
        assert_int_equal(rule.length, c.length);
        assert_memory_equal(rule.symbols, &m.symbols[c.start], c.length * sizeof *m.symbols);
        model_replace(&m, &c);
    }
    assert_ok(recoder_run(&r, 1));
    assert_true(r.finished);
    assert_int_equal(policy == REBUILD_NEVER ? r.updates : r.rebuilds, m.rules);
    recoder_close(&r);
}

static const char *const strategies[] = {"compress", "longest", "frequent", "random"};

static rebuild_policy policy_of_round(unsigned round) {
    return round % 3 ? REBUILD_NEVER : REBUILD_ALWAYS;
}

static void strategies_pick_what_brute_force_picks(void **state) {
    (void)state;
    uint8_t text[LONGEST_TEXT];
    uint64_t seed = 1;
    for (unsigned round = 0; round < test_rounds(6000); round++) {
        span data = make_text(&seed, text, round % 31 ? 48 : 200);
        follow_strategy(data, strategies[round % 4], policy_of_round(round), &seed);
    }
}

/* The array is given up at a random step, as if the steps so far had been costly. */
static void pairs_pick_what_brute_force_picks(void **state) {
    (void)state;
    uint8_t text[LONGEST_TEXT];
    uint64_t seed = 6;
    for (unsigned round = 0; round < test_rounds(6000); round++) {
        span data = make_text(&seed, text, round % 31 ? 48 : 200);
        recoder r;
        model m;
        choice c = {0};
        open_recoder(&r, data, "frequent", REBUILD_IF_CHEAPER, &seed);
        model_open(&m, data);
        while (choose_by_brute_force(&m, STRATEGY_FREQUENT, &c)) {
            if (random_below(&seed, 2))
                r.visits = UINT32_MAX;
            assert_ok(recoder_run(&r, 1));
            assert_true(r.word.length == c.length && r.word.positions.count == c.count);
            for (uint32_t i = 0; i < c.count; i++)
                assert_int_equal(r.word.positions.items[i], m.positions[c.at[i]]);
            model_replace(&m, &c);
        }
        assert_ok(recoder_run(&r, 1));
        assert_true(r.finished);
        assert_ok(recoder_need_array(&r));
        check_array(&r.array, &m);
        recoder_close(&r);
    }
}

/* Picks a word and some of its occurrences, and appends the step to a plan. */
static void invent_step(const model *m, uint64_t *seed, choice *c, char *plan) {
    c->start = random_below(seed, m->length);
    c->length = 1 + random_below(seed, MIN(m->length - c->start, 4));
    plan += strlen(plan);
    plan += sprintf(plan, "%s{\"word\":", m->rules ? "," : "");
    for (uint32_t i = 0; i < c->length; i++) {
        uint32_t symbol = m->symbols[c->start + i];
        *plan++ = i ? ',' : '[';
        plan += symbol_is_rule(symbol) ? sprintf(plan, "%u", symbol_rule(symbol))
                                       : sprintf(plan, "\"%c\"", (int)symbol);
    }
    take_from_left(m, c);
    if (random_below(seed, 3)) {
        plan += sprintf(plan, "],\"at\":[");
        c->count = 0;
        for (uint32_t i = 0; i < m->length; i++) {
            if (!occurs_at(m, c, i) || random_below(seed, 3) == 0)
                continue;
            plan += sprintf(plan, "%s%u", c->count ? "," : "", m->positions[i]);
            c->at[c->count++] = i;
            i += c->length - 1;
        }
    }
    sprintf(plan, "]}");
}

static void listed_words_replace_some_or_all_occurrences(void **state) {
    (void)state;
    enum { STEPS = 6 };
    static choice choices[STEPS];
    static char plan[STEPS * 8 * LONGEST_TEXT];
    uint8_t text[LONGEST_TEXT];
    uint64_t seed = 2;
    for (unsigned round = 0; round < test_rounds(4000); round++) {
        span data = make_text(&seed, text, round % 31 ? 48 : LONGEST_TEXT);
        model m;
        model_open(&m, data);
        snprintf(plan, sizeof plan, "[");
        for (int step = 0; step < STEPS && m.length; step++) {
            invent_step(&m, &seed, &choices[step], plan);
            model_replace(&m, &choices[step]);
        }
        memcpy(plan + strlen(plan), "]", 2);

        recoder r;
        open_recoder(&r, data, plan, policy_of_round(round), &seed);
        model_open(&m, data);
        for (int step = 0; step < STEPS && m.length; step++) {
            assert_ok(recoder_run(&r, 1));
            model_replace(&m, &choices[step]);
            check_array(&r.array, &m);
        }
        recoder_close(&r);
    }
}

static status recode_to_json(const host *h, const recode_request *request, buffer *json) {
    recoder r;
    complaint why;
    status result = recoder_open(&r, h, request, &why);
    if (result == STATUS_OK)
        result = recoder_run(&r, UINT64_MAX);
    if (result == STATUS_OK)
        result = recoder_write_grammar(&r, json);
    recoder_close(&r);
    return result;
}

/* Too long for brute force: bounds that have lived through many updates against fresh ones. */
static void every_policy_gives_the_same_grammar(void **state) {
    (void)state;
    uint8_t text[3000];
    uint64_t seed = 3;
    for (unsigned round = 0; round < test_rounds(24); round++) {
        span plan = span_of(strategies[round % 4]);
        recode_request request = {.data = make_text(&seed, text, sizeof text), .plan = &plan};
        buffer json[3] = {0};
        for (request.policy = 0; request.policy < COUNT_OF(json); request.policy++) {
            assert_ok(recode_to_json(&system_host, &request, &json[request.policy]));
            assert_true(span_equal(buffer_span(&json[0]), buffer_span(&json[request.policy])));
        }
        for (size_t i = 0; i < COUNT_OF(json); i++)
            buffer_free(&system_host, &json[i]);
    }
}

static void only_costly_steps_rebuild(void **state) {
    (void)state;
    enum { HALF = 20000 };
    static uint8_t text[2 * HALF];
    uint64_t seed = 4;
    const struct {
        unsigned letters;
        bool doubled;
        size_t rebuilds;
    } cases[] = {{20, false, 0}, {20, true, 1}, {1, false, 1}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        random_text(&seed, text, sizeof text, cases[i].letters);
        if (cases[i].doubled)
            memcpy(text + HALF, text, HALF);
        recoder r;
        open_recoder(&r, (span){text, sizeof text}, "[\"aa\"]", REBUILD_IF_CHEAPER, &seed);
        assert_ok(recoder_run(&r, 1));
        assert_int_equal(r.rebuilds, cases[i].rebuilds);
        assert_int_equal(r.updates, 1 - cases[i].rebuilds);
        recoder_close(&r);
    }
}

static void an_update_that_overruns_is_given_up(void **state) {
    (void)state;
    uint8_t text[LONGEST_TEXT];
    uint64_t seed = 5;
    memset(text, 'a', sizeof text);
    recoder r;
    open_recoder(&r, (span){text, sizeof text}, "[]", REBUILD_NEVER, &seed);
    assert_ok(occurrences_find(&r.array, r.array.text.cells[1].row, 2, &r.word));
    occurrences_keep_disjoint(&r.word);
    int64_t allowance = 4 * sizeof text;
    assert_ok(array_update(&r.array, &r.word.positions, 2, LAST_LITERAL + 1, &allowance));
    assert_true(allowance < 0 && -allowance < (int64_t)sizeof text);
    assert_ok(array_build(&r.array));

    model m;
    choice c = {.length = 2};
    model_open(&m, (span){text, sizeof text});
    take_from_left(&m, &c);
    model_replace(&m, &c);
    check_array(&r.array, &m);
    recoder_close(&r);
}

static void failures_and_interrupts_leak_nothing(void **state) {
    (void)state;
    const char *plans[] = {"compress", "longest", "frequent", "random",
                           "[\"ab\",{\"word\":[1,1],\"at\":[5,1]},\"\\u00e9\"]"};
    span data = span_of("ababababababababababababababababababababababababababababababababababab"
                        "ababababababababababababababababa \xC3\xA9 cdcdcdcdc the cat, the hat");
    for (size_t i = 0; i < 4 * COUNT_OF(plans); i++) {
        span plan = span_of(plans[i / 4]);
        recode_request request = {.data = data,
                                  .is_text = true,
                                  .plan = &plan,
                                  .policy = i & 1 ? REBUILD_NEVER : REBUILD_IF_CHEAPER,
                                  .fanout = 2};
        bool interrupts = i & 2;
        for (size_t at = 1;; at++) {
            test_host h;
            test_host_open(&h);
            *(interrupts ? &h.interrupt_at : &h.fail_at) = at;
            buffer json = {0};
            status result = recode_to_json(&h.base, &request, &json);
            buffer_free(&h.base, &json);
            assert_int_equal(h.live_blocks, 0);
            if ((interrupts ? h.polls : h.allocations) < at) {
                assert_true(result == STATUS_OK && at > 1);
                break;
            }
            assert_int_equal(result, interrupts ? STATUS_INTERRUPTED : STATUS_NO_MEMORY);
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(listed_words_replace_some_or_all_occurrences),
        cmocka_unit_test(strategies_pick_what_brute_force_picks),
        cmocka_unit_test(pairs_pick_what_brute_force_picks),
        cmocka_unit_test(every_policy_gives_the_same_grammar),
        cmocka_unit_test(only_costly_steps_rebuild),
        cmocka_unit_test(an_update_that_overruns_is_given_up),
        cmocka_unit_test(failures_and_interrupts_leak_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
