#include "recode/occurrences.h"

status occurrences_find(linked_array *a, uint32_t row, uint32_t length, occurrences *found) {
    uint32_t position = a->rows[row].position, passed = 0;
    found->length = length;
    found->width = sequence_advance(&a->text, position, length) - position;
    found->first_row = row = array_skip(a, row, BEFORE, length, &passed);
    found->positions.count = 0;
    do {
        TRY(poll_at_turn(a->host, found->positions.count));
        TRY(numbers_push(a->host, &found->positions, a->rows[row].position));
        row = a->rows[row].link[AFTER];
    } while (a->rows[row].shared.lcp >= length);
    found->rows = (uint32_t)found->positions.count;
    return numbers_sort(a->host, &found->positions, &found->spare);
}

/* Counts the disjoint occurrences, and writes them to `kept` unless that is NULL. */
static uint32_t take_disjoint(const occurrences *found, uint32_t *kept) {
    uint32_t count = 0, free_from = 0;
    for (size_t i = 0; i < found->positions.count; i++) {
        uint32_t position = found->positions.items[i];
        if (position < free_from)
            continue;
        if (kept)
            kept[count] = position;
        count++;
        free_from = position + found->width;
    }
    return count;
}

uint32_t occurrences_count_disjoint(const occurrences *found) {
    return take_disjoint(found, NULL);
}

void occurrences_keep_disjoint(occurrences *found) {
    found->positions.count = take_disjoint(found, found->positions.items);
}

/* The symbols from one occurrence to a later one, but no more than the word has. */
static uint32_t shift(const linked_array *a, const occurrences *found, uint32_t from, uint32_t to) {
    if (to - from >= found->width)
        return found->length;
    return sequence_rank(&a->text, to) - sequence_rank(&a->text, from);
}

uint32_t occurrences_least_shift(const linked_array *a, const occurrences *found) {
    const uint32_t *positions = found->positions.items;
    uint32_t from = 0, to = found->width;
    for (size_t i = 1; i < found->positions.count; i++) {
        if (positions[i] - positions[i - 1] < to - from) {
            from = positions[i - 1];
            to = positions[i];
        }
    }
    return shift(a, found, from, to);
}

uint32_t occurrences_longest_disjoint(const linked_array *a, const occurrences *found) {
    const numbers *positions = &found->positions;
    return shift(a, found, positions->items[0], positions->items[positions->count - 1]);
}

void occurrences_free(const host *h, occurrences *found) {
    numbers_free(h, &found->positions);
    numbers_free(h, &found->spare);
}
