/* The text being recoded, as a doubly linked list that keeps its original positions.
 *
 *     position  0    1  2   3  4  5   6  7  8   9
 *     before    edge G  A   A  G  A   A  G  C   edge
 *     after     edge R1 gap A  R1 gap A  G  C   edge
 *
 * A new symbol takes the first cell of the word that it replaces. The links cost no memory: the
 * first cell of a gap names the symbol after it, and its last cell the symbol before. */
#ifndef DYNSA_RECODE_SEQUENCE_H
#define DYNSA_RECODE_SEQUENCE_H

#include "recode/grammar.h"

#define SEQUENCE_EDGE UINT32_C(0x7FFFFFFF)
#define SEQUENCE_GAP UINT32_C(0x80000000)

typedef struct sequence_cell {
    uint32_t symbol; /* in a gap: SEQUENCE_GAP, plus the link back */
    uint32_t row;    /* the inverse suffix array; in a gap, the link forward */
} sequence_cell;

typedef struct sequence {
    sequence_cell *cells;
    uint32_t original_length;
    uint32_t length;
    uint32_t literal_limit; /* above every literal symbol */
    uint64_t *gaps;         /* the set of positions in gaps */
    uint32_t *gap_sums;     /* a Fenwick tree over the words of that set */
} sequence;

/* `data` holds `length` symbols of `type`. Close the sequence after a failure too. */
status sequence_open(const host *h, sequence *s, span data, data_type type, uint32_t length);
void sequence_close(const host *h, sequence *s);

static inline uint32_t sequence_next(const sequence *s, uint32_t position) {
    sequence_cell cell = s->cells[position + 1];
    return cell.symbol & SEQUENCE_GAP ? cell.row : position + 1;
}

static inline uint32_t sequence_previous(const sequence *s, uint32_t position) {
    uint32_t symbol = s->cells[position - 1].symbol;
    return symbol & SEQUENCE_GAP ? symbol - SEQUENCE_GAP : position - 1;
}

/* A small number for each symbol, in the symbols' order. */
static inline uint32_t sequence_slot(const sequence *s, uint32_t symbol) {
    return symbol_is_rule(symbol) ? s->literal_limit + symbol_rule(symbol) : symbol;
}

/* The number of symbols up to and with the one at `position`, and the reverse; O(log n) each. */
uint32_t sequence_rank(const sequence *s, uint32_t position);
uint32_t sequence_select(const sequence *s, uint32_t rank);

/* The position `steps` symbols further on, which may be the closing edge. */
uint32_t sequence_advance(const sequence *s, uint32_t position, uint32_t steps);

/* Appends the `length` symbols from `position` to `symbols`. */
status sequence_copy(const host *h, const sequence *s, uint32_t position, uint32_t length,
                     numbers *symbols);

/* Replaces the `length` symbols at each of `positions` by `symbol`. The rows of the cells that
 * this turns into gaps are appended to `lost_rows`, unless that is NULL. */
status sequence_replace(const host *h, sequence *s, const numbers *positions, uint32_t length,
                        uint32_t symbol, numbers *lost_rows);

#endif
