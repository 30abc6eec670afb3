/* libdivsufsort sorts bytes, and we have 257 symbols, with terminators ordered by record. So:
 *
 *   terminator  00, then the record's number, big-endian
 *   byte 0      01 01
 *   byte 1      01 02
 *
 * Suffixes that start inside these codes are dropped after the sort. */
#include "sa/sorter.h"

#include "base/bits.h"
#include "base/induced_sort.h"
#include "base/long_bytes.h"
#include "base/prefetch.h"
#include "base/suffix_sort.h"

enum { ESCAPE = 1, STRETCH = 32, LOOKAHEAD = 32, PADDING = 32, POLL_STEP = 1 << 16 };

enum {
    NEARBY_BYTES = 64,
    QUICK_SORT_BYTES = 2 << 20, /* libdivsufsort takes about 0.1 s */
    SHORT_RECORD = 1024         /* the mean length of the record that a position lies in */
};

/* STRETCH positions of the coded text: all that a row needs to know, in one cache line. */
typedef struct stretch {
    uint32_t real; /* a symbol starts here */
    uint32_t sampled;
    uint32_t real_before, sampled_before;
} stretch;

/* The text from `start` to `end`, and no further, is repeated `distance` away. */
typedef struct far_match {
    uint32_t distance, start, end;
} far_match;

struct sorter {
    const host *host;
    uint8_t *padded, *text;
    uint32_t length;
    bool has_escapes;
    bool is_repetitive; /* many LCP values are beyond NEARBY_BYTES */
    stretch *stretches;
    int32_t *order;
    /* Per stretch, the LCP of its first suffix, in coded bytes. It falls by at most one per
     * position, which bounds the work on repetitive text without an array of all positions. */
    uint32_t *known_lcps;
    uint32_t row_count;
    uint32_t cut;        /* where the second half starts, or 0 */
    uint32_t rows_of[2]; /* the halves; all are in the first after a sort of the whole */
};

static status count_escapes(const host *poller, span text, size_t *escapes) {
    for (size_t at = 0; at < text.length; at += PIECE_BYTES) {
        const uint8_t *piece = text.bytes + at;
        size_t length = MIN(text.length - at, PIECE_BYTES), count = 0;
        if (memchr(piece, 0, length) || memchr(piece, 1, length))
            for (size_t i = 0; i < length; i++)
                count += piece[i] <= ESCAPE;
        *escapes += count;
        TRY(poll_between(poller, at, at + length));
    }
    return STATUS_OK;
}

static inline bool is_real(const sorter *s, uint32_t at) {
    return s->stretches[at / STRETCH].real >> at % STRETCH & 1;
}

static inline void mark_inside(sorter *s, uint32_t at) {
    s->stretches[at / STRETCH].real &= ~(1U << at % STRETCH);
}

static inline void mark_sampled(sorter *s, uint32_t at) {
    s->stretches[at / STRETCH].sampled |= 1U << at % STRETCH;
}

static uint32_t encode_text(sorter *s, uint32_t at, span text, uint32_t sample) {
    if (!s->has_escapes) {
        memcpy(s->text + at, text.bytes, text.length);
        for (uint32_t i = 0; i < text.length; i += sample)
            mark_sampled(s, at + i);
        return at + (uint32_t)text.length;
    }
    for (uint32_t i = 0, next_sample = 0; i < text.length; i++) {
        if (i == next_sample) {
            mark_sampled(s, at);
            next_sample += sample;
        }
        if (text.bytes[i] <= ESCAPE) {
            s->text[at++] = ESCAPE;
            mark_inside(s, at);
        }
        s->text[at++] = text.bytes[i] + (text.bytes[i] <= ESCAPE);
    }
    return at;
}

