/* Builds a linked array from scratch.
 *
 * libdivsufsort sorts bytes, so the symbols are first written in a prefix code that keeps their
 * order. The suffixes that start inside a code are dropped after the sort. */
#include "base/induced_sort.h"
#include "base/suffix_sort.h"
#include "recode/row_blocks.h"

enum { PREFETCH_AHEAD = 16, CACHE_LINE = 64 };
#define NO_INDEX UINT32_MAX

/* An index counts the symbols of the text as it is now, from 0. */
typedef struct build {
    linked_array *array;
    const host *host;
    uint32_t length;
    uint32_t *letters;   /* by index: the symbol's rank in the alphabet; then a closing NO_INDEX */
    uint32_t *positions; /* by index; NULL while the text has no gaps */
    uint32_t *alphabet;  /* by slot: a symbol's rank */
    uint32_t alphabet_size;
    uint32_t short_codes; /* so many letters take one byte, and the others `long_width` */
    uint32_t long_width;
    uint8_t *code;
    size_t code_length;
    uint32_t *order;    /* indexes, by the rank of their suffix */
    uint32_t *by_index; /* working room, and at last the LCP values */
} build;

static status read_letters(build *b) {
    const sequence *text = &b->array->text;
    bool has_gaps = text->length < text->original_length;
    b->letters = alloc_scattered(b->host, (size_t)b->length + 1, sizeof *b->letters);
    b->positions = has_gaps ? alloc_scattered(b->host, b->length, sizeof *b->positions) : NULL;
    if (!b->letters || (has_gaps && !b->positions))
        return STATUS_NO_MEMORY;
    uint32_t slots = 0;
    for (uint32_t i = 0, position = 0; i < b->length; i++) {
        TRY(poll_at_turn(b->host, i));
        position = sequence_next(text, position);
        b->letters[i] = sequence_slot(text, text->cells[position].symbol);
        slots = MAX(slots, b->letters[i] + 1);
        if (has_gaps)
            b->positions[i] = position;
    }
    b->letters[b->length] = NO_INDEX;

    b->alphabet = host_zalloc(b->host, slots, sizeof *b->alphabet);
    if (!b->alphabet)
        return STATUS_NO_MEMORY;
    for (uint32_t i = 0; i < b->length; i++) {
        TRY(poll_at_turn(b->host, i));
        b->alphabet[b->letters[i]] = 1;
    }
    for (uint32_t slot = 0; slot < slots; slot++)
        if (b->alphabet[slot])
            b->alphabet[slot] = b->alphabet_size++;
    for (uint32_t i = 0; i < b->length; i++) {
        TRY(poll_at_turn(b->host, i));
        b->letters[i] = b->alphabet[b->letters[i]];
    }
    return STATUS_OK;
}

/* The lowest letters, as a rule ASCII, get as many one-byte codes as the others can spare. */
static void choose_code(build *b) {
    b->short_codes = 256;
    b->long_width = 1;
    uint64_t per_lead_byte = 1;
    while (b->short_codes + (256 - b->short_codes) * per_lead_byte < b->alphabet_size) {
        if (per_lead_byte > 1 && b->short_codes > 128) {
            b->short_codes--;
        } else {
            b->short_codes = 255;
            b->long_width++;
            per_lead_byte *= 256;
        }
    }
}

static uint32_t code_width(const build *b, uint32_t index) {
    return b->letters[index] < b->short_codes ? 1 : b->long_width;
}

static status write_code(build *b) {
    choose_code(b);
    for (uint32_t i = 0; i < b->length; i++)
        b->code_length += code_width(b, i);
    uint8_t *out = b->code = alloc_scattered(b->host, b->code_length, 1);
    if (!out)
        return STATUS_NO_MEMORY;
    for (uint32_t i = 0; i < b->length; i++) {
        TRY(poll_at_turn(b->host, i));
        uint32_t letter = b->letters[i];
        if (letter < b->short_codes) {
            *out++ = (uint8_t)letter;
            continue;
        }
        uint32_t code = (b->short_codes << 8 * (b->long_width - 1)) + letter - b->short_codes;
        for (uint32_t byte = b->long_width; byte--;)
            *out++ = (uint8_t)(code >> 8 * byte);
    }
    return STATUS_OK;
}

/* On a short text, libdivsufsort's buckets cost more than the sort; on a long one, it would keep
 * an interrupt waiting. */
static status sort_code(const host *h, span code, int32_t *order) {
    enum { LIBRARY_FROM = 4 << 10, LIBRARY_UP_TO = 2 << 20 };
    if (code.length > 0 && (code.length < LIBRARY_FROM || code.length > LIBRARY_UP_TO))
        return induced_sort(h, code, order);
    return suffix_sort(code, order);
}

