#include "sa/repeats.h"

#include "text/utf8.h"

enum { POLL_STEP = 1 << 14 };

typedef struct interval {
    uint32_t lcp, first;
    uint32_t duplicates; /* so far */
} interval;

/* Ranks that are stored as "1 +" are 0 for none. */
struct repeat_search {
    const host *host;
    repeat_text text;
    uint32_t min_characters;
    interval *open; /* nested, the outermost first */
    size_t depth, capacity;
    uint32_t rank, lcp; /* the next to enter, and its LCP in whole characters */
    interval closed;    /* the last one that this rank has closed, or the rank before it alone */
    uint32_t last_left_change; /* the last rank whose left neighbour differs from the one before */
    uint32_t last_in_text;     /* 1 + the last rank that is not in a BLOB */
    uint32_t *last_of_group;   /* 1 + its last rank */
    uint32_t turns;
};

static uint32_t count_starts(const uint8_t *bytes, uint32_t length) {
    uint32_t count = 0;
    for (uint32_t i = 0; i < length; i++)
        count += !utf8_is_continuation(bytes[i]);
    return count;
}

status repeat_text_count(const host *h, repeat_text *text) {
    uint32_t strides = text->flat->count / FLAT_STRIDE;
    if (!text->multibyte)
        return STATUS_OK;
    uint32_t *before = text->characters_before = host_alloc(h, strides + 1, sizeof *before);
    if (!before)
        return STATUS_NO_MEMORY;
    before[0] = 0;
    for (uint32_t i = 0; i < strides; i++) {
        before[i + 1] =
            before[i] + count_starts(text->flat->records.text.bytes + i * FLAT_STRIDE, FLAT_STRIDE);
        if (i % POLL_STEP == 0)
            TRY(host_poll(h));
    }
    return STATUS_OK;
}

static uint32_t characters_before(const repeat_text *text, uint32_t offset) {
    if (!text->multibyte)
        return offset;
    uint32_t within = offset % FLAT_STRIDE;
    return text->characters_before[offset / FLAT_STRIDE] +
           count_starts(text->flat->records.text.bytes + (offset - within), within);
}

status repeat_search_open(const host *h, const repeat_text *text, uint32_t min_characters,
                          repeat_search **out) {
    repeat_search *s = host_alloc(h, 1, sizeof *s);
    uint32_t *last_of_group = host_zalloc(h, text->flat->records.count + 1, sizeof *last_of_group);
    if (!s || !last_of_group) {
        host_free(h, s);
        host_free(h, last_of_group);
        return STATUS_NO_MEMORY;
    }
    *s = (repeat_search){
        .host = h, .text = *text, .min_characters = min_characters, .last_of_group = last_of_group};
    *out = s;
    return STATUS_OK;
}

void repeat_search_close(repeat_search *s) {
    if (!s)
        return;
    host_free(s->host, s->open);
    host_free(s->host, s->last_of_group);
    host_free(s->host, s);
}

/* Sets s->lcp: cut to whole characters, and 0 where it is too short or starts within one. */
static status read_lcp(repeat_search *s) {
    const flat_array *flat = s->text.flat;
    s->lcp = 0;
    if (s->rank >= flat->count || flat->lcps[s->rank] < s->min_characters)
        return STATUS_OK;
    flat_prefetch(flat, s->rank);
    uint32_t start = flat->starts[s->rank], lcp = flat->lcps[s->rank];
    const record *r = flat_owner(flat, start);
    const uint8_t *suffix = flat->records.text.bytes + start;
    uint32_t length = r->start + r->length - start;
    if (lcp > length)
        return STATUS_CORRUPT;
    if (s->text.multibyte && utf8_is_continuation(suffix[0]))
        return STATUS_OK;
    while (s->text.multibyte && lcp < length && utf8_is_continuation(suffix[lcp]))
        lcp--;
    s->lcp = lcp < s->min_characters ? 0 : lcp;
    return STATUS_OK;
}

/* Compares the BWT of a rank and the one before, a whole character back. A record's start differs
 * from everything. */
static bool left_differs(const repeat_text *text, uint32_t rank) {
    const flat_array *flat = text->flat;
    const uint8_t *bytes = flat->records.text.bytes;
    uint32_t a = flat->starts[rank - 1], b = flat->starts[rank];
    uint32_t room = MIN(a - flat_owner(flat, a)->start, b - flat_owner(flat, b)->start);
    for (; room > 0 && bytes[--a] == bytes[--b]; room--)
        if (!text->multibyte || !utf8_is_continuation(bytes[a]))
            return false;
    return true;
}

/* Counts a rank into the open intervals, of which there is one at least. */
static void count_in(repeat_search *s, uint32_t rank) {
    const flat_array *flat = s->text.flat;
    const record *r = flat_owner(flat, flat->starts[rank]);
    uint32_t *last = &s->last_of_group[s->text.groups[r - flat->records.records]];
    if (!(r->flags & RECORD_BLOB))
        s->last_in_text = rank + 1;
    if (*last > s->open[0].first) {
        interval *holder = s->open;
        for (size_t left = s->depth; left > 1; left -= left / 2)
            holder += holder[left / 2].first < *last ? left / 2 : 0;
        holder->duplicates++;
    }
    *last = rank + 1;
}

/* Takes in the next rank, which closes no more intervals. */
static status enter(repeat_search *s) {
    if (s->lcp > 0) {
        bool is_first = s->depth == 0 && s->closed.lcp == 0;
        if (s->depth > 0 && s->open[s->depth - 1].lcp == s->lcp) {
            s->open[s->depth - 1].duplicates += s->closed.duplicates;
        } else {
            if (s->depth == s->capacity)
                TRY(host_reserve(s->host, &s->open, &s->capacity, s->depth + 1, sizeof *s->open));
            s->open[s->depth++] = (interval){s->lcp, s->closed.first, s->closed.duplicates};
        }
        if (is_first)
            count_in(s, s->rank - 1);
        count_in(s, s->rank);
        if (left_differs(&s->text, s->rank))
            s->last_left_change = s->rank;
    }
    s->closed = (interval){.first = s->rank++};
    return read_lcp(s);
}

/* Closes the innermost interval, and describes it if it is a repeat to report. */
static bool close_innermost(repeat_search *s, repeat *out) {
    const flat_array *flat = s->text.flat;
    interval inner = s->open[--s->depth];
    inner.duplicates += s->closed.duplicates;
    s->closed = inner;
    if (s->last_left_change <= inner.first)
        return false;
    /* The last rank's own LCP, which was checked, is at least the interval's. */
    uint32_t start = flat->starts[s->rank - 1], occurrences = s->rank - inner.first;
    *out = (repeat){.text = {flat->records.text.bytes + start, inner.lcp},
                    .characters = characters_before(&s->text, start + inner.lcp) -
                                  characters_before(&s->text, start),
                    .occurrences = occurrences,
                    .groups = occurrences - inner.duplicates,
                    .in_blobs_only = s->last_in_text <= inner.first};
    return out->characters >= s->min_characters;
}

status repeat_search_next(repeat_search *s, repeat *out) {
    while (s->rank < s->text.flat->count || s->depth > 0) {
        if (++s->turns % POLL_STEP == 0)
            TRY(host_poll(s->host));
        if (s->depth == 0 || s->open[s->depth - 1].lcp <= s->lcp)
            TRY(enter(s));
        else if (close_innermost(s, out))
            return STATUS_OK;
    }
    *out = (repeat){0};
    return STATUS_OK;
}
