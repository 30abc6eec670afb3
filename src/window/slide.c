#include "window/slide.h"

#include "base/long_bytes.h"
#include "window/changes.h"
#include "window/sort.h"

/* Nanoseconds, measured with the benchmark. Only their ratios to sort_cost() matter. Ties are
 * charged at twice their cost, since the texts that have many also sort faster than it expects. */
enum {
    PROBE_COST = 10,  /* one step of a binary search */
    TIE_COST = 50,    /* more, where the keys are equal */
    CHUNK_COST = 20,  /* and for each CHUNK_BYTES compared then */
    CHANGE_COST = 14, /* listing and applying one deletion and one insertion */
    SCANNED_RANKS = 5 /* in one nanosecond */
};

enum { KEY_BYTES = 16, CHUNK_BYTES = 256, SCAN_GROUP = 16, POLL_COST = 300000, FAIR_SAMPLE = 16 };

typedef struct slider {
    const host *host;
    const uint8_t *text;
    const int32_t *order;
    size_t length, old_start, old_end;
    /* Suffixes of the array that start before `kept_end` are read up to `new_end`, the others up to
     * `old_end`. Read so, the old array is sorted all through the slide: the tail's suffixes would
     * be out of order if they were read further, and the kept ones are ranked as they will be. */
    size_t kept_end, new_end;
    int64_t budget, next_poll;
    status failure;
} slider;

/* Whether to go on: there is budget left, and no interrupt. */
static bool may_continue(slider *s) {
    if (s->budget < s->next_poll && s->failure == STATUS_OK) {
        s->next_poll = s->budget - POLL_COST;
        s->failure = host_poll(s->host);
    }
    return s->budget >= 0 && s->failure == STATUS_OK;
}

/* A suffix's first bytes, padded with zeros, as numbers that compare as the bytes do. */
typedef struct key {
    uint64_t high, low;
} key;

static inline uint64_t big_endian(const uint8_t *b) {
    return (uint64_t)b[0] << 56 | (uint64_t)b[1] << 48 | (uint64_t)b[2] << 40 |
           (uint64_t)b[3] << 32 | (uint64_t)b[4] << 24 | (uint64_t)b[5] << 16 |
           (uint64_t)b[6] << 8 | b[7];
}

static key short_key(span suffix) {
    key k = {0, 0};
    for (size_t i = 0; i < suffix.length; i++)
        *(i < 8 ? &k.high : &k.low) |= (uint64_t)suffix.bytes[i] << (56 - i % 8 * 8);
    return k;
}

static inline key key_of(span suffix) {
    if (suffix.length < KEY_BYTES)
        return short_key(suffix);
    return (key){big_endian(suffix.bytes), big_endian(suffix.bytes + 8)};
}

/* As memcmp, but charges for the bytes that it had to read. */
static int compare_bytes(slider *s, const uint8_t *a, const uint8_t *b, size_t length) {
    int order = 0;
    for (size_t done = 0; a != b && done < length && order == 0; done += CHUNK_BYTES) {
        order = memcmp(a + done, b + done, MIN(length - done, CHUNK_BYTES));
        s->budget -= CHUNK_COST;
    }
    return order;
}

static bool precedes(slider *s, span a, span b) {
    s->budget -= TIE_COST;
    may_continue(s); /* for its poll: one search can have dozens of comparisons this long */
    int order = compare_bytes(s, a.bytes, b.bytes, MIN(a.length, b.length));
    return order < 0 || (order == 0 && a.length < b.length);
}

static inline span suffix_at(const slider *s, size_t rank) {
    size_t start = (size_t)s->order[rank];
    return (span){s->text + start, (start < s->kept_end ? s->new_end : s->old_end) - start};
}

