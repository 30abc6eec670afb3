#include "window/lz77.h"

#include <string.h>

enum {
    LEAST_AHEAD = 512, /* spreads the fixed cost of a move where the reach is tiny */
    POLL_MASK = (1 << 17) - 1
};

status lz77_open(lz77 *z, const host *h, span text, size_t reach) {
    *z = (lz77){.reach = MIN(reach, text.length)};
    if (z->reach > LZ77_MAX_REACH)
        return STATUS_TOO_BIG;
    TRY(window_open(&z->window, h, text, z->reach + MAX(z->reach, LEAST_AHEAD)));
    z->ranks = host_alloc(h, z->window.array.length, sizeof *z->ranks);
    return z->ranks ? rank_set_open(h, &z->sources, z->window.array.length) : STATUS_NO_MEMORY;
}

void lz77_close(lz77 *z) {
    host_free(z->window.host, z->ranks);
    rank_set_close(z->window.host, &z->sources);
    window_close(&z->window);
    *z = (lz77){0};
}

static status poll_at(const lz77 *z, size_t i) {
    return (i & POLL_MASK) == POLL_MASK ? host_poll(z->window.host) : STATUS_OK;
}

static size_t rank_of(const lz77 *z, size_t position) {
    return (size_t)z->ranks[position - z->window.array.start];
}

static size_t window_end(const lz77 *z) {
    return z->window.array.start + z->window.array.length;
}

/* Moves the window as far as the sources and the text's end allow. */
static status catch_up(lz77 *z) {
    const window_array *a = &z->window.array;
    size_t first_source = z->position - MIN(z->position, z->reach);
    TRY(window_move(&z->window, MIN(first_source, a->text.length - a->length)));
    for (size_t rank = 0; rank < a->length; rank++) {
        TRY(poll_at(z, rank));
        z->ranks[(size_t)a->order[rank] - a->start] = (int32_t)rank;
    }
    rank_set_clear(&z->sources);
    for (size_t source = first_source; source < z->position; source++) {
        TRY(poll_at(z, source));
        rank_set_add(&z->sources, rank_of(z, source));
    }
    return STATUS_OK;
}

static size_t shared_length(const uint8_t *a, const uint8_t *b, size_t most) {
    size_t length = 0;
    for (uint64_t x, y; length + sizeof x <= most; length += sizeof x) {
        memcpy(&x, a + length, sizeof x);
        memcpy(&y, b + length, sizeof y);
        if (x != y) {
            bool little_endian = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;
            int bits = little_endian ? __builtin_ctzll(x ^ y) : __builtin_clzll(x ^ y);
            return length + (size_t)bits / 8;
        }
    }
    while (length < most && a[length] == b[length])
        length++;
    return length;
}

/* The longer match of the two neighbouring sources; length 0 if neither matches. */
static lz77_factor best_neighbour(const lz77 *z) {
    const window_array *a = &z->window.array;
    const uint8_t *here = a->text.bytes + z->position;
    lz77_factor best = {.position = z->position};
    for (int above = 0; above < 2; above++) {
        size_t rank = rank_set_neighbour(&z->sources, rank_of(z, z->position), above);
        if (rank == RANK_SET_NONE)
            continue;
        size_t distance = z->position - (size_t)a->order[rank];
        size_t length = shared_length(here - distance, here, a->text.length - z->position);
        if (length > best.length || (length == best.length && distance < best.distance))
            best = (lz77_factor){z->position, length, distance};
    }
    return best;
}

/* The array cannot tell apart two matches that both run to the window's end. It need not where
 * `reach` bytes lie before that end: the text then has both distances as periods, so also their
 * common divisor (Fine and Wilf), and the two matches stop at the same byte. */
static bool may_be_beaten(const lz77 *z, lz77_factor match) {
    size_t ahead = window_end(z) - z->position;
    return match.length >= ahead && ahead < z->reach;
}

static status advance(lz77 *z, size_t length) {
    size_t from = z->position;
    z->position += length;
    if (z->position >= window_end(z))
        return STATUS_OK; /* catch_up() will list the sources anew */
    for (size_t source = from; source < z->position; source++) {
        TRY(poll_at(z, source));
        rank_set_add(&z->sources, rank_of(z, source));
        if (source >= z->reach)
            rank_set_remove(&z->sources, rank_of(z, source - z->reach));
    }
    return STATUS_OK;
}

status lz77_next(lz77 *z, lz77_factor *factor) {
    size_t text_length = z->window.array.text.length;
    *factor = (lz77_factor){.position = z->position};
    if (z->position == text_length)
        return STATUS_OK;
    if (z->position == 0 || z->position >= window_end(z))
        TRY(catch_up(z));
    *factor = best_neighbour(z);
    if (window_end(z) < text_length && may_be_beaten(z, *factor)) {
        TRY(catch_up(z));
        *factor = best_neighbour(z);
    }
    factor->length = MAX(factor->length, 1);
    return advance(z, factor->length);
}