static status sort_suffixes(build *b) {
    b->order = alloc_scattered(b->host, b->code_length + 1, sizeof *b->order);
    b->by_index = alloc_scattered(b->host, b->code_length, sizeof *b->by_index);
    if (!b->order || !b->by_index)
        return STATUS_NO_MEMORY;
    TRY(sort_code(b->host, (span){b->code, b->code_length}, (int32_t *)b->order));
    if (b->code_length == b->length)
        return STATUS_OK;
    uint32_t *index_at = b->by_index;
    for (uint32_t i = 0, offset = 0; i < b->length; i++) {
        TRY(poll_at_turn(b->host, i));
        for (uint32_t byte = 0; byte < code_width(b, i); byte++)
            index_at[offset++] = byte ? NO_INDEX : i;
    }
    for (size_t rank = 0, kept = 0; rank < b->code_length; rank++) {
        TRY(poll_at_turn(b->host, rank));
        b->order[kept] = index_at[b->order[rank]];
        kept += b->order[kept] != NO_INDEX;
    }
    return STATUS_OK;
}

/* In text order, where each value is at least the one before less one. */
static status compute_lcp(build *b) {
    uint32_t *neighbour = b->by_index;
    for (uint32_t rank = 0; rank < b->length; rank++) {
        TRY(poll_at_turn(b->host, rank));
        neighbour[b->order[rank]] = rank ? b->order[rank - 1] : b->length;
    }
    for (uint32_t i = 0, lcp = 0; i < b->length; i++) {
        TRY(poll_at_turn(b->host, i));
        if (i + PREFETCH_AHEAD < b->length)
            __builtin_prefetch(&b->letters[neighbour[i + PREFETCH_AHEAD]]);
        const uint32_t *own = &b->letters[i], *other = &b->letters[neighbour[i]];
        while (own[lcp] == other[lcp])
            lcp++;
        b->by_index[i] = lcp;
        lcp -= lcp > 0;
    }
    return STATUS_OK;
}

static status link_rows(build *b) {
    linked_array *a = b->array;
    a->tail = b->length + 1;
    a->row_memory =
        alloc_scattered(b->host, ((size_t)a->tail + 1) * sizeof *a->rows + CACHE_LINE, 1);
    a->waiting = bitset_new(b->host, a->tail);
    if (!a->row_memory || !a->waiting)
        return STATUS_NO_MEMORY;
    a->rows = (linked_row *)((char *)a->row_memory + -(uintptr_t)a->row_memory % CACHE_LINE);
    a->rows[HEAD_ROW] = (linked_row){.link = {HEAD_ROW, 1}};
    a->rows[a->tail] = (linked_row){.link = {a->tail - 1, a->tail}};
    for (uint32_t row = 1; row < a->tail; row++) {
        TRY(poll_at_turn(b->host, row));
        if (row + PREFETCH_AHEAD < b->length) {
            uint32_t ahead = b->order[row + PREFETCH_AHEAD];
            __builtin_prefetch(&b->by_index[ahead]);
            __builtin_prefetch(b->positions ? &b->positions[ahead] : &a->text.cells[ahead + 1].row);
        }
        uint32_t index = b->order[row - 1];
        uint32_t position = b->positions ? b->positions[index] : index + 1;
        array_place_row(a, row, position, junction_of(b->by_index[index], 0));
    }
    return STATUS_OK;
}

/* Gives each junction the size of its interval. While a row waits on the stack for the interval's
 * end, its count holds the interval's start. */
static status count_intervals(build *b) {
    linked_row *rows = b->array->rows;
    uint32_t *stack = b->order, height = 0, top = HEAD_ROW;
    for (uint32_t row = 1; row <= b->array->tail; row++) {
        TRY(poll_at_turn(b->host, row));
        junction *own = &rows[row].shared;
        for (; rows[top].shared.lcp > own->lcp; top = stack[--height]) {
            TRY(poll_at_turn(b->host, height));
            rows[top].shared.count = row - rows[top].shared.count;
        }
        own->count = rows[top].shared.lcp == own->lcp ? rows[top].shared.count : top;
        stack[height++] = top;
        top = row;
    }
    return STATUS_OK;
}

void array_drop_rows(linked_array *a) {
    host_free(a->host, a->row_memory);
    host_free(a->host, a->waiting);
    numbers_free(a->host, &a->level);
    numbers_free(a->host, &a->next_level);
    a->row_memory = a->rows = NULL;
    a->waiting = NULL;
}

static status run_build(build *b) {
    TRY(read_letters(b));
    TRY(write_code(b));
    TRY(sort_suffixes(b));
    TRY(compute_lcp(b));
    /* The rows are the bulk of the memory: make way for them. */
    host_free(b->host, b->letters);
    b->letters = NULL;
    TRY(link_rows(b));
    TRY(count_intervals(b));
    return blocks_build(b->array);
}

status array_build(linked_array *a) {
    array_drop_rows(a);
    build b = {.array = a, .host = a->host, .length = a->text.length};
    status result = run_build(&b);
    void *scratch[] = {b.letters, b.positions, b.alphabet, b.code, b.order, b.by_index};
    for (size_t i = 0; i < COUNT_OF(scratch); i++)
        host_free(a->host, scratch[i]);
    return result;
}

void array_close(linked_array *a) {
    array_drop_rows(a);
    host_free(a->host, a->blocks);
    sequence_close(a->host, &a->text);
    *a = (linked_array){0};
}
