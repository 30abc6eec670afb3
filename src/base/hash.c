#include "base/hash.h"

#include "base/bits.h"
#include "base/long_bytes.h"

enum { LANES = 4, STRIPE = LANES * 8 };

/* One to one in each argument, so that a change to one word always shows. */
static inline uint64_t absorb(uint64_t state, uint64_t word) {
    state += word * 0xd6e8feb86659fd93;
    return (state << 29 | state >> 35) * 0x9e3779b97f4a7c15;
}

uint64_t hash_pair(uint64_t first, uint64_t second) {
    uint64_t state = absorb(first, second);
    state = absorb(state ^ state >> 32, 1);
    return state ^ state >> 32;
}

status hash_long_bytes(const host *h, span bytes, uint64_t seed, uint64_t *hash) {
    uint64_t a = seed, b = ~seed, c = bytes.length, d = 1;
    uint8_t tail[STRIPE] = {0};
    size_t whole = bytes.length / STRIPE * STRIPE;
    if (whole < bytes.length)
        memcpy(tail, bytes.bytes + whole, bytes.length - whole);
    for (size_t at = 0; at <= whole;) {
        if (at > 0)
            TRY(host_poll(h));
        for (size_t last = MIN(at + PIECE_BYTES, whole); at <= last; at += STRIPE) {
            const uint8_t *stripe = at < whole ? bytes.bytes + at : tail;
            a = absorb(a, load_word(stripe));
            b = absorb(b, load_word(stripe + 8));
            c = absorb(c, load_word(stripe + 16));
            d = absorb(d, load_word(stripe + 24));
        }
    }
    *hash = hash_pair(hash_pair(a, b), hash_pair(c, d));
    return STATUS_OK;
}

uint64_t hash_bytes(span bytes, uint64_t seed) {
    uint64_t hash = 0;
    hash_long_bytes(&system_host, bytes, seed, &hash);
    return hash;
}
