/* Walks both texts in step. At a difference it looks for the nearest anchor, a stretch that both
 * share, in a window that grows until one turns up; so the search costs about as much as the gap
 * that it skips. Anchors are long at first, so that a phrase which every line repeats cannot put
 * the texts a line out of step. Each gap is then compared again with shorter ones. */
#include "text/diff.h"

#include "base/long_bytes.h"

static const size_t anchor_lengths[] = {512, 64, 16};

enum {
    FIRST_WINDOW = 64,
    WINDOW_GROWTH = 4,
    DENSE_WINDOW = 2048, /* up to here, every start in the old text is hashed */
    COMPARED_BLOCK = 4096,
    HASHED_PER_POLL = 1 << 16
};

#define HASH_BASE UINT64_C(0x9E3779B97F4A7C15)

/* Offsets into both texts. */
typedef struct pair {
    size_t old_at, new_at;
} pair;

/* An anchor in the old text's window; `distance` counts from 1, and 0 is a free slot. */
typedef struct slot {
    uint32_t check, distance;
} slot;

typedef struct differ {
    const host *host;
    const uint8_t *old_bytes, *new_bytes;
    size_t max_changed;
    diff *out;
    slot *slots;
    size_t slot_capacity;
    uint8_t *sieve; /* a bit for each listed hash: far smaller than the slots, and mostly clear */
    size_t sieve_capacity;
    size_t hashed; /* since the last poll */
} differ;

static size_t common_prefix(const uint8_t *a, const uint8_t *b, size_t most) {
    size_t equal = 0;
    for (size_t block = COMPARED_BLOCK; block > 1; block /= 64)
        while (most - equal >= block && memcmp(a + equal, b + equal, block) == 0)
            equal += block;
    while (equal < most && a[equal] == b[equal])
        equal++;
    return equal;
}

/* The same for the bytes before `a` and `b`. */
static size_t common_suffix(const uint8_t *a, const uint8_t *b, size_t most) {
    size_t equal = 0;
    for (size_t block = COMPARED_BLOCK; block > 1; block /= 64)
        while (most - equal >= block && memcmp(a - equal - block, b - equal - block, block) == 0)
            equal += block;
    while (equal < most && *(a - equal - 1) == *(b - equal - 1))
        equal++;
    return equal;
}

static size_t shorter_side(pair from, pair to) {
    return MIN(to.old_at - from.old_at, to.new_at - from.new_at);
}

/* Narrows the stretch by the bytes that both sides have at its start, or at its end. */
static status skip_equal(const differ *d, pair *from, pair *to, bool at_end) {
    for (;;) {
        size_t most = MIN(shorter_side(*from, *to), PIECE_BYTES), equal;
        if (at_end) {
            equal = common_suffix(d->old_bytes + to->old_at, d->new_bytes + to->new_at, most);
            *to = (pair){to->old_at - equal, to->new_at - equal};
        } else {
            equal = common_prefix(d->old_bytes + from->old_at, d->new_bytes + from->new_at, most);
            *from = (pair){from->old_at + equal, from->new_at + equal};
        }
        if (equal < PIECE_BYTES)
            return STATUS_OK;
        TRY(host_poll(d->host));
    }
}

/* The hash of `length` bytes that slide along a text. */
typedef struct rolling_hash {
    const uint8_t *bytes;
    size_t length;
    uint64_t value, leaving_weight;
} rolling_hash;

static rolling_hash hash_start(const uint8_t *bytes, size_t length) {
    rolling_hash r = {bytes, length, 0, 1};
    for (size_t i = 0; i < length; i++) {
        r.value = r.value * HASH_BASE + bytes[i];
        r.leaving_weight *= HASH_BASE;
    }
    return r;
}

static inline void hash_slide(rolling_hash *r) {
    r->value = r->value * HASH_BASE + (r->bytes[r->length] - r->bytes[0] * r->leaving_weight);
    r->bytes++;
}

/* One search for an anchor: the starts to try on each side, and the table of the old ones. */
typedef struct search {
    pair from, starts;
    size_t anchor, stride, slot_count, sieve_bytes;
} search;

/* Its high half depends on every byte. */
static inline uint64_t mix(uint64_t hash) {
    return (hash ^ hash >> 32) * HASH_BASE;
}

static inline size_t sieve_bit(const search *s, uint64_t mixed) {
    return (size_t)((mixed >> 32) * s->sieve_bytes >> 29);
}

/* The slot that holds this hash, or else a free one. A crowded neighbourhood gives up its last
 * slot instead, which can lose an anchor but keeps the time linear. */
static inline slot *slot_of(const differ *d, const search *s, uint64_t mixed) {
    enum { MOST_PROBES = 16 };
    size_t index = (size_t)((mixed >> 32) * s->slot_count >> 32);
    slot *found = &d->slots[index];
    for (unsigned i = 1; i < MOST_PROBES && found->distance && found->check != (uint32_t)mixed;
         i++) {
        index = index + 1 < s->slot_count ? index + 1 : 0;
        found = &d->slots[index];
    }
    return found;
}

static inline status count_hashed(differ *d) {
    if (++d->hashed < HASHED_PER_POLL)
        return STATUS_OK;
    d->hashed = 0;
    return host_poll(d->host);
}