static status encode(sorter *s, const batch *records, uint32_t sample, unsigned digits,
                     const host *poller) {
    size_t stretch_count = s->length / STRETCH + 1;
    TRY(bytes_fill(poller, s->known_lcps, 0, stretch_count * sizeof *s->known_lcps));
    for (size_t i = 0; i < stretch_count; i++) {
        s->stretches[i] = (stretch){.real = UINT32_MAX};
        TRY(poll_between(poller, i * STRETCH, (i + 1) * STRETCH));
    }
    uint64_t squares = 0;
    for (uint32_t number = 0, at = 0; number < records->count; number++) {
        squares += (uint64_t)records->records[number].length * records->records[number].length;
        s->cut = at <= s->length / 2 ? at : s->cut;
        mark_sampled(s, at); /* an empty record's slot is counted, and then withheld */
        span rest = batch_text(records, number);
        for (size_t step = (size_t)sample * POLL_STEP; rest.length > step;) {
            at = encode_text(s, at, (span){rest.bytes, step}, sample);
            rest = (span){rest.bytes + step, rest.length - step};
            TRY(host_poll(poller));
        }
        TRY(poll_between(poller, at, at + rest.length + 1 + digits));
        at = encode_text(s, at, rest, sample);
        s->text[at++] = 0;
        for (unsigned digit = digits; digit-- > 0; at++) {
            s->text[at] = (uint8_t)(number >> 8 * digit);
            mark_inside(s, at);
        }
    }
    if (squares > (uint64_t)s->length * SHORT_RECORD)
        s->cut = 0;
    for (size_t i = 1; i < stretch_count; i++) {
        const stretch *before = &s->stretches[i - 1];
        s->stretches[i].real_before = before->real_before + count_ones(before->real);
        s->stretches[i].sampled_before = before->sampled_before + count_ones(before->sampled);
        TRY(poll_between(poller, i * STRETCH, (i + 1) * STRETCH));
    }
    return STATUS_OK;
}

status sorter_open(const host *h, const batch *records, uint32_t sample, const host *poller,
                   sorter **out) {
    unsigned digits = (bit_width(records->count) + 7) / 8;
    size_t escapes = 0;
    TRY(count_escapes(poller, buffer_span(&records->text), &escapes));
    size_t length = records->text.length + escapes + records->count * (1 + digits);
    if (length >= TREE_MAX_ROWS)
        return STATUS_TOO_BIG;
    sorter *s = host_alloc(h, 1, sizeof *s);
    if (!s)
        return STATUS_NO_MEMORY;
    *s = (sorter){.host = h,
                  .length = (uint32_t)length,
                  .has_escapes = escapes > 0,
                  .row_count = (uint32_t)(records->text.length + records->count),
                  .padded = host_alloc(h, length + 2 * PADDING, 1),
                  .stretches = host_alloc(h, length / STRETCH + 1, sizeof(stretch)),
                  .order = host_alloc(h, length + LOOKAHEAD, sizeof(int32_t)),
                  .known_lcps = host_alloc(h, length / STRETCH + 1, sizeof(uint32_t))};
    if (!s->padded || !s->stretches || !s->order || !s->known_lcps) {
        sorter_close(s);
        return STATUS_NO_MEMORY;
    }
    s->text = s->padded + PADDING;
    memset(s->padded, 0, PADDING);
    memset(s->text + length, 0, PADDING);
    memset(s->order + length, 0, LOOKAHEAD * sizeof *s->order);
    status result = encode(s, records, sample, digits, poller);
    if (result == STATUS_OK)
        *out = s;
    else
        sorter_close(s);
    return result;
}

void sorter_close(sorter *s) {
    if (!s)
        return;
    host_free(s->host, s->padded);
    host_free(s->host, s->stretches);
    host_free(s->host, s->order);
    host_free(s->host, s->known_lcps);
    host_free(s->host, s);
}

uint32_t sorter_row_count(const sorter *s) {
    return s->row_count;
}

/* Not 0 if the next eight bytes differ or hold a terminator; its lowest bit is in the first such.
 */
static inline uint64_t stops(const uint8_t *a, const uint8_t *b) {
    uint64_t word = load_word(a);
    return (word ^ load_word(b)) | ((word - 0x0101010101010101) & ~word & 0x8080808080808080);
}

static inline uint32_t extend_match(const uint8_t *a, const uint8_t *b, uint32_t known) {
    uint64_t stop;
    while (!(stop = stops(a + known, b + known)))
        known += 8;
    return known + (uint32_t)__builtin_ctzll(stop) / 8;
}

static inline uint32_t first_real(const sorter *s, uint32_t stretch_number) {
    return stretch_number * STRETCH + (uint32_t)__builtin_ctz(s->stretches[stretch_number].real);
}

/* Keeps the real suffixes of the text from `start` to `end`. Of the whole text, it also notes in
 * known_lcps the suffix that comes before each stretch's first. */
static status drop_inside_suffixes(const sorter *s, uint32_t start, uint32_t end, uint32_t *rows,
                                   const host *poller) {
    uint32_t kept = start, previous = s->length;
    bool is_whole = end - start == s->length;
    for (uint32_t i = start; i < end; i++) {
        uint32_t at = start + (uint32_t)s->order[i], real = s->stretches[at / STRETCH].real;
        __builtin_prefetch(
            &s->stretches[(start + s->order[MIN(i + LOOKAHEAD, end - 1)]) / STRETCH]);
        if (is_whole && at % STRETCH == (uint32_t)__builtin_ctz(real))
            s->known_lcps[at / STRETCH] = previous;
        uint32_t keep = real >> at % STRETCH & 1;
        s->order[kept] = (int32_t)at;
        kept += keep;
        previous += (at - previous) & (0 - keep);
        if (i % POLL_STEP == 0)
            TRY(host_poll(poller));
    }
    *rows = kept - start;
    return STATUS_OK;
}

