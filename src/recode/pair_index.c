#include "recode/pair_index.h"

#define PLACED UINT32_C(0x80000000)

static status poll(pair_index *p) {
    return poll_at_turn(p->host, p->turns++);
}

/* The first or second symbol of the pair at `position`. */
static uint32_t pair_symbol(const sequence *text, uint32_t position, int which) {
    return text->cells[which ? sequence_next(text, position) : position].symbol;
}

static bool occurs_at(const sequence *text, const listed_pair *pair, uint32_t position) {
    return pair_symbol(text, position, 0) == pair->symbols[0] &&
           pair_symbol(text, position, 1) == pair->symbols[1];
}

/* The heap */

static merit unexamined(uint32_t count) {
    return (merit){count, UINT32_MAX, 0};
}

static status push(pair_index *p, listed_pair pair) {
    pair.promise = unexamined(pair.count);
    TRY(host_reserve(p->host, &p->heap, &p->heap_capacity, p->heap_count + 1, sizeof *p->heap));
    size_t at = p->heap_count++;
    for (; at && merit_exceeds(pair.promise, p->heap[(at - 1) / 2].promise); at = (at - 1) / 2)
        p->heap[at] = p->heap[(at - 1) / 2];
    p->heap[at] = pair;
    return STATUS_OK;
}

/* Gives the top pair another promise, and says whether it is still on top. */
static bool correct_top(pair_index *p, merit promise) {
    listed_pair pair = p->heap[0];
    pair.promise = promise;
    size_t at = 0;
    for (size_t child = 1; child < p->heap_count; at = child, child = 2 * at + 1) {
        child += child + 1 < p->heap_count &&
                 merit_exceeds(p->heap[child + 1].promise, p->heap[child].promise);
        if (!merit_exceeds(p->heap[child].promise, promise))
            break;
        p->heap[at] = p->heap[child];
    }
    p->heap[at] = pair;
    return at == 0;
}

/* A pair that always follows the same symbol waits on the shelf until a step replaces that symbol.
 * Otherwise a long word would be measured from each of its pairs, in quadratic time. */
static status shelve_top(pair_index *p) {
    TRY(host_reserve(p->host, &p->shelf, &p->shelf_capacity, p->shelf_count + 1, sizeof *p->shelf));
    listed_pair pair = p->heap[0];
    for (uint32_t i = 0; i < pair.count; i++) {
        TRY(poll(p));
        p->text->cells[p->positions.items[pair.start + i]].row = (uint32_t)p->shelf_count;
    }
    p->shelf[p->shelf_count++] = pair;
    p->heap[0] = p->heap[--p->heap_count];
    correct_top(p, p->heap[0].promise);
    return STATUS_OK;
}

static status unshelve(pair_index *p, uint32_t position) {
    uint32_t place = p->text->cells[position].row;
    if (place >= p->shelf_count || !p->shelf[place].count ||
        !occurs_at(p->text, &p->shelf[place], position))
        return STATUS_OK;
    TRY(push(p, p->shelf[place]));
    p->shelf[place].count = 0;
    return STATUS_OK;
}

/* Listing pairs */

static uint32_t slot_at(const pair_index *p, uint32_t position, int which) {
    return sequence_slot(p->text, pair_symbol(p->text, position, which));
}

/* Brings together the positions that agree in one symbol of their pair, keeping their order. */
static status deal(pair_index *p, const numbers *from, int which, numbers *to) {
    TRY(numbers_reserve(p->host, to, from->count));
    to->count = from->count;
    for (size_t i = 0; i < from->count; i++) {
        TRY(poll(p));
        uint32_t slot = slot_at(p, from->items[i], which);
        while (p->tallies.count <= slot)
            TRY(numbers_push(p->host, &p->tallies, 0));
        p->tallies.items[slot]++;
    }
    for (uint32_t i = 0, taken = 0; i < from->count; i++) {
        TRY(poll(p));
        uint32_t *tally = &p->tallies.items[slot_at(p, from->items[i], which)];
        if (!(*tally & PLACED)) {
            taken += *tally;
            *tally = PLACED | (taken - *tally);
        }
        to->items[(*tally)++ - PLACED] = from->items[i];
    }
    for (size_t i = 0; i < from->count; i++) {
        TRY(poll(p));
        p->tallies.items[slot_at(p, from->items[i], which)] = 0;
    }
    return STATUS_OK;
}

/* Lists the pairs at the positions in `fresh` that occur more than once. */
static status list_fresh(pair_index *p) {
    TRY(deal(p, &p->fresh, 1, &p->spare));
    TRY(deal(p, &p->spare, 0, &p->fresh));
    const uint32_t *at = p->fresh.items;
    for (size_t i = 0; i < p->fresh.count;) {
        listed_pair pair = {
            .symbols = {pair_symbol(p->text, at[i], 0), pair_symbol(p->text, at[i], 1)},
            .start = (uint32_t)p->positions.count};
        for (; i < p->fresh.count && occurs_at(p->text, &pair, at[i]); i++, pair.count++) {
            TRY(poll(p));
            TRY(numbers_push(p->host, &p->positions, at[i]));
        }
        if (pair.count > 1)
            TRY(push(p, pair));
        else
            p->positions.count = pair.start;
    }
    p->fresh.count = 0;
    return STATUS_OK;
}

