#include "recode/sequence.h"

#include "text/utf8.h"

enum { SHORT_WALK = 16, PREFETCH_AHEAD = 8 };

static uint32_t word_count(const sequence *s) {
    return (s->original_length + 1) / 64 + 1;
}

status sequence_open(const host *h, sequence *s, span data, data_type type, uint32_t length) {
    *s = (sequence){.original_length = length, .length = length};
    s->cells = alloc_scattered(h, (size_t)length + 2, sizeof *s->cells);
    s->gaps = bitset_new(h, length + 1);
    s->gap_sums = host_zalloc(h, (size_t)word_count(s) + 1, sizeof *s->gap_sums);
    if (!s->cells || !s->gaps || !s->gap_sums)
        return STATUS_NO_MEMORY;
    s->cells[0] = s->cells[length + 1] = (sequence_cell){.symbol = SEQUENCE_EDGE, .row = 0};
    size_t offset = 0;
    uint32_t largest = 0;
    for (uint32_t position = 1; position <= length; position++) {
        TRY(poll_at_turn(h, position));
        uint32_t symbol = data.bytes[offset];
        offset += type == DATA_TEXT ? utf8_decode(data, offset, &symbol) : 1;
        s->cells[position].symbol = symbol;
        largest = MAX(largest, symbol);
    }
    s->literal_limit = largest + 1;
    return STATUS_OK;
}

void sequence_close(const host *h, sequence *s) {
    host_free(h, s->cells);
    host_free(h, s->gaps);
    host_free(h, s->gap_sums);
    *s = (sequence){0};
}

uint32_t sequence_rank(const sequence *s, uint32_t position) {
    uint64_t below = (UINT64_C(1) << position % 64) - 1;
    uint32_t gaps = (uint32_t)__builtin_popcountll(s->gaps[position / 64] & below);
    for (uint32_t node = position / 64; node; node &= node - 1)
        gaps += s->gap_sums[node];
    return position - gaps;
}

uint32_t sequence_select(const sequence *s, uint32_t rank) {
    uint32_t words = word_count(s), word = 0;
    for (uint32_t step = UINT32_C(1) << (31 - __builtin_clz(words)); step; step /= 2) {
        if (word + step >= words)
            continue;
        uint32_t symbols = step * 64 - s->gap_sums[word + step];
        if (symbols <= rank) {
            rank -= symbols;
            word += step;
        }
    }
    uint64_t present = ~s->gaps[word];
    for (; rank; rank--)
        present &= present - 1;
    return word * 64 + (uint32_t)__builtin_ctzll(present);
}

uint32_t sequence_advance(const sequence *s, uint32_t position, uint32_t steps) {
    if (steps > SHORT_WALK)
        return sequence_select(s, sequence_rank(s, position) + steps);
    for (; steps; steps--)
        position = sequence_next(s, position);
    return position;
}

status sequence_copy(const host *h, const sequence *s, uint32_t position, uint32_t length,
                     numbers *symbols) {
    TRY(numbers_reserve(h, symbols, symbols->count + length));
    for (uint32_t i = 0; i < length; i++, position = sequence_next(s, position)) {
        TRY(poll_at_turn(h, i));
        symbols->items[symbols->count++] = s->cells[position].symbol;
    }
    return STATUS_OK;
}

static void count_gaps(sequence *s, uint32_t word, uint32_t added) {
    for (uint32_t node = word + 1, words = word_count(s); node <= words; node += node & -node)
        s->gap_sums[node] += added;
}

status sequence_replace(const host *h, sequence *s, const numbers *positions, uint32_t length,
                        uint32_t symbol, numbers *lost_rows) {
    size_t lost = positions->count * (length - 1), turn = 0;
    if (lost_rows)
        TRY(numbers_reserve(h, lost_rows, lost_rows->count + lost));
    uint32_t word = 0, uncounted = 0;
    for (size_t i = 0; i < positions->count; i++) {
        if (i + PREFETCH_AHEAD < positions->count)
            __builtin_prefetch(&s->cells[positions->items[i + PREFETCH_AHEAD]]);
        uint32_t start = positions->items[i], position = sequence_next(s, start);
        for (uint32_t left = length - 1; left; left--) {
            TRY(poll_at_turn(h, turn++));
            if (lost_rows)
                lost_rows->items[lost_rows->count++] = s->cells[position].row;
            if (position / 64 != word) {
                count_gaps(s, word, uncounted);
                word = position / 64;
                uncounted = 0;
            }
            uncounted++;
            bitset_add(s->gaps, position);
            s->cells[position].symbol = SEQUENCE_GAP;
            position = sequence_next(s, position);
        }
        s->cells[start].symbol = symbol;
        if (position > start + 1) {
            s->cells[start + 1].row = position;
            s->cells[position - 1].symbol = SEQUENCE_GAP + start;
        }
    }
    count_gaps(s, word, uncounted);
    s->length -= (uint32_t)lost;
    return STATUS_OK;
}
