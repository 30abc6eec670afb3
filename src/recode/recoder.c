#include "recode/recoder.h"

#include "base/long_bytes.h"
#include "text/utf8.h"

enum { DEFAULT_FANOUT = 32 };

/* The time of a rebuild, in an update's row visits. Measured per symbol, it is 1 to 2.5 on English,
 * spreadsheets and periodic texts, and about 4 on a text that repeats as a whole. */
enum { VISITS_PER_SYMBOL = 2, VISITS_PER_REBUILD = 400 };

/* When the frequent plan gives up the array. To its end, ordinary texts take 5 to 20. */
enum { MOST_VISITS_PER_SYMBOL = 32 };

/* Finds the type and the number of symbols; counting stops past the limit. */
static status classify(const host *h, const recode_request *request, data_type *type,
                       size_t *length) {
    *type = request->is_text ? DATA_TEXT : DATA_BLOB;
    *length = 0;
    span data = request->data;
    for (size_t offset = 0; *type == DATA_TEXT && offset < data.length; ++*length) {
        if (*length > ARRAY_MAX_SYMBOLS)
            break;
        TRY(poll_at_turn(h, *length));
        uint32_t character;
        size_t size = utf8_decode(data, offset, &character);
        if (size == 0)
            *type = DATA_RAW_TEXT;
        offset += size;
    }
    if (*type != DATA_TEXT)
        *length = data.length;
    return STATUS_OK;
}

static status sort_afresh(recoder *r) {
    TRY(array_build(&r->array));
    return r->plan.strategy == STRATEGY_LISTED ? STATUS_OK : chooser_reset(&r->chooser);
}

status recoder_open(recoder *r, const host *h, const recode_request *request, complaint *why) {
    *r = (recoder){.host = h, .why = why, .policy = request->policy};
    r->array.host = h;
    r->array.fanout = request->fanout ? request->fanout : DEFAULT_FANOUT;
    size_t length;
    TRY(classify(h, request, &r->grammar.type, &length));
    if (length > ARRAY_MAX_SYMBOLS)
        return complain(why, STATUS_TOO_BIG,
                        "the data has more than %d symbols; recode it in parts, with substr()",
                        ARRAY_MAX_SYMBOLS);
    if (request->plan)
        TRY(recode_plan_read(h, *request->plan, r->grammar.type, &r->plan, why));
    if (r->plan.strategy != STRATEGY_LISTED)
        chooser_open(&r->chooser, &r->array, r->plan.strategy, request->seed);
    TRY(sequence_open(h, &r->array.text, request->data, r->grammar.type, (uint32_t)length));
    return sort_afresh(r);
}

void recoder_close(recoder *r) {
    recode_plan_free(r->host, &r->plan);
    chooser_close(r->host, &r->chooser);
    pair_index_close(r->host, &r->pairs);
    array_close(&r->array);
    occurrences_free(r->host, &r->word);
    grammar_free(r->host, &r->grammar);
}

static status append_all(const host *h, numbers *list, word_view items) {
    TRY(numbers_reserve(h, list, list->count + items.length));
    if (items.length > 0)
        TRY(bytes_move(h, list->items + list->count, items.symbols,
                       items.length * sizeof *list->items));
    list->count += items.length;
    return STATUS_OK;
}

/* Moves `*position` past `word`, if that starts there; else to 0. */
static status pass_word(const recoder *r, word_view word, uint32_t *position, size_t *turn) {
    const sequence *text = &r->array.text;
    *position = *position > text->original_length ? 0 : *position;
    for (uint32_t i = 0; *position && i < word.length; i++) {
        TRY(poll_at_turn(r->host, ++*turn));
        *position =
            text->cells[*position].symbol == word.symbols[i] ? sequence_next(text, *position) : 0;
    }
    return STATUS_OK;
}

static status take_places(recoder *r, size_t step, word_view word) {
    word_view places = word_list_at(&r->plan.places, step);
    numbers *positions = &r->word.positions;
    size_t turn = 0;
    TRY(append_all(r->host, positions, places));
    TRY(numbers_sort(r->host, positions, &r->word.spare));
    positions->count = 0;
    for (uint32_t i = 0, previous = 0, end = 0; i < places.length; i++) {
        TRY(poll_at_turn(r->host, i));
        uint32_t position = positions->items[i];
        if (position == previous)
            continue;
        if (position < end)
            return complain(r->why, STATUS_INVALID,
                            "word %zu of the plan overlaps itself at positions %u and %u; leave "
                            "one out of \"at\"",
                            step + 1, previous, position);
        end = position;
        TRY(pass_word(r, word, &end, &turn));
        if (!end)
            return complain(r->why, STATUS_INVALID,
                            "word %zu of the plan does not occur at position %u; \"at\" counts in "
                            "the original data, from 1",
                            step + 1, position);
        positions->items[positions->count++] = previous = position;
    }
    return STATUS_OK;
}

