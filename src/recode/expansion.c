#include "recode/expansion.h"

#include <utf8proc.h>

#include "base/long_bytes.h"

/* Values of `visit` while the rules are measured; the walks that write count on from there. */
enum { UNSEEN, MEASURING, MEASURED };

static uint64_t add_sizes(uint64_t a, uint64_t b) {
    return MIN(a + b, EXPANSION_HUGE);
}

static size_t put_literal(const expansion *e, uint32_t symbol, uint8_t *out) {
    if (e->grammar.type == DATA_TEXT && symbol >= 0x80)
        return (size_t)utf8proc_encode_char((utf8proc_int32_t)symbol, out);
    *out = (uint8_t)symbol;
    return 1;
}

/* Adds up a rule whose parts are measured. It also drops the parts that are empty, and passes over
 * those that only stand for another, so that a walk never works without writing. */
static status sum_parts(expansion *e, rule_facts *rule) {
    uint32_t kept = 0;
    for (uint32_t i = 0; i < rule->body.length; i++) {
        TRY(poll_at_turn(e->host, i));
        uint32_t symbol = rule->body.symbols[i];
        uint64_t bytes, symbols = 1;
        if (symbol_is_rule(symbol)) {
            rule_facts *part = &e->rules[symbol_rule(symbol)];
            part->uses++;
            bytes = part->bytes;
            symbols = part->symbols;
            if (part->body.length == 1)
                symbol = part->body.symbols[0];
        } else {
            uint8_t encoded[4];
            bytes = put_literal(e, symbol, encoded);
        }
        rule->bytes = add_sizes(rule->bytes, bytes);
        rule->symbols = add_sizes(rule->symbols, symbols);
        if (bytes > 0)
            rule->body.symbols[kept++] = symbol;
    }
    rule->body.length = kept;
    rule->visit = MEASURED;
    return STATUS_OK;
}

static status check_reference(const expansion *e, uint32_t from, uint32_t to, complaint *why) {
    if (to > e->rule_count)
        return complain(why, STATUS_INVALID, "the grammar refers to rule %u, but has only %u", to,
                        e->rule_count);
    if (to == from)
        return complain(why, STATUS_INVALID, "rule %u refers to itself, so it never ends", to);
    if (e->rules[to].visit == MEASURING)
        return complain(why, STATUS_INVALID,
                        "rule %u refers to itself through rule %u, so it never ends", to, from);
    return STATUS_OK;
}

static status measure(expansion *e, uint32_t root, complaint *why) {
    e->stack[0] = root;
    for (size_t height = 1, turn = 0; height; turn++) {
        TRY(poll_at_turn(e->host, turn));
        uint32_t number = e->stack[height - 1];
        rule_facts *rule = &e->rules[number];
        rule->visit = MEASURING;
        if (rule->progress == rule->body.length) {
            TRY(sum_parts(e, rule));
            height--;
            continue;
        }
        uint32_t symbol = rule->body.symbols[rule->progress++];
        if (!symbol_is_rule(symbol))
            continue;
        TRY(check_reference(e, number, symbol_rule(symbol), why));
        if (e->rules[symbol_rule(symbol)].visit == UNSEEN)
            e->stack[height++] = symbol_rule(symbol);
    }
    return STATUS_OK;
}

status expansion_open(expansion *e, const host *h, span json, complaint *why) {
    *e = (expansion){.host = h, .walk = MEASURED};
    grammar *g = &e->grammar;
    TRY(grammar_read(h, json, g, why));
    e->rule_count = (uint32_t)g->rules.ends.count;
    e->rules = host_alloc(h, (size_t)e->rule_count + 1, sizeof *e->rules);
    e->stack = host_alloc(h, (size_t)e->rule_count + 1, sizeof *e->stack);
    if (!e->rules || !e->stack)
        return STATUS_NO_MEMORY;
    e->rules[START_RULE] = (rule_facts){.body = {g->start.items, (uint32_t)g->start.count}};
    for (uint32_t rule = 1; rule <= e->rule_count; rule++) {
        TRY(poll_at_turn(h, rule));
        e->rules[rule] = (rule_facts){.body = word_list_at(&g->rules, rule - 1)};
    }
    for (uint32_t rule = START_RULE; rule <= e->rule_count; rule++) {
        TRY(poll_at_turn(h, rule));
        if (e->rules[rule].visit == UNSEEN)
            TRY(measure(e, rule, why));
    }
    return STATUS_OK;
}

void expansion_close(expansion *e) {
    grammar_free(e->host, &e->grammar);
    host_free(e->host, e->rules);
    host_free(e->host, e->stack);
    *e = (expansion){0};
}

/* Each rule is spelled out once, and copied from there at its later uses. */
status expansion_write(expansion *e, uint32_t root, uint8_t *out) {
    e->walk++;
    e->stack[0] = root;
    e->rules[root].progress = 0;
    for (size_t height = 1, written = 0, turn = 0; height; turn++) {
        TRY(poll_at_turn(e->host, turn));
        rule_facts *rule = &e->rules[e->stack[height - 1]];
        if (rule->progress == rule->body.length) {
            height--;
            continue;
        }
        uint32_t symbol = rule->body.symbols[rule->progress++];
        if (!symbol_is_rule(symbol)) {
            written += put_literal(e, symbol, out + written);
            continue;
        }
        rule_facts *part = &e->rules[symbol_rule(symbol)];
        if (part->visit == e->walk) {
            TRY(poll_between(e->host, written, written + (size_t)part->bytes));
            TRY(bytes_move(e->host, out + written, out + part->written_at, (size_t)part->bytes));
            written += (size_t)part->bytes;
        } else {
            part->visit = e->walk;
            part->written_at = written;
            part->progress = 0;
            e->stack[height++] = symbol_rule(symbol);
        }
    }
    return STATUS_OK;
}
