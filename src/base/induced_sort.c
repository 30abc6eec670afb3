/* A suffix "rises" if it is smaller than the one after it, and else "falls", as the last one does.
 * A valley is a rising suffix right after a falling one. Once the valleys are sorted, two passes
 * place all the others. The valleys are sorted by naming the pieces between them, and sorting the
 * suffixes of that text of names, which is at most half as long. */
#include "base/induced_sort.h"

#include "base/long_bytes.h"
#include "base/prefetch.h"

enum { POLL_MASK = (1 << 15) - 1, AHEAD = 32, CACHED_LENGTH = 1 << 18 };

/* Each level is compiled twice, for bytes and for names, so that no loop tests which it has. */
#define SPECIALISED static inline __attribute__((always_inline))

typedef struct level {
    const host *host;
    const void *text;
    bool of_names;
    int32_t length, alphabet;
    int32_t *order;
    int32_t *counts, *slots; /* by symbol: its suffixes, and where the next one goes */
    int32_t *valleys;        /* from right to left; room for length / 2 + 1 */
} level;

static status sort_names(const host *h, const int32_t *names, int32_t length, int32_t alphabet,
                         int32_t *order);

SPECIALISED int32_t symbol(level l, int32_t i) {
    return l.of_names ? ((const int32_t *)l.text)[i] : ((const uint8_t *)l.text)[i];
}

PREFETCHER void prefetch_symbol(level l, int32_t i) {
    __builtin_prefetch((const char *)l.text + (size_t)i * (l.of_names ? sizeof(int32_t) : 1));
}

SPECIALISED status poll_at(level l, int32_t i) {
    return (i & POLL_MASK) == POLL_MASK ? host_poll(l.host) : STATUS_OK;
}

static status clear(const host *h, int32_t *cells, int32_t count) {
    return bytes_fill(h, cells, 0, (size_t)count * sizeof *cells);
}

SPECIALISED status reset_slots(level l, bool to_ends) {
    for (int32_t c = 0, sum = 0; c < l.alphabet; sum += l.counts[c++]) {
        TRY(poll_at(l, c));
        l.slots[c] = to_ends ? sum + l.counts[c] : sum;
    }
    return STATUS_OK;
}

/* Fills `counts` and `valleys`. */
SPECIALISED status survey(level l, int32_t *valley_count) {
    int32_t count = 0, rises = 0;
    TRY(clear(l.host, l.counts, l.alphabet));
    l.counts[symbol(l, 0)]++;
    for (int32_t i = l.length - 1; i > 0; i--) {
        TRY(poll_at(l, i));
        int32_t previous_rises = symbol(l, i - 1) < symbol(l, i) + rises;
        l.counts[symbol(l, i)]++;
        l.valleys[count] = i;
        count += rises & !previous_rises;
        rises = previous_rises;
    }
    *valley_count = count;
    return STATUS_OK;
}

/* An entry of the array is complemented while the suffix before it rises and is yet to be placed.
 */
SPECIALISED void place(level l, int32_t start, bool rises) {
    int32_t c = symbol(l, start);
    int32_t previous_rises = (start > 0) & (symbol(l, start - (start > 0)) < c + rises);
    l.order[rises ? --l.slots[c] : l.slots[c]++] = start ^ -previous_rises;
}

/* From the valleys at the ends of their buckets, places the falling suffixes, then the rising.
 * Unless `keep_all`, it leaves only the valleys, among zeros. */
SPECIALISED status induce(level l, bool keep_all) {
    TRY(reset_slots(l, false));
    place(l, l.length - 1, false);
    for (int32_t i = 0; i < l.length; i++) {
        TRY(poll_at(l, i));
        if (l.length > CACHED_LENGTH)
            prefetch_symbol(l, MAX(l.order[MIN(i + AHEAD, l.length - 1)], 0));
        int32_t entry = l.order[i];
        if (entry > 0) {
            l.order[i] = keep_all ? entry : 0;
            place(l, entry - 1, false);
        }
    }
    TRY(reset_slots(l, true));
    for (int32_t i = l.length - 1; i >= 0; i--) {
        TRY(poll_at(l, i));
        if (l.length > CACHED_LENGTH)
            prefetch_symbol(l, MAX(~l.order[MAX(i - AHEAD, 0)], 0));
        int32_t entry = l.order[i];
        if (entry < 0) {
            l.order[i] = keep_all ? ~entry : 0;
            place(l, ~entry - 1, true);
        }
    }
    return STATUS_OK;
}

