#include "recode/grammar.h"

#include <stdio.h>
#include <string.h>
#include <utf8proc.h>

static const char *const type_names[] = {
    [DATA_TEXT] = "text", [DATA_RAW_TEXT] = "rawtext", [DATA_BLOB] = "blob"};

void word_list_free(const host *h, word_list *list) {
    numbers_free(h, &list->symbols);
    numbers_free(h, &list->ends);
}

void grammar_free(const host *h, grammar *g) {
    numbers_free(h, &g->start);
    word_list_free(h, &g->rules);
}

size_t grammar_size(const grammar *g) {
    return g->start.count + 1 + g->rules.symbols.count + g->rules.ends.count;
}

/* Writing */

enum { LONGEST_ITEM = 16 }; /* a symbol, with the quote and comma before it */

static status write_text(const host *h, buffer *out, const char *text) {
    return buffer_append(h, out, text, strlen(text));
}

static uint8_t *put_hex(uint8_t *at, uint32_t byte) {
    *at++ = (uint8_t) "0123456789abcdef"[byte / 16];
    *at++ = (uint8_t) "0123456789abcdef"[byte % 16];
    return at;
}

static uint8_t *put_character(uint8_t *at, uint32_t character) {
    if (character >= 0x80)
        return at + utf8proc_encode_char((utf8proc_int32_t)character, at);
    if (character >= ' ' && character != '"' && character != '\\') {
        *at = (uint8_t)character;
        return at + 1;
    }
    *at++ = '\\';
    const char *escaped = character ? strchr(json_escaped, (int)character) : NULL;
    if (escaped) {
        *at = (uint8_t)json_escape_letters[escaped - json_escaped];
        return at + 1;
    }
    *at++ = 'u';
    return put_hex(put_hex(at, 0), character);
}

static uint8_t *put_number(uint8_t *at, uint32_t number) {
    uint8_t *end = at + 1;
    for (uint32_t rest = number / 10; rest; rest /= 10)
        end++;
    for (uint8_t *digit = end; digit != at; number /= 10)
        *--digit = (uint8_t)('0' + number % 10);
    return end;
}

static status write_word(const host *h, data_type type, word_view word, buffer *out) {
    TRY(write_text(h, out, "["));
    bool in_string = false;
    for (uint32_t i = 0; i < word.length; i++) {
        TRY(poll_at_turn(h, i));
        TRY(buffer_reserve(h, out, LONGEST_ITEM));
        uint8_t *at = out->bytes + out->length;
        uint32_t symbol = word.symbols[i];
        bool is_literal = !symbol_is_rule(symbol);
        if (in_string && !is_literal)
            *at++ = '"';
        if (i > 0 && !(in_string && is_literal))
            *at++ = ',';
        if (!in_string && is_literal)
            *at++ = '"';
        in_string = is_literal;
        if (is_literal)
            at = type == DATA_TEXT ? put_character(at, symbol) : put_hex(at, symbol);
        else
            at = put_number(at, symbol_rule(symbol));
        out->length = (size_t)(at - out->bytes);
    }
    return write_text(h, out, in_string ? "\"]" : "]");
}

status grammar_write(const host *h, const grammar *g, buffer *out) {
    char text[48];
    snprintf(text, sizeof text, "{\"type\":\"%s\",\"start\":", type_names[g->type]);
    TRY(write_text(h, out, text));
    TRY(write_word(h, g->type, (word_view){g->start.items, (uint32_t)g->start.count}, out));
    TRY(write_text(h, out, ",\"rules\":["));
    for (size_t i = 0; i < g->rules.ends.count; i++) {
        TRY(poll_at_turn(h, i));
        TRY(write_text(h, out, i ? "," : ""));
        TRY(write_word(h, g->type, word_list_at(&g->rules, i), out));
    }
    snprintf(text, sizeof text, "],\"size\":%zu}", grammar_size(g));
    return write_text(h, out, text);
}