/* Keeps the first of equal anchors, as it is the nearest. */
static status list_old_anchors(differ *d, const search *s) {
    TRY(host_reserve(d->host, &d->slots, &d->slot_capacity, s->slot_count, sizeof *d->slots));
    TRY(host_reserve(d->host, &d->sieve, &d->sieve_capacity, s->sieve_bytes, 1));
    TRY(bytes_fill(d->host, d->slots, 0, s->slot_count * sizeof *d->slots));
    TRY(bytes_fill(d->host, d->sieve, 0, s->sieve_bytes));
    rolling_hash r = hash_start(d->old_bytes + s->from.old_at, s->anchor);
    for (size_t at = 0, next = 0;; hash_slide(&r)) {
        if (at == next) {
            uint64_t mixed = mix(r.value);
            size_t bit = sieve_bit(s, mixed);
            d->sieve[bit / 8] |= (uint8_t)(1u << bit % 8);
            slot *place = slot_of(d, s, mixed);
            if (!place->distance)
                *place = (slot){(uint32_t)mixed, (uint32_t)(at / s->stride + 1)};
            next += s->stride;
        }
        TRY(count_hashed(d));
        if (++at == s->starts.old_at)
            return STATUS_OK;
    }
}

/* Sets `*anchor` to the listed anchor that skips the fewest bytes, if the new text has one. */
static status match_new_anchors(differ *d, const search *s, pair *anchor, bool *found) {
    rolling_hash r = hash_start(d->new_bytes + s->from.new_at, s->anchor);
    for (size_t at = 0, fewest = SIZE_MAX;; hash_slide(&r)) {
        uint64_t mixed = mix(r.value);
        size_t bit = sieve_bit(s, mixed);
        const slot *place = d->sieve[bit / 8] >> bit % 8 & 1 ? slot_of(d, s, mixed) : NULL;
        if (place && place->distance && place->check == (uint32_t)mixed) {
            size_t skipped = (place->distance - 1) * s->stride;
            if (skipped + at < fewest &&
                memcmp(d->old_bytes + s->from.old_at + skipped, r.bytes, s->anchor) == 0) {
                fewest = skipped + at;
                *anchor = (pair){s->from.old_at + skipped, s->from.new_at + at};
                *found = true;
            }
        }
        TRY(count_hashed(d));
        if (++at >= MIN(s->starts.new_at, fewest))
            return STATUS_OK;
    }
}

/* The nearest anchor of this length after `from`. `to` if there is none, or none near enough for
 * the bytes before it to be one edit within the caller's limit. */
static status find_anchor(differ *d, pair from, pair to, size_t length, pair *anchor) {
    *anchor = to;
    if (shorter_side(from, to) < length)
        return STATUS_OK;
    pair starts = {to.old_at - from.old_at - length + 1, to.new_at - from.new_at - length + 1};
    size_t widest = MAX(starts.old_at, starts.new_at), allowed = d->max_changed - d->out->changed;
    if (widest > allowed && widest - allowed > 2 * length)
        widest = allowed + 2 * length;
    for (size_t window = FIRST_WINDOW;;) {
        search s = {.from = from,
                    .starts = {MIN(starts.old_at, window), MIN(starts.new_at, window)},
                    .anchor = length};
        s.stride = MIN(s.starts.old_at / DENSE_WINDOW + 1, length);
        size_t listed = s.starts.old_at / s.stride + 1;
        s.slot_count = 2 * listed;
        s.sieve_bytes = 4 * listed;
        bool found = false;
        TRY(list_old_anchors(d, &s));
        TRY(match_new_anchors(d, &s, anchor, &found));
        if (found || window >= widest)
            return STATUS_OK;
        window = window > widest / WINDOW_GROWTH ? widest : window * WINDOW_GROWTH;
    }
}

static status add_edit(differ *d, pair from, pair to) {
    diff *out = d->out;
    diff_edit edit = {from.old_at, to.old_at - from.old_at, from.new_at, to.new_at - from.new_at};
    if (edit.removed + edit.inserted > d->max_changed - out->changed)
        return STATUS_TOO_BIG;
    TRY(host_reserve(d->host, &out->edits, &out->capacity, out->count + 1, sizeof edit));
    out->edits[out->count++] = edit;
    out->changed += edit.removed + edit.inserted;
    return STATUS_OK;
}

/* Recurses once for each anchor length. */
static status compare(differ *d, pair from, pair to, size_t level) {
    TRY(skip_equal(d, &from, &to, false));
    TRY(skip_equal(d, &from, &to, true));
    while (from.old_at < to.old_at || from.new_at < to.new_at) {
        if (level == COUNT_OF(anchor_lengths))
            return add_edit(d, from, to);
        pair anchor;
        TRY(find_anchor(d, from, to, anchor_lengths[level], &anchor));
        TRY(compare(d, from, anchor, level + 1));
        from = anchor;
        TRY(skip_equal(d, &from, &to, false));
    }
    return STATUS_OK;
}

status diff_edits(const host *h, span old_text, span new_text, size_t max_changed, diff *out) {
    differ d = {.host = h,
                .old_bytes = old_text.bytes,
                .new_bytes = new_text.bytes,
                .max_changed = max_changed,
                .out = out};
    pair start = {0, 0}, end = {old_text.length, new_text.length};
    size_t shorter = shorter_side(start, end), longer = MAX(end.old_at, end.new_at);
    out->count = out->changed = 0;
    if (longer - shorter > max_changed)
        return STATUS_TOO_BIG;
    if (shorter == 0)
        return longer ? add_edit(&d, start, end) : STATUS_OK;
    status s = compare(&d, start, end, 0);
    host_free(h, d.slots);
    host_free(h, d.sieve);
    if (s != STATUS_OK)
        out->count = out->changed = 0;
    return s;
}

void diff_free(const host *h, diff *d) {
    host_free(h, d->edits);
    *d = (diff){0};
}