/* Leaves the valleys at the front of the array, ordered by their text up to the next valley. */
SPECIALISED status sort_pieces(level l, int32_t count) {
    TRY(clear(l.host, l.order, l.length));
    TRY(reset_slots(l, true));
    for (int32_t i = 0; i < count; i++) {
        TRY(poll_at(l, i));
        l.order[--l.slots[symbol(l, l.valleys[i])]] = l.valleys[i];
    }
    TRY(induce(l, false));
    for (int32_t i = 0, found = 0; found < count; i++) {
        TRY(poll_at(l, i));
        l.order[found] = l.order[i];
        found += l.order[i] > 0;
    }
    return STATUS_OK;
}

/* Numbers the distinct pieces in order, and leaves the text of those names at the array's end. */
SPECIALISED status name_pieces(level l, int32_t count, int32_t *name_count) {
    /* Valleys are two or more apart, so each has a cell at half its offset: first for its piece's
     * length, then for its name. The last piece is like no other, and gets length 0. */
    int32_t *cells = l.order + count;
    for (int32_t i = 0; i < count; i++) {
        TRY(poll_at(l, i));
        cells[l.valleys[i] / 2] = i > 0 ? l.valleys[i - 1] - l.valleys[i] + 1 : 0;
    }
    int32_t names = 0;
    for (int32_t i = 0, previous = 0, previous_length = -1; i < count; i++) {
        TRY(poll_at(l, i));
        if (l.length > CACHED_LENGTH && i + AHEAD < count) {
            prefetch_symbol(l, l.order[i + AHEAD]);
            __builtin_prefetch(&cells[l.order[i + AHEAD] / 2]);
        }
        int32_t start = l.order[i], length = cells[start / 2], same = 0;
        if (length == previous_length)
            while (same < length && symbol(l, start + same) == symbol(l, previous + same))
                same++;
        names += length != previous_length || same < length;
        cells[start / 2] = names - 1;
        previous = start;
        previous_length = length;
    }
    for (int32_t i = 0; i < count; i++) {
        TRY(poll_at(l, i));
        l.order[l.length - 1 - i] = cells[l.valleys[i] / 2];
    }
    *name_count = names;
    return STATUS_OK;
}

SPECIALISED status sort_valleys(level l, int32_t count) {
    int32_t name_count;
    TRY(sort_pieces(l, count));
    TRY(name_pieces(l, count, &name_count));
    if (name_count == count)
        return STATUS_OK;
    TRY(sort_names(l.host, l.order + l.length - count, count, name_count, l.order));
    for (int32_t i = 0; i < count; i++) {
        TRY(poll_at(l, i));
        l.order[i] = l.valleys[count - 1 - l.order[i]];
    }
    return STATUS_OK;
}

SPECIALISED status sort_level(level l) {
    int32_t count;
    TRY(survey(l, &count));
    if (count > 0)
        TRY(sort_valleys(l, count));
    TRY(clear(l.host, l.order + count, l.length - count));
    TRY(reset_slots(l, true));
    for (int32_t i = count - 1; i >= 0; i--) {
        TRY(poll_at(l, i));
        if (l.length > CACHED_LENGTH)
            prefetch_symbol(l, l.order[MAX(i - AHEAD, 0)]);
        int32_t start = l.order[i];
        l.order[i] = 0;
        l.order[--l.slots[symbol(l, start)]] = start;
    }
    return induce(l, true);
}

SPECIALISED status allocate_and_sort(level l) {
    size_t cells = 2 * (size_t)l.alphabet + (size_t)l.length / 2 + 1;
    l.counts = host_alloc(l.host, cells, sizeof *l.counts);
    if (!l.counts)
        return STATUS_NO_MEMORY;
    l.slots = l.counts + l.alphabet;
    l.valleys = l.slots + l.alphabet;
    status result = sort_level(l);
    host_free(l.host, l.counts);
    return result;
}

static status sort_names(const host *h, const int32_t *names, int32_t length, int32_t alphabet,
                         int32_t *order) {
    return allocate_and_sort((level){.host = h,
                                     .text = names,
                                     .of_names = true,
                                     .length = length,
                                     .alphabet = alphabet,
                                     .order = order});
}

status induced_sort(const host *h, span text, int32_t *order) {
    return allocate_and_sort((level){.host = h,
                                     .text = text.bytes,
                                     .length = (int32_t)text.length,
                                     .alphabet = UINT8_MAX + 1,
                                     .order = order});
}
