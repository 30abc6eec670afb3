/* A filter tries sixteen starts at once by the pattern's first, middle and last byte. Where
 * checking its candidates costs too much, the two-way search of Crochemore and Perrin takes over.
 */
#include "text/scan.h"

#include "text/lanes.h"

enum {
    FILTERED_BYTES = 3,
    FREE_COMPARISON = 16,  /* bytes that any candidate may cost */
    COMPARED_PER_BYTE = 16 /* beyond that, for each byte of text passed */
};

/* The start of the greatest suffix under one order of the bytes or its reverse, and its period. */
static size_t greatest_suffix(span pattern, bool reversed, size_t *period) {
    size_t best = 0, rival = 1, equal = 0;
    *period = 1;
    while (rival + equal < pattern.length) {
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
    return best;
}

static void prepare_two_way(scanner *s) {
    span pattern = s->pattern;
    size_t period, reversed_period;
    size_t split = greatest_suffix(pattern, false, &period);
    size_t reversed_split = greatest_suffix(pattern, true, &reversed_period);
    if (reversed_split > split) {
        split = reversed_split;
        period = reversed_period;
    }
    bool periodic = memcmp(pattern.bytes, pattern.bytes + period, split) == 0;
    s->split = split;
    s->shift = periodic ? period : MAX(split, pattern.length - split) + 1;
    s->overlap = periodic ? pattern.length - period : 0;
}

static size_t next_by_two_way(scanner *s, size_t starts) {
    const uint8_t *pattern = s->pattern.bytes;
    while (s->at < starts) {
        size_t start = s->at, known = s->known, right = MAX(s->split, known);
        const uint8_t *window = s->text.bytes + start;
        while (right < s->pattern.length && window[right] == pattern[right])
            right++;
        if (right < s->pattern.length) {
            s->at += right - s->split + 1;
            s->known = 0;
            continue;
        }
        s->at += s->shift;
        s->known = s->overlap;
        if (known >= s->split || memcmp(window + known, pattern + known, s->split - known) == 0)
            return start;
    }
    return SCAN_NONE;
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

scanner scan_start(span text, span pattern, size_t from) {
    return (scanner){.text = text, .pattern = pattern, .at = from, .origin = from};
}

size_t scan_next(scanner *s) {
    span pattern = s->pattern;
    size_t starts = count_starts(s->text, pattern);
    if (s->at >= starts)
        return SCAN_NONE;
    if (s->shift)
        return next_by_two_way(s, starts);
    filter f = filter_of(pattern);
    while ((s->at = next_candidate(&f, s->text.bytes, s->at, starts)) < starts) {
        const uint8_t *window = s->text.bytes + s->at;
        if (pattern.length <= FILTERED_BYTES)
            return s->at++;
        if (pattern.length <= FREE_COMPARISON ||
            memcmp(window, pattern.bytes, FREE_COMPARISON) == 0) {
            if (s->compared / COMPARED_PER_BYTE > s->at - s->origin) {
                prepare_two_way(s);
                return next_by_two_way(s, starts);
            }
            s->compared += pattern.length;
            if (memcmp(window, pattern.bytes, pattern.length) == 0)
                return s->at++;
        }
        s->at++;
    }
    return SCAN_NONE;
}

size_t scan_find(span text, span pattern, size_t from) {
    if (pattern.length == 0)
        return from <= text.length ? from : SCAN_NONE;
    scanner s = scan_start(text, pattern, from);
    return scan_next(&s);
}

size_t scan_count(span text, span pattern) {
    size_t starts = count_starts(text, pattern), at = 0, count = 0;
    if (starts > 0 && pattern.length <= FILTERED_BYTES) {
        filter f = filter_of(pattern);
        for (; starts - at >= LANES; at += LANES)
            count += (size_t)__builtin_popcount(filter_block(&f, text.bytes + at));
    }
    scanner s = scan_start(text, pattern, at);
    while (scan_next(&s) != SCAN_NONE)
        count++;
    return count;
}