/* How many suffixes of the array precede `wanted`, given that it is from `low` to `high`. */
static size_t find_rank(slider *s, span wanted, size_t low, size_t high) {
    key wanted_key = key_of(wanted);
    for (size_t count = high - low; count > 0;) {
        size_t half = count / 2;
        span suffix = suffix_at(s, low + half);
        key k = key_of(suffix);
        /* The low halves decide as a carry, unless that would overflow. */
        size_t less = k.high < wanted_key.high + (k.low < wanted_key.low);
        if (((k.high ^ wanted_key.high) | (k.low ^ wanted_key.low)) == 0 ||
            wanted_key.high == UINT64_MAX)
            less = precedes(s, suffix, wanted);
        /* No branch: it would be mispredicted every other time. */
        low += (count - half) & -less;
        count = half;
    }
    return low;
}

static int64_t search_cost(size_t ranks) {
    int64_t cost = PROBE_COST;
    for (; ranks > 0; ranks /= 2)
        cost += PROBE_COST;
    return cost;
}

static size_t old_rank(slider *s, size_t start) {
    return find_rank(s, (span){s->text + start, s->old_end - start}, 0, s->length);
}

/* Whether the old window's last `length` bytes occur in it twice. */
static bool end_repeats(slider *s, size_t length) {
    size_t next = old_rank(s, s->old_end - length) + 1;
    if (next == s->length)
        return false;
    span successor = suffix_at(s, next);
    return successor.length > length &&
           compare_bytes(s, successor.bytes, s->text + s->old_end - length, length) == 0;
}

/* The tail's length or a little more, which does no harm; `most` at most. */
static size_t measure_tail(slider *s, size_t most) {
    size_t low = 0, high = MIN(8, most);
    while (high < most && end_repeats(s, high + 1)) {
        low = high + 1;
        high = MIN(high < 16 ? high + 4 : 2 * high, most);
        if (!may_continue(s))
            return most;
    }
    while (high - low > 8 + high / 8) {
        size_t middle = high - (high - low) / 2;
        if (end_repeats(s, middle))
            low = middle;
        else
            high = middle - 1;
    }
    return high;
}

/* Lists, in order, the ranks of the suffixes outside [kept_start, kept_end), by searching for each.
 */
static void search_deletions(slider *s, size_t kept_start, size_t kept_end, int32_t *ranks) {
    size_t count = 0;
    for (size_t start = s->old_start; start < s->old_end && may_continue(s); start++) {
        if (start == kept_start)
            start = kept_end;
        int32_t rank = (int32_t)old_rank(s, start);
        size_t slot = count++;
        for (; slot > 0 && ranks[slot - 1] > rank; slot--)
            ranks[slot] = ranks[slot - 1];
        ranks[slot] = rank;
    }
}

/* The same by reading the whole array. It may write one entry past the list. */
static status scan_deletions(const slider *s, size_t kept_start, size_t kept_end, int32_t *ranks) {
    int32_t low = (int32_t)kept_start, high = (int32_t)kept_end;
    const int32_t *order = s->order;
    for (size_t first = 0; first < s->length; first += SCAN_GROUP) {
        size_t end = MIN(first + SCAN_GROUP, s->length);
        TRY(poll_between(s->host, first, end));
        if (end - first == SCAN_GROUP) {
            int32_t signs = 0; /* a loop of fixed length, which compilers vectorise */
#pragma GCC unroll 4
            for (size_t i = 0; i < SCAN_GROUP; i++)
                signs |= (order[first + i] - low) | (high - 1 - order[first + i]);
            if (signs >= 0)
                continue;
        }
        for (size_t rank = first; rank < end; rank++) {
            *ranks = (int32_t)rank;
            ranks += (uint32_t)(order[rank] - low) >= (uint32_t)(high - low);
        }
    }
    return STATUS_OK;
}

static void find_deletions(slider *s, size_t kept_start, size_t kept_end, int32_t *ranks) {
    int64_t count = (int64_t)(s->length - (kept_end - kept_start));
    if (count * (search_cost(s->length) + count / 8) < (int64_t)s->length / SCANNED_RANKS)
        search_deletions(s, kept_start, kept_end, ranks);
    else
        s->failure = scan_deletions(s, kept_start, kept_end, ranks);
}