/* These two find the step's occurrences, and add its word to the rules. */

static status take_listed_word(recoder *r) {
    size_t step = r->grammar.rules.ends.count;
    r->finished = step == r->plan.words.ends.count;
    if (r->finished)
        return STATUS_OK;
    word_view word = word_list_at(&r->plan.words, step);
    TRY(append_all(r->host, &r->grammar.rules.symbols, word));
    r->word.length = word.length;
    r->word.positions.count = 0;
    if (r->plan.has_places.items[step])
        return take_places(r, step, word);
    uint32_t row;
    TRY(array_find(&r->array, word.symbols, word.length, &row));
    if (row != HEAD_ROW) {
        TRY(occurrences_find(&r->array, row, word.length, &r->word));
        occurrences_keep_disjoint(&r->word);
    }
    return STATUS_OK;
}

static status take_chosen_word(recoder *r) {
    TRY(r->pairs.text ? pair_index_next(&r->pairs, &r->word) : chooser_next(&r->chooser, &r->word));
    r->finished = r->word.positions.count == 0;
    if (r->finished)
        return STATUS_OK;
    return sequence_copy(r->host, &r->array.text, r->word.positions.items[0], r->word.length,
                         &r->grammar.rules.symbols);
}

static uint64_t rebuild_visits(uint64_t length) {
    return VISITS_PER_REBUILD + VISITS_PER_SYMBOL * length;
}

/* The row visits that the step's update may take; negative to rebuild at once. The estimate tends
 * to be low, hence the margin. An update that it lets through wrongly is given up when it has cost
 * one rebuild. */
static int64_t update_allowance(const recoder *r) {
    if (r->policy != REBUILD_IF_CHEAPER)
        return r->policy == REBUILD_NEVER ? INT64_MAX : -1;
    const occurrences *word = &r->word;
    uint64_t length_after = r->array.text.length - word->positions.count * (word->length - 1);
    uint64_t rebuild = rebuild_visits(length_after);
    uint64_t estimate = array_update_estimate(&r->array, &word->positions, word->length, rebuild);
    return estimate > rebuild / 4 * 3 ? -1 : (int64_t)rebuild;
}

static status replace_word(recoder *r, uint32_t symbol) {
    const occurrences *word = &r->word;
    int64_t granted = r->pairs.text ? -1 : update_allowance(r), allowance = granted;
    if (allowance >= 0)
        TRY(array_update(&r->array, &word->positions, word->length, symbol, &allowance));
    else
        TRY(sequence_replace(r->host, &r->array.text, &word->positions, word->length, symbol,
                             NULL));
    if (r->pairs.text)
        return pair_index_add(&r->pairs, &word->positions);
    r->visits += (uint64_t)granted - (uint64_t)allowance;
    if (allowance >= 0) {
        r->updates++;
        return STATUS_OK;
    }
    r->rebuilds++;
    r->visits += rebuild_visits(r->array.text.length);
    return sort_afresh(r);
}

/* Each time that a quarter of the rows has gone, which in all costs linear time. */
static status compact_if_sparse(recoder *r) {
    if (r->array.text.length >= r->array.tail / 4 * 3)
        return STATUS_OK;
    chooser_forget_rows(r->host, &r->chooser);
    return array_compact(&r->array);
}

static bool pairs_are_cheaper(const recoder *r) {
    uint64_t symbols = r->array.text.original_length;
    return r->plan.strategy == STRATEGY_FREQUENT && r->policy == REBUILD_IF_CHEAPER &&
           r->visits > MOST_VISITS_PER_SYMBOL * symbols;
}

static status prepare_step(recoder *r) {
    if (r->pairs.text)
        return STATUS_OK;
    if (!pairs_are_cheaper(r))
        return compact_if_sparse(r);
    chooser_close(r->host, &r->chooser);
    array_drop_rows(&r->array);
    return pair_index_open(&r->pairs, r->host, &r->array.text);
}

status recoder_run(recoder *r, uint64_t steps) {
    for (; steps && !r->finished; steps--) {
        TRY(host_poll(r->host));
        TRY(prepare_step(r));
        TRY(r->plan.strategy == STRATEGY_LISTED ? take_listed_word(r) : take_chosen_word(r));
        if (r->finished)
            break;
        TRY(word_list_end_word(r->host, &r->grammar.rules));
        if (r->word.positions.count > 0)
            TRY(replace_word(r, LAST_LITERAL + (uint32_t)r->grammar.rules.ends.count));
    }
    return STATUS_OK;
}

status recoder_need_array(recoder *r) {
    return r->pairs.text ? array_build(&r->array) : STATUS_OK;
}

status recoder_write_grammar(recoder *r, buffer *json) {
    const sequence *text = &r->array.text;
    r->grammar.start.count = 0;
    TRY(sequence_copy(r->host, text, sequence_next(text, 0), text->length, &r->grammar.start));
    return grammar_write(r->host, &r->grammar, json);
}