static status note_fresh(pair_index *p, uint32_t position) {
    TRY(poll(p));
    bool noted = p->fresh.count && p->fresh.items[p->fresh.count - 1] == position;
    if (noted || position == 0 || pair_symbol(p->text, position, 1) == SEQUENCE_EDGE)
        return STATUS_OK;
    return numbers_push(p->host, &p->fresh, position);
}

status pair_index_open(pair_index *p, const host *h, sequence *text) {
    *p = (pair_index){.host = h, .text = text};
    for (uint32_t i = 0, position = 0; i < text->length; i++) {
        position = sequence_next(text, position);
        TRY(note_fresh(p, position));
    }
    return list_fresh(p);
}

status pair_index_add(pair_index *p, const numbers *positions) {
    for (size_t i = 0; i < positions->count; i++) {
        TRY(note_fresh(p, sequence_previous(p->text, positions->items[i])));
        TRY(note_fresh(p, positions->items[i]));
        TRY(unshelve(p, sequence_next(p->text, positions->items[i])));
    }
    return list_fresh(p);
}

void pair_index_close(const host *h, pair_index *p) {
    numbers *lists[] = {&p->positions, &p->fresh, &p->spare, &p->tallies};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        numbers_free(h, lists[i]);
    host_free(h, p->heap);
    host_free(h, p->shelf);
    *p = (pair_index){0};
}

/* Choosing a word. Beside its positions, `word->spare` holds where each occurrence ends. */

/* Weeds the pair's list, and takes its disjoint occurrences from the left. */
static status read_pair(pair_index *p, listed_pair *pair, occurrences *word) {
    TRY(numbers_reserve(p->host, &word->positions, pair->count));
    TRY(numbers_reserve(p->host, &word->spare, pair->count));
    uint32_t *list = p->positions.items + pair->start, kept = 0, taken = 0;
    for (uint32_t i = 0, end = 0; i < pair->count; i++) {
        TRY(poll(p));
        uint32_t position = list[i];
        if (!occurs_at(p->text, pair, position))
            continue;
        list[kept++] = position;
        if (position < end)
            continue;
        end = sequence_next(p->text, sequence_next(p->text, position));
        word->positions.items[taken] = position;
        word->spare.items[taken++] = end;
    }
    pair->count = kept;
    word->positions.count = taken;
    word->length = 2;
    return STATUS_OK;
}

/* Whether the same symbol lies to one side of every occurrence, and none touches the next. */
static bool can_grow(const sequence *text, const occurrences *word, list_side side) {
    const uint32_t *starts = word->positions.items, *ends = word->spare.items;
    for (size_t i = 1; i < word->positions.count; i++) {
        uint32_t one = side == AFTER ? ends[i - 1] : sequence_previous(text, starts[i - 1]);
        uint32_t other = side == AFTER ? ends[i] : sequence_previous(text, starts[i]);
        if (ends[i - 1] == starts[i] || text->cells[one].symbol != text->cells[other].symbol)
            return false;
    }
    return true;
}

static status grow(pair_index *p, occurrences *word) {
    for (uint32_t *ends = word->spare.items; can_grow(p->text, word, AFTER); word->length++) {
        for (size_t i = 0; i < word->positions.count; i++) {
            TRY(poll(p));
            ends[i] = sequence_next(p->text, ends[i]);
        }
    }
    return STATUS_OK;
}

/* "aa" is taken from the start of a run of three, but a word like "aab" lies at its end. */
static status move_to_run_ends(pair_index *p, uint32_t symbol, occurrences *word) {
    uint32_t *starts = word->positions.items, *ends = word->spare.items;
    for (size_t i = 0; i < word->positions.count; i++) {
        TRY(poll(p));
        bool touches = i + 1 < word->positions.count && ends[i] == starts[i + 1];
        if (!touches && p->text->cells[ends[i]].symbol == symbol) {
            starts[i] = sequence_next(p->text, starts[i]);
            ends[i] = sequence_next(p->text, ends[i]);
        }
    }
    return STATUS_OK;
}

/* Turns the pair just read into the longest word that starts with it and is as frequent. */
static status extend(pair_index *p, listed_pair *pair, occurrences *word) {
    TRY(grow(p, word));
    if (word->length > 2 || word->positions.count == pair->count)
        return STATUS_OK;
    TRY(move_to_run_ends(p, pair->symbols[0], word));
    TRY(grow(p, word));
    return word->length > 2 ? STATUS_OK : read_pair(p, pair, word);
}

status pair_index_next(pair_index *p, occurrences *word) {
    while (p->heap_count && p->heap[0].promise.score > 1) {
        listed_pair *top = &p->heap[0];
        TRY(read_pair(p, top, word));
        uint32_t count = (uint32_t)word->positions.count;
        if (count < top->promise.score) {
            correct_top(p, unexamined(count));
        } else if (count == top->count && can_grow(p->text, word, BEFORE)) {
            TRY(shelve_top(p));
        } else {
            TRY(extend(p, top, word));
            if (correct_top(p, (merit){count, word->length, word->positions.items[0]}))
                return STATUS_OK;
        }
    }
    word->positions.count = 0;
    return STATUS_OK;
}
