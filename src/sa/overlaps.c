#include "sa/overlaps.h"

#include "base/hash.h"
#include "base/long_bytes.h"
#include "sa/search.h"

enum { FIRST_PROBE = 16, REMEMBERED = 256, MAX_PARTS = 33, POLL_WORK = 1 << 10 };

/* A window's range, and a number of its first characters that have the same range. */
typedef struct window_range {
    row_range rows;
    uint32_t decisive;
    uint32_t window;
} window_range;

#define HASH_BASE UINT64_C(0x9e3779b97f4a7c15)
#define HASH_BASE_INVERSE UINT64_C(0xf1de83e19937733d)

/* Of the text's bytes from `start` to `end`: the sum of each times HASH_BASE^its place there. */
typedef struct sliding_hash {
    uint32_t start, end;
    uint64_t value, end_weight;
} sliding_hash;

struct match_search {
    sa *tree;
    const host *host;
    divided_text text;
    uint32_t width, windows;

    uint32_t window; /* its first character */
    row_range rows;
    row_range kept;      /* the LF images of the rows that go on to the next window */
    int64_t next_search; /* no rows come in before this window */
    /* A Fenwick tree over the present rows, in their order. Rows that came in at window w count at
     * place 1 + w if they sort before the older ones, else at place 2 * windows - w. */
    uint32_t *arrivals;

    /* Rows that drop out, from the last, so that the others keep their places meanwhile. */
    row_range dropping;
    row_range parts[MAX_PARTS]; /* that may have more */
    unsigned part_count;

    size_t work;
    /* Periodic text is searched at every turn of its period, so none of this may cost a window's
     * length each time. */
    window_range remembered[REMEMBERED]; /* by the window's hash */
    sliding_hash hash;
    uint32_t period,
        periodic_from; /* in bytes: the last window that was met again, and how far away */
};

static inline uint32_t size_of(row_range range) {
    return range.end - range.start;
}

status match_search_open(sa *a, divided_text text, uint32_t min_characters, match_search **out) {
    uint32_t windows = text.count - min_characters + 1;
    match_search *s = host_zalloc(a->host, 1, sizeof *s);
    status result =
        s ? alloc_zeroed(a->host, &s->arrivals, 2 * (size_t)windows + 1, sizeof *s->arrivals)
          : STATUS_NO_MEMORY;
    if (result != STATUS_OK) {
        host_free(a->host, s);
        return result;
    }
    s->tree = a;
    s->host = a->host;
    s->text = text;
    s->width = min_characters;
    s->window = s->windows = windows;
    s->next_search = windows - 1;
    *out = s;
    return STATUS_OK;
}

void match_search_close(match_search *s) {
    if (!s)
        return;
    host_free(s->host, s->arrivals);
    host_free(s->host, s);
}

static void add_arrivals(match_search *s, uint32_t place, uint32_t rows) {
    for (; rows && place <= 2 * s->windows; place += place & (0 - place))
        s->arrivals[place] += rows;
}

/* Takes out the row that has `before` others before it, and tells at which window it came in. */
static status take_arrival(match_search *s, uint32_t before, uint32_t *window) {
    uint32_t places = 2 * s->windows, passed = 0;
    for (uint32_t step = 1U << (bit_width(places | 1) - 1); step > 0; step /= 2) {
        if (passed + step > places)
            continue;
        if (s->arrivals[passed + step] > before) {
            s->arrivals[passed + step]--;
        } else {
            passed += step;
            before -= s->arrivals[passed];
        }
    }
    *window = passed < s->windows ? passed : places - 1 - passed;
    return passed < places ? STATUS_OK : STATUS_CORRUPT;
}

static span characters(const match_search *s, uint32_t first, uint32_t count) {
    const uint32_t *starts = s->text.starts + first;
    return (span){s->text.bytes + starts[0], starts[count] - starts[0]};
}

static status narrow(match_search *s, uint32_t first, uint32_t count, row_range *range) {
    s->work += count;
    return reader_search(&s->tree->reader, characters(s, first, count), range);
}

static status probe(match_search *s, uint32_t count, window_range *out) {
    *out = (window_range){{0, s->tree->header.tree.rows}, count, s->window};
    return narrow(s, s->window, count, &out->rows);
}

static bool is_settled(const match_search *s, const window_range *probed) {
    return probed->decisive == s->width || size_of(probed->rows) == size_of(s->rows);
}

