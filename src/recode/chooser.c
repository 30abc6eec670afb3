#include "recode/chooser.h"

#include "recode/periodic.h"

enum { MOST_DRAWS = 64 };

static void observe(void *context, uint32_t row) {
    ranking_raise(context, row);
}

void chooser_open(chooser *c, linked_array *a, recode_strategy strategy, uint64_t seed) {
    *c = (chooser){.array = a, .ranking = {.array = a, .strategy = strategy, .seed = seed}};
    a->observer = observe;
    a->observer_context = &c->ranking;
}

void chooser_close(const host *h, chooser *c) {
    ranking_free(h, &c->ranking);
    host_free(h, c->shelved);
    c->shelved = NULL;
}

status chooser_reset(chooser *c) {
    chooser_close(c->array->host, c);
    c->shelved = bitset_new(c->array->host, c->array->text.original_length + 1);
    return c->shelved ? STATUS_OK : STATUS_NO_MEMORY;
}

void chooser_forget_rows(const host *h, chooser *c) {
    ranking_free(h, &c->ranking);
}

/* Gives `exact` to each junction of the word. */
static status record(linked_array *a, const occurrences *word, junction exact) {
    for (uint32_t i = 1, row = word->first_row; i < word->rows; i++) {
        TRY(poll_at_turn(a->host, i));
        row = a->rows[row].link[AFTER];
        if (a->rows[row].shared.lcp == word->length)
            a->rows[row].shared = exact;
    }
    return STATUS_OK;
}

static status is_unbeaten(chooser *c, merit exact, bool *unbeaten) {
    uint32_t best;
    TRY(ranking_best(&c->ranking, &best));
    *unbeaten = exact.score && !merit_exceeds(ranking_promise(&c->ranking, best), exact);
    return STATUS_OK;
}

/* The cheap correction, which reads no occurrence: whether the interval has become too small for
 * the row's promise. */
static bool recount(chooser *c, uint32_t row) {
    junction *shared = &c->array->rows[row].shared;
    uint32_t rows = array_interval_size(c->array, row, shared->lcp);
    if (rows >= shared->count)
        return false;
    *shared = junction_of(shared->lcp, rows);
    return true;
}

/* Compress */

static status is_left_maximal(const linked_array *a, const numbers *positions, bool *is_maximal) {
    const sequence *text = &a->text;
    uint32_t symbol = text->cells[sequence_previous(text, positions->items[0])].symbol;
    *is_maximal = false;
    for (size_t i = 1; i < positions->count && !*is_maximal; i++) {
        TRY(poll_at_turn(a->host, i));
        *is_maximal = text->cells[sequence_previous(text, positions->items[i])].symbol != symbol;
    }
    return STATUS_OK;
}

/* A repeat that always follows the same symbol is not maximal, nor is any that starts with it.
 * Their junctions get length 0 until a step replaces that symbol before one of their rows. */
static status shelve(chooser *c, const occurrences *word) {
    linked_row *rows = c->array->rows;
    for (uint32_t i = 0, row = word->first_row; i < word->rows; i++, row = rows[row].link[AFTER]) {
        TRY(poll_at_turn(c->array->host, i));
        bitset_add(c->shelved, rows[row].position);
        if (i > 0)
            rows[row].shared.length = 0;
    }
    return STATUS_OK;
}

static status unshelve_around(chooser *c, uint32_t row, size_t *turn) {
    linked_row *rows = c->array->rows;
    while (bitset_has(c->shelved, rows[rows[row].link[BEFORE]].position) &&
           rows[row].shared.lcp >= 2) {
        TRY(poll_at_turn(c->array->host, ++*turn));
        row = rows[row].link[BEFORE];
    }
    do {
        TRY(poll_at_turn(c->array->host, ++*turn));
        bitset_remove(c->shelved, rows[row].position);
        rows[row].shared.length = rows[row].shared.lcp;
        ranking_raise(&c->ranking, row);
        row = rows[row].link[AFTER];
    } while (bitset_has(c->shelved, rows[row].position) && rows[row].shared.lcp >= 2);
    return STATUS_OK;
}

static status unshelve_followers(chooser *c, const occurrences *word) {
    for (size_t i = 0, turn = 0; i < word->positions.count; i++) {
        uint32_t follower = word->positions.items[i] + word->width;
        if (bitset_has(c->shelved, follower))
            TRY(unshelve_around(c, c->array->text.cells[follower].row, &turn));
    }
    return STATUS_OK;
}

static status try_compress(chooser *c, uint32_t row, occurrences *word, bool *chosen) {
    linked_array *a = c->array;
    if (recount(c, row))
        return STATUS_OK;
    junction promised = a->rows[row].shared, exact = promised;
    TRY(occurrences_find(a, row, promised.lcp, word));
    exact.count = occurrences_count_disjoint(word);
    exact.first = word->positions.items[0];
    TRY(record(a, word, exact));
    bool is_maximal;
    TRY(is_left_maximal(a, &word->positions, &is_maximal));
    if (!is_maximal)
        TRY(shelve(c, word));
    else
        TRY(is_unbeaten(c, ranking_promise(&c->ranking, row), chosen));
    return !*chosen && exact.count < promised.count ? periodic_tighten(a, word) : STATUS_OK;
}

/* Longest and random */

