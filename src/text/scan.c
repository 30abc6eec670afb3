/* A filter tries sixteen starts at once by the pattern's first, middle and last byte. Where
 * checking its candidates costs too much, the two-way search of Crochemore and Perrin takes over.
 */
#include "text/scan.h"

#include "base/long_bytes.h"
#include "text/lanes.h"

enum {
    FILTERED_BYTES = 3,
    STEPS_PER_POLL = 1 << 17,
    FREE_COMPARISON = 16,  /* bytes that any candidate may cost */
    COMPARED_PER_BYTE = 16 /* beyond that, for each byte of text passed */
};

/* The start of the greatest suffix under one order of the bytes or its reverse, and its period. */
static status greatest_suffix(const scanner *s, bool reversed, size_t *start, size_t *period) {
    span pattern = s->pattern;
    size_t best = 0, rival = 1, equal = 0;
    *period = 1;
    for (size_t step = 1; rival + equal < pattern.length; step++) {
        if (step % STEPS_PER_POLL == 0)
            TRY(host_poll(s->host));
        uint8_t ours = pattern.bytes[best + equal], theirs = pattern.bytes[rival + equal];
        if (ours == theirs) {
            if (++equal == *period) {
                rival += equal;
                equal = 0;
            }
        } else if ((theirs < ours) != reversed) {
            rival += equal + 1;
            equal = 0;
            *period = rival - best;
        } else {
            best = rival++;
            equal = 0;
            *period = 1;
        }
    }
    *start = best;
    return STATUS_OK;
}

static status prepare_two_way(scanner *s) {
    span pattern = s->pattern;
    size_t split, period, reversed_split, reversed_period;
    TRY(greatest_suffix(s, false, &split, &period));
    TRY(greatest_suffix(s, true, &reversed_split, &reversed_period));
    if (reversed_split > split) {
        split = reversed_split;
        period = reversed_period;
    }
    bool periodic = memcmp(pattern.bytes, pattern.bytes + period, split) == 0;
    s->split = split;
    s->shift = periodic ? period : MAX(split, pattern.length - split) + 1;
    s->overlap = periodic ? pattern.length - period : 0;
    return STATUS_OK;
}

/* This and next_by_filter() try the starts below `starts`, and set `*found` if one matches. */
static status next_by_two_way(scanner *s, size_t starts, size_t *found) {
    const uint8_t *pattern = s->pattern.bytes;
    while (s->at < starts) {
        size_t start = s->at, known = s->known, right = MAX(s->split, known);
        const uint8_t *window = s->text.bytes + start;
        while (right < s->pattern.length && window[right] == pattern[right])
            if (++right % PIECE_BYTES == 0)
                TRY(host_poll(s->host));
        if (right < s->pattern.length) {
            s->at += right - s->split + 1;
            s->known = 0;
            continue;
        }
        s->at += s->shift;
        s->known = s->overlap;
        if (known >= s->split || memcmp(window + known, pattern + known, s->split - known) == 0) {
            *found = start;
            break;
        }
    }
    return STATUS_OK;
}

typedef struct filter {
    size_t middle, last;
    lanes first_byte, middle_byte, last_byte;
} filter;

static inline filter filter_of(span pattern) {
    size_t middle = pattern.length / 2, last = pattern.length - 1;
    lanes zero = {0};
    return (filter){middle, last, zero + pattern.bytes[0], zero + pattern.bytes[middle],
                    zero + pattern.bytes[last]};
}

/* One bit for each of the sixteen starts from `window` on that passes. */
static inline unsigned filter_block(const filter *f, const uint8_t *window) {
    return lanes_top_bits((lanes)((lanes_load(window) == f->first_byte) &
                                  (lanes_load(window + f->middle) == f->middle_byte) &
                                  (lanes_load(window + f->last) == f->last_byte)));
}

/* The first start from `at` on that passes the filter, or `starts`. */
static inline size_t next_candidate(const filter *f, const uint8_t *text, size_t at,
                                    size_t starts) {
    if (starts < LANES) {
        while (at < starts &&
               (text[at] != f->first_byte[0] || text[at + f->middle] != f->middle_byte[0] ||
                text[at + f->last] != f->last_byte[0]))
            at++;
        return at;
    }
    size_t last_block = starts - LANES;
    for (; at < last_block; at += LANES) {
        unsigned passed = filter_block(f, text + at);
        if (passed)
            return at + (size_t)__builtin_ctz(passed);
    }
    unsigned passed = filter_block(f, text + last_block) >> (at - last_block);
    return passed ? at + (size_t)__builtin_ctz(passed) : starts;
}

static size_t count_starts(span text, span pattern) {
    return pattern.length && pattern.length <= text.length ? text.length - pattern.length + 1 : 0;
}

static inline status next_by_filter(scanner *s, size_t starts, size_t *found) {
    span pattern = s->pattern;
    filter f = filter_of(pattern);
    for (; (s->at = next_candidate(&f, s->text.bytes, s->at, starts)) < starts; s->at++) {
        const uint8_t *window = s->text.bytes + s->at;
        if (pattern.length > FILTERED_BYTES) {
            if (pattern.length > FREE_COMPARISON &&
                memcmp(window, pattern.bytes, FREE_COMPARISON) != 0)
                continue;
            if (s->compared / COMPARED_PER_BYTE > s->at)
                return prepare_two_way(s);
            TRY(poll_between(s->host, s->compared, s->compared + pattern.length));
            s->compared += pattern.length;
            if (memcmp(window, pattern.bytes, pattern.length) != 0)
                continue;
        }
        *found = s->at++;
        break;
    }
    return STATUS_OK;
}

scanner scan_start(const host *h, span text, span pattern) {
    return (scanner){.host = h, .text = text, .pattern = pattern, .pause = STEPS_PER_POLL};
}

void scan_skip(scanner *s, size_t to) {
    if (to > s->at) {
        s->at = to;
        s->known = 0;
    }
}

static inline status pause_if_due(scanner *s) {
    if (s->at < s->pause)
        return STATUS_OK;
    s->pause = s->at + STEPS_PER_POLL;
    return host_poll(s->host);
}

status scan_next(scanner *s, size_t *found) {
    size_t starts = count_starts(s->text, s->pattern);
    for (*found = SCAN_NONE; *found == SCAN_NONE && s->at < starts;) {
        TRY(pause_if_due(s));
        size_t until = MIN(starts, s->pause);
        TRY(s->shift ? next_by_two_way(s, until, found) : next_by_filter(s, until, found));
    }
    return STATUS_OK;
}

status scan_find(const host *h, span text, span pattern, size_t *found) {
    scanner s = scan_start(h, text, pattern);
    *found = 0;
    return pattern.length ? scan_next(&s, found) : STATUS_OK;
}

status scan_count(const host *h, span text, span pattern, size_t *count) {
    scanner s = scan_start(h, text, pattern);
    size_t starts = count_starts(text, pattern), sum = 0;
    while (pattern.length <= FILTERED_BYTES && starts - s.at >= LANES) {
        TRY(pause_if_due(&s));
        filter f = filter_of(pattern);
        size_t at = s.at;
        for (size_t until = MIN(starts, s.pause); until - at >= LANES; at += LANES)
            sum += (size_t)__builtin_popcount(filter_block(&f, text.bytes + at));
        s.at = at;
    }
    for (size_t found = 0; found != SCAN_NONE; sum += found != SCAN_NONE)
        TRY(scan_next(&s, &found));
    *count = sum;
    return STATUS_OK;
}
