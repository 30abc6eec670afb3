/* libdivsufsort sorts bytes, and we have 257 symbols, with terminators ordered by record. So:
 *
 *   terminator  00, then the record's number, big-endian
 *   byte 0      01 01
 *   byte 1      01 02
 *
 * Suffixes that start inside these codes are dropped after the sort. */
#include "sa/sorter.h"

#include "base/bits.h"
#include "base/suffix_sort.h"

enum { ESCAPE = 1, STRETCH = 32, LOOKAHEAD = 24, PADDING = 16, POLL_STEP = 1 << 16 };

/* STRETCH positions of the coded text: all that a row needs to know, in one cache line. */
typedef struct stretch {
    uint32_t real; /* a symbol starts here */
    uint32_t sampled;
    uint32_t real_before, sampled_before;
} stretch;

struct sorter {
    const host *host;
    uint8_t *padded, *text;
    uint32_t length;
    bool has_escapes;
    stretch *stretches;
    int32_t *order;
    /* Per stretch, the LCP of its first suffix, in coded bytes. It falls by at most one per
     * position, which bounds the work on repetitive text without an array of all positions. */
    uint32_t *known_lcps;
    uint32_t row_count, next_row;
};

static size_t count_escapes(span text) {
    size_t count = 0;
    if (text.length && (memchr(text.bytes, 0, text.length) || memchr(text.bytes, 1, text.length)))
        for (size_t i = 0; i < text.length; i++)
            count += text.bytes[i] <= ESCAPE;
    return count;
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

static void encode(sorter *s, const batch *records, uint32_t sample, unsigned digits) {
    size_t stretch_count = s->length / STRETCH + 1;
    for (size_t i = 0; i < stretch_count; i++)
        s->stretches[i] = (stretch){.real = UINT32_MAX};
    for (uint32_t number = 0, at = 0; number < records->count; number++) {
        mark_sampled(s, at); /* an empty record's slot is counted, and then withheld */
        at = encode_text(s, at, batch_text(records, number), sample);
        s->text[at++] = 0;
        for (unsigned digit = digits; digit-- > 0; at++) {
            s->text[at] = (uint8_t)(number >> 8 * digit);
            mark_inside(s, at);
        }
    }
    for (size_t i = 1; i < stretch_count; i++) {
        const stretch *before = &s->stretches[i - 1];
        s->stretches[i].real_before = before->real_before + count_ones(before->real);
        s->stretches[i].sampled_before = before->sampled_before + count_ones(before->sampled);
    }
}

status sorter_open(const host *h, const batch *records, uint32_t sample, sorter **out) {
    unsigned digits = (bit_width(records->count) + 7) / 8;
    size_t escapes = count_escapes(buffer_span(&records->text));
    size_t length = records->text.length + escapes + records->count * (1 + digits);
    if (length >= TREE_MAX_ROWS)
        return STATUS_TOO_BIG;
    sorter *s = host_alloc(h, 1, sizeof *s);
    if (!s)
        return STATUS_NO_MEMORY;
    *s = (sorter){.host = h,
                  .length = (uint32_t)length,
                  .has_escapes = escapes > 0,
                  .padded = host_alloc(h, length + 2 * PADDING, 1),
                  .stretches = host_alloc(h, length / STRETCH + 1, sizeof(stretch)),
                  .order = host_alloc(h, length + LOOKAHEAD, sizeof(int32_t)),
                  .known_lcps = host_zalloc(h, length / STRETCH + 1, sizeof(uint32_t))};
    if (!s->padded || !s->stretches || !s->order || !s->known_lcps) {
        sorter_close(s);
        return STATUS_NO_MEMORY;
    }
    s->text = s->padded + PADDING;
    memset(s->padded, 0, PADDING);
    memset(s->text + length, 0, PADDING);
    memset(s->order + length, 0, LOOKAHEAD * sizeof *s->order);
    encode(s, records, sample, digits);
    *out = s;
    return STATUS_OK;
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

/* Also notes, in known_lcps, the suffix that comes before each stretch's first. */
static status drop_inside_suffixes(sorter *s, const host *poller) {
    uint32_t kept = 0, previous = s->length;
    for (uint32_t i = 0; i < s->length; i++) {
        uint32_t at = (uint32_t)s->order[i], real = s->stretches[at / STRETCH].real;
        __builtin_prefetch(&s->stretches[s->order[i + LOOKAHEAD] / STRETCH]);
        if (at % STRETCH == (uint32_t)__builtin_ctz(real))
            s->known_lcps[at / STRETCH] = previous;
        uint32_t keep = real >> at % STRETCH & 1;
        s->order[kept] = (int32_t)at;
        kept += keep;
        previous += (at - previous) & (0 - keep);
        if (i % POLL_STEP == 0)
            TRY(host_poll(poller));
    }
    s->row_count = kept;
    return STATUS_OK;
}

status sorter_sort(sorter *s, const host *poller) {
    TRY(suffix_sort((span){s->text, s->length}, s->order));
    TRY(drop_inside_suffixes(s, poller));
    uint32_t matched_to = 0, count = (s->length + STRETCH - 1) / STRETCH;
    for (uint32_t i = 0; i < count && first_real(s, i) < s->length; i++) {
        uint32_t at = first_real(s, i), known = matched_to > at ? matched_to - at : 0;
        __builtin_prefetch(s->text + s->known_lcps[MIN(i + LOOKAHEAD, count - 1)]);
        s->known_lcps[i] = extend_match(s->text + at, s->text + s->known_lcps[i], known);
        matched_to = at + s->known_lcps[i];
    }
    return STATUS_OK;
}

static inline uint32_t real_before(const sorter *s, uint32_t at) {
    const stretch *here = &s->stretches[at / STRETCH];
    return here->real_before + count_ones(low_bits(here->real, at % STRETCH));
}

static inline uint32_t common_prefix(const sorter *s, uint32_t at, uint32_t previous) {
    const uint8_t *a = s->text + at, *b = s->text + previous;
    /* Most end within 16 bytes; find that end without a branch on which word it is in. */
    uint64_t first = stops(a, b), second = stops(a + 8, b + 8);
    uint32_t lcp;
    if (first | second) {
        uint64_t in_second = 0 - (uint64_t)(first == 0);
        lcp =
            (uint32_t)(in_second & 8) + (uint32_t)__builtin_ctzll(first | (second & in_second)) / 8;
    } else {
        uint32_t matched_to = first_real(s, at / STRETCH) + s->known_lcps[at / STRETCH];
        lcp = extend_match(a, b, MAX(matched_to, at + 16) - at);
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

status sorter_rows(void *context, row_arrays *rows, uint32_t wanted) {
    const sorter s = *(sorter *)context; /* a copy that the stores below cannot alias */
    uint32_t count = MIN(wanted - rows->count, s.row_count - s.next_row);
    uint32_t previous = s.next_row ? (uint32_t)s.order[s.next_row - 1] : s.length;
    const int32_t *order = s.order + s.next_row;
    for (uint32_t i = 0, to = rows->count; i < count; i++, to++) {
        __builtin_prefetch(s.text + order[i + LOOKAHEAD] - 1);
        __builtin_prefetch(s.text + order[i + LOOKAHEAD] + 15);
        __builtin_prefetch(&s.stretches[order[i + LOOKAHEAD] / STRETCH]);
        uint32_t at = (uint32_t)order[i];
        const stretch *here = &s.stretches[at / STRETCH];
        uint32_t slot = here->sampled_before + count_ones(low_bits(here->sampled, at % STRETCH));
        uint32_t sampled = here->sampled >> at % STRETCH & (s.text[at] != 0);
        rows->symbols[to] = (uint16_t)symbol_before(&s, at);
        rows->lcps[to] = common_prefix(&s, at, previous);
        rows->samples[to] = slot | (sampled - 1);
        previous = at;
    }
    rows->count += count;
    ((sorter *)context)->next_row += count;
    return STATUS_OK;
}