/* Ranks the sorted suffixes `starts` in the array. The middle one goes first, then the middle of
 * each half, and so on: each search runs only between the ranks of two that are known. */
static void find_insertions(slider *s, const int32_t *starts, size_t count, int32_t *ranks) {
    size_t stride = 1;
    while (2 * stride <= count)
        stride *= 2;
    for (; stride > 0; stride /= 2) {
        int64_t cost = search_cost(s->length / count * stride), before = s->budget, searches = 0;
        for (size_t i = stride - 1; i < count; i += 2 * stride, searches++) {
            s->budget -= cost;
            if (!may_continue(s))
                return;
            span wanted = {s->text + starts[i], s->new_end - (size_t)starts[i]};
            size_t low = i >= stride ? (size_t)ranks[i - stride] : 0;
            size_t high = i + stride < count ? (size_t)ranks[i + stride] : s->length;
            ranks[i] = (int32_t)find_rank(s, wanted, low, high);
        }
        /* If this round's comparisons were long, so will the rest be: give up now, not later. */
        int64_t comparing = before - s->budget - searches * cost;
        if (searches >= FAIR_SAMPLE && comparing * (int64_t)(stride - 1) > s->budget)
            s->budget = -1;
    }
}

/* Charges for all but the searches, and tells whether enough is left for those. Each suffix of the
 * tail is known to need one comparison as long as itself. */
static bool affordable(slider *s, size_t tail, size_t step) {
    int64_t count = (int64_t)(tail + step);
    s->budget -= sort_cost((span){s->text + s->old_end - tail, tail}) + count * CHANGE_COST +
                 (int64_t)s->length / SCANNED_RANKS;
    int64_t chunks = (int64_t)tail * (int64_t)tail / 2 / CHUNK_BYTES;
    return s->budget >= count * search_cost(s->length / (tail + step)) + chunks * CHUNK_COST;
}

status slide_to(const host *h, window_array *a, slide_scratch *scratch, size_t start,
                int64_t budget, bool *moved) {
    size_t old_end = a->start + a->length, new_end = start + a->length;
    slider s = {.host = h,
                .text = a->text.bytes,
                .order = a->order,
                .length = a->length,
                .old_start = a->start,
                .old_end = old_end,
                .budget = budget,
                .next_poll = budget - POLL_COST};
    *moved = false;
    size_t kept_end = old_end - measure_tail(&s, old_end - start);
    size_t count = new_end - kept_end;
    if (s.failure != STATUS_OK || !affordable(&s, old_end - kept_end, start - a->start))
        return s.failure;

    /* Each of the three lists has room for an end mark. */
    TRY(host_reserve(h, &scratch->numbers, &scratch->number_capacity, 3 * (count + 1),
                     sizeof *scratch->numbers));
    int32_t *deleted = scratch->numbers, *inserted = deleted + count + 1;
    int32_t *starts = inserted + count + 1;
    find_deletions(&s, start, kept_end, deleted);
    TRY(s.failure);
    TRY(sort_stretch(h, a->text, kept_end, count, starts));
    s.kept_end = kept_end;
    s.new_end = new_end;
    find_insertions(&s, starts, count, inserted);
    if (!may_continue(&s))
        return s.failure;

    TRY(host_reserve(h, &scratch->changes, &scratch->change_capacity, 2 * count,
                     sizeof *scratch->changes));
    TRY(host_reserve(h, &a->order, &a->capacity, changes_room(a->length, 2 * count),
                     sizeof *a->order));
    TRY(changes_list(h, deleted, inserted, starts, count, scratch->changes));
    TRY(changes_apply(h, scratch->changes, 2 * count, a->order, a->length));
    a->start = start;
    *moved = true;
    return STATUS_OK;
}

void slide_scratch_free(const host *h, slide_scratch *scratch) {
    host_free(h, scratch->numbers);
    host_free(h, scratch->changes);
    *scratch = (slide_scratch){0};
}