static status hash_window(match_search *s) {
    uint32_t start = s->text.starts[s->window], end = s->text.starts[s->window + s->width];
    sliding_hash h = end > s->hash.start && s->hash.end ? s->hash : (sliding_hash){end, end, 0, 1};
    for (; h.end > end; h.end--) {
        h.end_weight *= HASH_BASE_INVERSE;
        h.value -= s->text.bytes[h.end - 1] * h.end_weight;
        TRY(poll_between(s->host, h.end, h.end - 1));
    }
    for (; h.start > start; h.start--) {
        h.end_weight *= HASH_BASE;
        h.value = h.value * HASH_BASE + s->text.bytes[h.start - 1];
        TRY(poll_between(s->host, h.start, h.start - 1));
    }
    s->hash = h;
    return STATUS_OK;
}

/* Whether the window has the bytes of an earlier one. */
static bool window_equals(match_search *s, uint32_t earlier) {
    span own = characters(s, s->window, s->width), other = characters(s, earlier, s->width);
    uint32_t start = s->text.starts[s->window], period = s->text.starts[earlier] - start;
    size_t unknown = period == s->period ? MIN(own.length, s->periodic_from - start) : own.length;
    s->work += unknown / 256;
    if (own.length != other.length || memcmp(own.bytes, other.bytes, unknown) != 0)
        return false;
    s->period = period;
    s->periodic_from = start;
    return true;
}

/* Searches ever more of the window's start, until that has no rows but the present ones. */
static status search_window(match_search *s, window_range *found) {
    TRY(probe(s, MIN(FIRST_PROBE, s->width), found));
    if (is_settled(s, found))
        return STATUS_OK;
    TRY(hash_window(s));
    window_range *known = &s->remembered[hash_pair(s->hash.value, 0) % REMEMBERED];
    if (known->decisive && window_equals(s, known->window)) {
        known->window = s->window;
        *found = *known;
        return STATUS_OK;
    }
    while (!is_settled(s, found)) {
        uint32_t count = found->decisive;
        TRY(probe(s, (uint32_t)MIN(4 * (uint64_t)count, s->width - (s->width - count) / 4), found));
    }
    *known = *found;
    return STATUS_OK;
}

/* Every later window that holds the decisive characters can only have rows that are here now. */
static status admit_rows(match_search *s) {
    window_range found;
    TRY(search_window(s, &found));
    if (size_of(s->rows) == 0)
        s->rows = (row_range){found.rows.end, found.rows.end};
    if (found.rows.start > s->rows.start || found.rows.end < s->rows.end)
        return STATUS_CORRUPT;
    add_arrivals(s, 1 + s->window, s->rows.start - found.rows.start);
    add_arrivals(s, 2 * s->windows - s->window, found.rows.end - s->rows.end);
    s->rows = found.rows;
    s->next_search = (int64_t)s->window - (s->width - found.decisive) - 1;
    return STATUS_OK;
}

/* Of `part`, marks all rows as dropping out, or none, or leaves its halves to be looked at. */
static status sift(match_search *s, row_range part, row_range *kept) {
    *kept = s->window ? part : (row_range){0, 0};
    if (s->window)
        TRY(narrow(s, s->window - 1, 1, kept));
    if (size_of(*kept) > size_of(part))
        return STATUS_CORRUPT;
    if (size_of(*kept) == 0) {
        s->dropping = part;
    } else if (size_of(*kept) < size_of(part)) {
        uint32_t middle = part.start + size_of(part) / 2;
        s->parts[s->part_count++] = (row_range){part.start, middle};
        s->parts[s->part_count++] = (row_range){middle, part.end};
    }
    return STATUS_OK;
}

static status slide(match_search *s) {
    s->rows = s->kept;
    s->window = size_of(s->rows) ? s->window - 1 : (uint32_t)s->next_search;
    if (s->window == s->next_search)
        TRY(admit_rows(s));
    return sift(s, s->rows, &s->kept);
}

status match_search_next(match_search *s, tree_match *out) {
    *out = (tree_match){0};
    for (;;) {
        row_range kept;
        if (++s->work >= POLL_WORK) {
            s->work = 0;
            TRY(host_poll(s->host));
        }
        if (size_of(s->dropping) > 0)
            break;
        if (s->part_count > 0)
            TRY(sift(s, s->parts[--s->part_count], &kept));
        else if (size_of(s->kept) > 0 || s->next_search >= 0)
            TRY(slide(s));
        else
            return STATUS_OK;
    }
    uint32_t row = --s->dropping.end, arrival;
    TRY(take_arrival(s, row - s->rows.start, &arrival));
    *out = (tree_match){row, s->window, arrival + s->width};
    return STATUS_OK;
}