bool sorter_has_halves(const sorter *s) {
    return s->cut > 0;
}

status sorter_sort_half(sorter *s, unsigned half, const host *poller) {
    uint32_t start = half ? s->cut : 0, end = half ? s->length : s->cut;
    TRY(suffix_sort((span){s->text + start, end - start}, s->order + start));
    return drop_inside_suffixes(s, start, end, &s->rows_of[half], poller);
}

status sorter_sort(sorter *s, sort_method method, const host *poller) {
    span text = {s->text, s->length};
    TRY(method == SORT_INTERRUPTIBLY && text.length > QUICK_SORT_BYTES
            ? induced_sort(poller, text, s->order)
            : suffix_sort(text, s->order));
    TRY(drop_inside_suffixes(s, 0, s->length, &s->rows_of[0], poller));
    uint32_t matched_to = 0, long_ones = 0, count = (s->length + STRETCH - 1) / STRETCH;
    for (uint32_t i = 0; i < count && first_real(s, i) < s->length; i++) {
        uint32_t at = first_real(s, i), known = matched_to > at ? matched_to - at : 0;
        __builtin_prefetch(s->text + s->known_lcps[MIN(i + LOOKAHEAD, count - 1)]);
        s->known_lcps[i] = extend_match(s->text + at, s->text + s->known_lcps[i], known);
        matched_to = at + s->known_lcps[i];
        long_ones += s->known_lcps[i] > NEARBY_BYTES;
        TRY(poll_between(poller, at, at + STRETCH));
    }
    s->is_repetitive = long_ones > count / 16;
    return STATUS_OK;
}

static inline uint32_t real_before(const sorter *s, uint32_t at) {
    const stretch *here = &s->stretches[at / STRETCH];
    return here->real_before + count_ones(low_bits(here->real, at % STRETCH));
}

/* In periodic text, all the rows of a stretch can be neighbours whose matches end far past the
 * bound, at one place. So the last such end is remembered. */
static uint32_t extend_far(const sorter *s, uint32_t at, uint32_t previous, uint32_t known,
                           far_match *last) {
    if (previous - at != last->distance || at + known < last->start || at >= last->end)
        *last = (far_match){previous - at, at,
                            at + extend_match(s->text + at, s->text + previous, known)};
    last->start = MIN(last->start, at);
    return last->end - at;
}

static inline uint32_t common_prefix(const sorter *s, uint32_t at, uint32_t previous,
                                     far_match *last) {
    const uint8_t *a = s->text + at, *b = s->text + previous;
    /* Most end within 16 bytes; find that end without a branch on which word it is in. */
    uint64_t first = stops(a, b), second = stops(a + 8, b + 8);
    uint32_t lcp;
    if (first | second) {
        uint64_t in_second = 0 - (uint64_t)(first == 0);
        lcp =
            (uint32_t)(in_second & 8) + (uint32_t)__builtin_ctzll(first | (second & in_second)) / 8;
    } else {
        /* That bound is most likely a cache miss, so it is only for the long ones. */
        lcp = 16;
        while (lcp < NEARBY_BYTES && !(first = stops(a + lcp, b + lcp)))
            lcp += 8;
        if (first) {
            lcp += (uint32_t)__builtin_ctzll(first) / 8;
        } else {
            uint32_t matched_to = first_real(s, at / STRETCH) + s->known_lcps[at / STRETCH];
            lcp = extend_far(s, at, previous, MAX(matched_to, at + lcp) - at, last);
        }
    }
    if (s->has_escapes)
        lcp = real_before(s, at + lcp) - real_before(s, at) - !is_real(s, at + lcp);
    return lcp;
}

static inline unsigned symbol_before(const sorter *s, uint32_t at) {
    if (at == 0)
        return TERMINATOR;
    unsigned byte = s->text[at - 1];
    if (s->has_escapes && at > 1 && s->text[at - 2] == ESCAPE && is_real(s, at - 2))
        return byte;
    return (byte + 1) & (0 - (unsigned)is_real(s, at - 1));
}

