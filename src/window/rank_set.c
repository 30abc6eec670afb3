#include "window/rank_set.h"

#include <string.h>

status rank_set_open(const host *h, rank_set *set, size_t bound) {
    size_t offsets[RANK_SET_MAX_LEVELS], levels = 0, total = 0;
    do {
        bound = bound / 64 + 1;
        offsets[levels++] = total;
        total += bound;
    } while (bound > 1 && levels < RANK_SET_MAX_LEVELS);
    *set = (rank_set){.level_count = levels, .word_count = total};
    uint64_t *words = host_zalloc(h, total, sizeof *words);
    if (!words)
        return STATUS_NO_MEMORY;
    for (size_t level = 0; level < levels; level++)
        set->levels[level] = words + offsets[level];
    return STATUS_OK;
}

void rank_set_close(const host *h, rank_set *set) {
    host_free(h, set->levels[0]);
    *set = (rank_set){0};
}

void rank_set_clear(rank_set *set) {
    memset(set->levels[0], 0, set->word_count * sizeof *set->levels[0]);
}

static size_t nearest_bit(uint64_t word, bool above) {
    return (size_t)(above ? __builtin_ctzll(word) : 63 - __builtin_clzll(word));
}

size_t rank_set_neighbour(const rank_set *set, size_t number, bool above) {
    for (size_t level = 0; level < set->level_count; level++, number /= 64) {
        uint64_t side = above ? ~(uint64_t)1 << number % 64 : ((uint64_t)1 << number % 64) - 1;
        uint64_t word = set->levels[level][number / 64] & side;
        if (word == 0)
            continue;
        number = number / 64 * 64 + nearest_bit(word, above);
        while (level-- > 0)
            number = number * 64 + nearest_bit(set->levels[level][number], above);
        return number;
    }
    return RANK_SET_NONE;
}
