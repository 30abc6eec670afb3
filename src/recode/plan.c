#include "recode/plan.h"

#include <string.h>

static bool names(span text, const char *name) {
    if (text.length != strlen(name))
        return false;
    for (size_t i = 0; i < text.length; i++)
        if ((text.bytes[i] | 0x20) != name[i])
            return false;
    return true;
}

static status read_places(json_reader *in, numbers *places) {
    json_list list;
    TRY(json_open(in, '[', "an array of positions", &list));
    while (json_has_item(in, &list)) {
        uint32_t position;
        TRY(json_read_number(in, "a position", 1, INT32_MAX, &position));
        TRY(numbers_push(in->host, places, position));
    }
    return list.result;
}

static status read_step_object(json_reader *in, data_type type, recode_plan *plan,
                               bool *has_places) {
    enum { WORD, AT };
    static const char *const keys[] = {"word", "at"};
    json_list members;
    TRY(json_open(in, '{', "an object", &members));
    while (json_has_item(in, &members)) {
        uint32_t key;
        TRY(json_read_key(in, &members, keys, COUNT_OF(keys), &key));
        if (key == WORD)
            TRY(grammar_read_word(in, type, &plan->words.symbols));
        else
            TRY(read_places(in, &plan->places.symbols));
    }
    TRY(members.result);
    *has_places = members.keys_seen >> AT & 1;
    return members.keys_seen >> WORD & 1 ? STATUS_OK : json_reject(in, "\"word\" is missing");
}

static status check_word(word_view word, size_t step, complaint *why) {
    if (word.length == 0)
        return complain(why, STATUS_INVALID,
                        "word %zu of the plan is empty; give it at least one symbol", step);
    for (uint32_t i = 0; i < word.length; i++)
        if (symbol_is_rule(word.symbols[i]) && symbol_rule(word.symbols[i]) >= step)
            return complain(why, STATUS_INVALID,
                            "word %zu of the plan refers to rule %u; it can only use earlier rules",
                            step, symbol_rule(word.symbols[i]));
    return STATUS_OK;
}

static status read_step(json_reader *in, data_type type, recode_plan *plan) {
    bool has_places = false;
    TRY(grammar_check_room(in, &plan->words));
    if (json_peek(in) == '{')
        TRY(read_step_object(in, type, plan, &has_places));
    else
        TRY(grammar_read_word(in, type, &plan->words.symbols));
    TRY(word_list_end_word(in->host, &plan->words));
    TRY(word_list_end_word(in->host, &plan->places));
    TRY(numbers_push(in->host, &plan->has_places, has_places));
    size_t step = plan->words.ends.count;
    return check_word(word_list_at(&plan->words, step - 1), step, in->why);
}

status recode_plan_read(const host *h, span text, data_type type, recode_plan *plan,
                        complaint *why) {
    static const char *const strategies[] = {"compress", "longest", "frequent", "random"};
    for (plan->strategy = 0; plan->strategy < STRATEGY_LISTED; plan->strategy++)
        if (names(text, strategies[plan->strategy]))
            return STATUS_OK;
    json_reader in;
    json_list steps;
    TRY(json_begin(&in, h, text, "plan", why));
    if (json_open(&in, '[', "an array", &steps) != STATUS_OK)
        return complain(why, STATUS_INVALID,
                        "unknown plan; use 'compress', 'longest', 'frequent', 'random' or a JSON "
                        "array of words");
    while (json_has_item(&in, &steps))
        TRY(read_step(&in, type, plan));
    TRY(steps.result);
    return json_finish(&in);
}

void recode_plan_free(const host *h, recode_plan *plan) {
    word_list_free(h, &plan->words);
    word_list_free(h, &plan->places);
    numbers_free(h, &plan->has_places);
}