/* Suffixes of two records differ in the records' numbers at the latest. */
static inline bool precedes(const sorter *s, int32_t left, int32_t right) {
    for (const uint8_t *a = s->text + left, *b = s->text + right;; a += 16, b += 16) {
        uint64_t in_second = 0 - (uint64_t)(load_word(a) == load_word(b));
        uint64_t x = (load_word(a) & ~in_second) | (load_word(a + 8) & in_second);
        uint64_t y = (load_word(b) & ~in_second) | (load_word(b + 8) & in_second);
        if (x != y)
            return __builtin_bswap64(x) < __builtin_bswap64(y);
    }
}

/* Finds how many of the rows before `row` come from each half. */
sorter_cursor sorter_seek(const sorter *s, uint32_t row) {
    const int32_t *first = s->order, *second = s->order + s->cut;
    uint32_t low = row - MIN(row, s->rows_of[1]), high = MIN(row, s->rows_of[0]);
    while (low < high) {
        uint32_t middle = (low + high) / 2;
        if (precedes(s, first[middle], second[row - middle - 1]))
            low = middle + 1;
        else
            high = middle;
    }
    sorter_cursor c = {s, {low, row - low}, low ? (uint32_t)first[low - 1] : s->length};
    if (row > low && (low == 0 || precedes(s, first[low - 1], second[row - low - 1])))
        c.previous = (uint32_t)second[row - low - 1];
    return c;
}

static void merge_halves(sorter_cursor *c, int32_t *merged, uint32_t count) {
    const sorter *s = c->sorter;
    const int32_t *a = s->order + c->next[0], *b = s->order + s->cut + c->next[1];
    const int32_t *a_end = s->order + s->rows_of[0], *b_end = s->order + s->cut + s->rows_of[1];
    for (uint32_t i = 0; i < count; i++) {
        bool from_a = b == b_end || (a < a_end && precedes(s, *a, *b));
        const int32_t *from = b + ((a - b) & -(ptrdiff_t)from_a);
        prefetch_bytes(s->text + from[LOOKAHEAD] - 1, 16);
        merged[i] = *from;
        a += from_a;
        b += !from_a;
    }
    memset(merged + count, 0, LOOKAHEAD * sizeof *merged);
    c->next[0] = (uint32_t)(a - s->order);
    c->next[1] = (uint32_t)(b - s->order) - s->cut;
}

/* Two stages: a row's bound on its LCP, and then the text where its comparison will go on. */
PREFETCHER void prefetch_far_ends(const sorter *s, const int32_t *order) {
    __builtin_prefetch(&s->known_lcps[order[LOOKAHEAD] / STRETCH]);
    uint32_t at = (uint32_t)order[LOOKAHEAD / 2], known = s->known_lcps[at / STRETCH];
    known -= MIN(known, at % STRETCH);
    __builtin_prefetch(s->text + at + known);
    __builtin_prefetch(s->text + MIN((uint32_t)order[LOOKAHEAD / 2 - 1] + known, s->length));
}

void sorter_rows(void *cursor, row_arrays *rows, uint32_t count) {
    sorter_cursor *c = cursor;
    const sorter s = *c->sorter; /* a copy that the stores below cannot alias */
    const int32_t *order = s.order + c->next[0];
    int32_t merged[LEAF_MAX_ROWS + LOOKAHEAD];
    uint32_t previous = c->previous;
    far_match last_far = {0};
    if (s.rows_of[1]) {
        merge_halves(c, merged, count);
        order = merged;
    } else {
        c->next[0] += count;
    }
    for (uint32_t i = 0, to = rows->count; i < count; i++, to++) {
        prefetch_bytes(s.text + order[i + LOOKAHEAD] - 1, NEARBY_BYTES);
        if (s.is_repetitive)
            prefetch_far_ends(&s, order + i);
        __builtin_prefetch(&s.stretches[order[i + LOOKAHEAD] / STRETCH]);
        uint32_t at = (uint32_t)order[i];
        const stretch *here = &s.stretches[at / STRETCH];
        uint32_t slot = here->sampled_before + count_ones(low_bits(here->sampled, at % STRETCH));
        uint32_t sampled = here->sampled >> at % STRETCH & (s.text[at] != 0);
        rows->symbols[to] = (uint16_t)symbol_before(&s, at);
        rows->lcps[to] = common_prefix(&s, at, previous, &last_far);
        rows->samples[to] = slot | (sampled - 1);
        previous = at;
    }
    rows->count += count;
    c->previous = previous;
}

status sorter_pack_part(const sorter *s, const tree_shape *shape, uint32_t part, tree_part *out) {
    row_range rows = tree_part_rows(shape, s->row_count, part);
    sorter_cursor cursor = sorter_seek(s, rows.start);
    return tree_part_pack(s->host, shape, sorter_rows, &cursor, rows.end - rows.start, out);
}