/* Takes as much of the row's repeat as occurs twice without an overlap. */
static status try_prefix(chooser *c, uint32_t row, occurrences *word, bool *chosen) {
    linked_array *a = c->array;
    junction promised = a->rows[row].shared, exact = promised;
    TRY(occurrences_find(a, row, promised.lcp, word));
    exact.length = occurrences_longest_disjoint(a, word);
    exact.first = word->positions.items[0];
    TRY(record(a, word, exact));
    TRY(is_unbeaten(c, ranking_promise(&c->ranking, row), chosen));
    if (exact.length == promised.lcp)
        return STATUS_OK;
    if (*chosen)
        return occurrences_find(a, row, exact.length, word);
    return exact.length < promised.length ? periodic_tighten(a, word) : STATUS_OK;
}

/* Draws symbols until the row of one holds the first junction of a repeat, so that every branching
 * repeat is as likely as any other. Gives HEAD_ROW when they have become rare. */
static uint32_t draw_repeat(chooser *c) {
    linked_array *a = c->array;
    for (int draw = 0; draw < MOST_DRAWS && a->text.length; draw++) {
        uint32_t rank = 1 + (uint32_t)(random_number(c->ranking.seed, c->draws++) % a->text.length);
        uint32_t row = a->text.cells[sequence_select(&a->text, rank)].row, passed = 0;
        uint32_t lcp = a->rows[row].shared.lcp;
        if (lcp < 2)
            continue;
        uint32_t outer = array_skip(a, a->rows[row].link[BEFORE], BEFORE, lcp + 1, &passed);
        if (a->rows[outer].shared.lcp < lcp)
            return row;
    }
    return HEAD_ROW;
}

/* The last few repeats are left to the ranking, which finds them all. */
static status try_random(chooser *c, occurrences *word, bool *chosen) {
    linked_array *a = c->array;
    uint32_t row = draw_repeat(c);
    if (row == HEAD_ROW)
        return STATUS_OK;
    TRY(occurrences_find(a, row, a->rows[row].shared.lcp, word));
    uint32_t length = occurrences_longest_disjoint(a, word);
    *chosen = length >= 2;
    return *chosen && length < word->length ? occurrences_find(a, row, length, word) : STATUS_OK;
}

/* Frequent */

/* Raises `*best` to the longest word that the `best->score` rows from `row` on all start with, and
 * without overlaps. */
static status extend(linked_array *a, uint32_t row, occurrences *word, merit *best) {
    uint32_t length = UINT32_MAX;
    for (uint32_t i = 1; i < best->score; i++) {
        TRY(poll_at_turn(a->host, i));
        row = a->rows[row].link[AFTER];
        length = MIN(length, a->rows[row].shared.lcp);
    }
    TRY(occurrences_find(a, row, length, word));
    merit extended = {best->score, occurrences_least_shift(a, word), word->positions.items[0]};
    if (merit_exceeds(extended, *best))
        *best = extended;
    return STATUS_OK;
}

/* The best word that starts with the pair in `word`. No word is more frequent than its first pair,
 * and one as frequent has an interval of just that many rows: the pair's own or, where the pair
 * overlaps itself, that of a triple. */
static status best_from_pair(linked_array *a, occurrences *word, merit *best) {
    uint32_t row = word->first_row, left = word->rows;
    *best = (merit){occurrences_count_disjoint(word), 2, word->positions.items[0]};
    if (best->score < 2)
        return STATUS_OK;
    if (best->score == left)
        return extend(a, row, word, best);
    while (left) {
        uint32_t size = 1, next = array_skip(a, a->rows[row].link[AFTER], AFTER, 3, &size);
        if (size == best->score)
            TRY(extend(a, row, word, best));
        left -= size;
        row = next;
    }
    return STATUS_OK;
}

/* The best word from a pair bounds every junction inside the pair's interval. */
static status try_frequent(chooser *c, uint32_t row, occurrences *word, bool *chosen) {
    linked_array *a = c->array;
    if (recount(c, row))
        return STATUS_OK;
    TRY(occurrences_find(a, row, 2, word));
    row = a->rows[word->first_row].link[AFTER];
    merit best;
    TRY(best_from_pair(a, word, &best));
    for (size_t turn = 0; a->rows[row].shared.lcp >= 2; row = a->rows[row].link[AFTER]) {
        TRY(poll_at_turn(a->host, turn++));
        junction *shared = &a->rows[row].shared;
        if (merit_exceeds(ranking_promise(&c->ranking, row), best))
            *shared = (junction){shared->lcp, best.score, best.length, best.first};
    }
    if (best.score >= 2)
        TRY(is_unbeaten(c, best, chosen));
    if (*chosen && (word->length != best.length || word->positions.items[0] != best.first))
        return occurrences_find(a, a->text.cells[best.first].row, best.length, word);
    return STATUS_OK;
}

status chooser_next(chooser *c, occurrences *word) {
    recode_strategy strategy = c->ranking.strategy;
    bool chosen = false;
    if (strategy == STRATEGY_RANDOM)
        TRY(try_random(c, word, &chosen));
    while (!chosen) {
        uint32_t row;
        TRY(ranking_best(&c->ranking, &row));
        if (row == HEAD_ROW) {
            word->positions.count = 0;
            return STATUS_OK;
        }
        TRY(host_poll(c->array->host));
        if (strategy == STRATEGY_COMPRESS)
            TRY(try_compress(c, row, word, &chosen));
        else if (strategy == STRATEGY_FREQUENT)
            TRY(try_frequent(c, row, word, &chosen));
        else
            TRY(try_prefix(c, row, word, &chosen));
    }
    occurrences_keep_disjoint(word);
    return strategy == STRATEGY_COMPRESS ? unshelve_followers(c, word) : STATUS_OK;
}