/* Reading */

static status read_literals(json_reader *in, data_type type, numbers *symbols) {
    size_t start = symbols->count;
    TRY(json_read_string(in, symbols));
    if (type == DATA_TEXT)
        return STATUS_OK;
    size_t end = symbols->count;
    symbols->count = start;
    for (size_t i = start; i < end; i += 2) {
        TRY(poll_at_turn(in->host, in->turns++));
        int high = hex_digit_value(symbols->items[i]);
        int low = i + 1 < end ? hex_digit_value(symbols->items[i + 1]) : -1;
        if (high < 0 || low < 0)
            return json_reject(in, "the type is %s, so write each byte as two hex digits",
                               type_names[type]);
        symbols->items[symbols->count++] = (uint32_t)(high * 16 + low);
    }
    return STATUS_OK;
}

status grammar_read_word(json_reader *in, data_type type, numbers *symbols) {
    if (json_peek(in) == '"')
        return read_literals(in, type, symbols);
    json_list items;
    TRY(json_open(in, '[', "a word: a string, or an array of strings and rule numbers", &items));
    while (json_has_item(in, &items)) {
        if (json_peek(in) == '"') {
            TRY(read_literals(in, type, symbols));
            continue;
        }
        uint32_t rule;
        TRY(json_read_number(in, "a string or a rule number", 1, GRAMMAR_MAX_RULES, &rule));
        TRY(numbers_push(in->host, symbols, LAST_LITERAL + rule));
    }
    return items.result;
}

status grammar_check_room(json_reader *in, const word_list *list) {
    if (list->ends.count < GRAMMAR_MAX_RULES)
        return STATUS_OK;
    return complain(in->why, STATUS_TOO_BIG, "the %s has more than %d rules; split the data",
                    in->subject, GRAMMAR_MAX_RULES);
}

static status read_rules(json_reader *in, grammar *g) {
    json_list rules;
    TRY(json_open(in, '[', "an array of rules", &rules));
    while (json_has_item(in, &rules)) {
        TRY(grammar_check_room(in, &g->rules));
        TRY(grammar_read_word(in, g->type, &g->rules.symbols));
        TRY(word_list_end_word(in->host, &g->rules));
    }
    return rules.result;
}

/* `*stale` is set if words were read before a type that changes their meaning. */
static status read_members(json_reader *in, grammar *g, bool *stale) {
    enum { TYPE, START, RULES, SIZE };
    static const char *const keys[] = {"type", "start", "rules", "size"};
    json_list members;
    TRY(json_open(in, '{', "a JSON object, as dynsa_recode() returns", &members));
    while (json_has_item(in, &members)) {
        uint32_t key, value;
        TRY(json_read_key(in, &members, keys, COUNT_OF(keys), &key));
        if (key == TYPE) {
            TRY(json_read_choice(in, type_names, COUNT_OF(type_names), &value));
            *stale = value != g->type && (g->start.count || g->rules.symbols.count);
            g->type = (data_type)value;
        } else if (key == START) {
            TRY(grammar_read_word(in, g->type, &g->start));
        } else if (key == RULES) {
            TRY(read_rules(in, g));
        } else {
            TRY(json_read_number(in, "a size", 0, UINT32_MAX, &value));
        }
    }
    TRY(members.result);
    for (uint32_t key = TYPE; key <= RULES; key++)
        if (!(members.keys_seen >> key & 1))
            return json_reject(in, "\"%s\" is missing", keys[key]);
    return json_finish(in);
}

status grammar_read(const host *h, span json, grammar *g, complaint *why) {
    for (bool stale = true; stale;) {
        json_reader in;
        g->start.count = g->rules.symbols.count = g->rules.ends.count = 0;
        TRY(json_begin(&in, h, json, "grammar", why));
        TRY(read_members(&in, g, &stale));
    }
    return STATUS_OK;
}
