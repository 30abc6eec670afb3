/* From rows to a leaf's block. */
#include "tree/leaf.h"

#include "tree/vector.h"

/* A Huffman code, with its branches numbered level by level from the root's. */
typedef struct code_tree {
    unsigned symbol_count, bit_count;
    uint16_t symbols[SYMBOL_COUNT];        /* the most frequent first */
    uint16_t forks_at[LEAF_MAX_DEPTH + 1]; /* by depth */
} code_tree;

/* What all but the symbols of some rows take. */
typedef struct row_costs {
    uint32_t rows, sample_count, sample_bits_used, least_lcp;
    size_t lcp_bits;
} row_costs;

/* Sorts keys of count << 16 | symbol. */
static unsigned sorted_alphabet(const uint32_t *counts, uint32_t *keys) {
    uint32_t unsorted[SYMBOL_COUNT + 1];
    unsigned size = 0;
    for (unsigned symbol = 0; symbol < SYMBOL_COUNT; symbol++) {
        unsorted[size] = counts[symbol] << 16 | symbol;
        size += counts[symbol] != 0;
    }
    if (size == 0)
        unsorted[size++] = TERMINATOR;
    /* Quadratic, but free of branches: quicker than a sort on so few. */
    for (unsigned i = 0; i < size; i++)
        keys[vector_count_at_most(unsorted, size, unsorted[i]) - 1] = unsorted[i];
    return size;
}

static void make_code(const uint32_t *counts, code_tree *code) {
    uint32_t keys[SYMBOL_COUNT] = {0}, weights[SYMBOL_COUNT] = {0};
    uint16_t parents[SYMBOL_COUNT] = {0}, depths[SYMBOL_COUNT];
    unsigned size = sorted_alphabet(counts, keys), next_key = 0, next_fork = 0;
    code->symbol_count = size;
    code->bit_count = 0;
    for (unsigned fork = 0; fork + 1 < size; fork++) {
        for (int branch = 0; branch < 2; branch++) {
            if (next_fork == fork ||
                (next_key < size && keys[next_key] >> 16 <= weights[next_fork])) {
                weights[fork] += keys[next_key++] >> 16;
            } else {
                weights[fork] += weights[next_fork];
                parents[next_fork++] = (uint16_t)fork;
            }
        }
        code->bit_count += weights[fork];
    }
    memset(code->forks_at, 0, sizeof code->forks_at);
    for (unsigned fork = size - 1; fork-- > 0;) {
        depths[fork] = fork + 2 == size ? 0 : depths[parents[fork]] + 1;
        code->forks_at[depths[fork]]++;
    }
    for (unsigned i = 0; i < size; i++)
        code->symbols[i] = (uint16_t)keys[size - 1 - i];
}

static size_t whole_bytes(size_t bits) {
    return (bits + 7) / 8;
}

static size_t code_bytes(const code_tree *code) {
    return whole_bytes(code->symbol_count * (LEAF_SYMBOL_BITS + 2) - 1) +
           whole_bytes(code->bit_count);
}

static size_t other_bytes(const row_costs *costs) {
    return LEAF_HEADER_BYTES + whole_bytes(costs->rows) + whole_bytes(costs->lcp_bits) +
           whole_bytes(costs->sample_count * bit_width(costs->sample_bits_used));
}

static unsigned code_length(unsigned width, unsigned order) {
    return width <= order ? order + 1 : 2 * width - order;
}

static lcp_group cost_group(row_arrays rows, uint32_t count, row_costs *costs) {
    const uint32_t *lcps = rows.lcps + costs->rows, *samples = rows.samples + costs->rows;
    uint32_t with_width[34] = {0}, base = vector_least(lcps, count), sampled = 0, used = 0;
    for (uint32_t i = 0; i < count; i++) {
        with_width[bit_width(lcps[i] - base)]++;
        uint32_t present = samples[i] != NO_SAMPLE;
        sampled += present;
        used |= samples[i] & (0 - present);
    }
    unsigned order = bits_best_order(with_width, count);
    costs->lcp_bits += code_length(bit_width(base), LCP_BASE_ORDER) +
                       code_length(bit_width(order), LCP_ORDER_ORDER);
    for (unsigned width = 0, left = count; left > 0; left -= with_width[width++])
        costs->lcp_bits += with_width[width] * code_length(width, order);
    costs->rows += count;
    costs->sample_count += sampled;
    costs->sample_bits_used |= used;
    costs->least_lcp = MIN(costs->least_lcp, base);
    return (lcp_group){base, order};
}

static void tally(uint32_t *counts, const uint16_t *symbols, uint32_t count, uint32_t amount) {
    for (uint32_t i = 0; i < count; i++)
        counts[symbols[i]] += amount;
}

/* Takes group after group. The code is made only when a guess at its size, from the last one made,
 * no longer fits; if the guess was too low, the last groups are given back. */
static row_costs choose_rows(leaf_scratch *scratch, row_arrays rows, size_t max_bytes,
                             uint32_t *counts, code_tree *code) {
    row_costs history[LEAF_MAX_ROWS / LCP_GROUP_ROWS + 1];
    unsigned groups = 0;
    size_t guess = 0;
    history[0] = (row_costs){.least_lcp = NO_LCP};
    while (history[groups].rows < rows.count) {
        row_costs *costs = &history[groups + 1];
        *costs = history[groups];
        uint32_t count = MIN(LCP_GROUP_ROWS, rows.count - costs->rows);
        tally(counts, rows.symbols + costs->rows, count, 1);
        scratch->groups[groups++] = cost_group(rows, count, costs);
        guess += count * 3 / 4;
        if (guess + other_bytes(costs) <= max_bytes)
            continue;
        make_code(counts, code);
        guess = code_bytes(code);
        if (guess + other_bytes(costs) > max_bytes)
            break;
    }
    for (;; groups--) {
        bool fits = guess + other_bytes(&history[groups]) <= max_bytes;
        if (fits || groups <= 1) {
            make_code(counts, code);
            guess = code_bytes(code);
            if (groups <= 1 || guess + other_bytes(&history[groups]) <= max_bytes)
                return history[groups];
        }
        uint32_t kept = history[groups - 1].rows;
        tally(counts, rows.symbols + kept, history[groups].rows - kept, UINT32_MAX);
    }
}

typedef struct fork_plan {
    uint16_t path, depth, size, first_bit;
    uint16_t branches[2];
} fork_plan;

/* On each level the symbols come before the forks. */
static void write_code_tree(bit_writer *w, const code_tree *code, fork_plan *forks,
                            uint16_t *paths) {
    unsigned next_symbol = 0, next_fork = 0, level_start = 0;
    for (unsigned depth = 0, width = 1; width > 0; width = 2 * code->forks_at[depth++]) {
        unsigned next_level_start = next_fork;
        for (unsigned i = 0; i < width; i++) {
            fork_plan *parent = &forks[level_start + i / 2];
            unsigned path = depth ? parent->path | (i & 1) << (depth - 1) : 0, branch;
            if (i < width - code->forks_at[depth]) {
                unsigned symbol = code->symbols[next_symbol++];
                paths[symbol] = (uint16_t)path;
                branch = BRANCH_IS_SYMBOL + symbol;
                bits_put(w, symbol << 1 | 1, LEAF_SYMBOL_BITS + 1);
            } else {
                forks[next_fork].path = (uint16_t)path;
                forks[next_fork].depth = (uint16_t)depth;
                branch = next_fork++;
                bits_put(w, 0, 1);
            }
            if (depth)
                parent->branches[i & 1] = (uint16_t)branch;
        }
        level_start = next_level_start;
    }
    bits_align(w);
}

static void place_forks(fork_plan *forks, unsigned fork_count, const uint32_t *counts) {
    for (unsigned fork = fork_count; fork-- > 0;) {
        forks[fork].size = 0;
        for (int side = 0; side < 2; side++) {
            unsigned branch = forks[fork].branches[side];
            forks[fork].size +=
                branch >= BRANCH_IS_SYMBOL ? counts[branch - BRANCH_IS_SYMBOL] : forks[branch].size;
        }
    }
    for (unsigned fork = 0, bit = 0; fork < fork_count; bit += forks[fork++].size)
        forks[fork].first_bit = (uint16_t)bit;
}

/* Bit `depth` of up to 64 paths. One product gathers those of four. */
static inline uint64_t bits_of_paths(const uint16_t *paths, unsigned count, unsigned depth) {
    uint64_t word = 0;
    unsigned i = 0;
    for (; i + 4 <= count; i += 4) {
        const uint16_t *p = paths + i;
        uint64_t four = p[0] | (uint64_t)p[1] << 16 | (uint64_t)p[2] << 32 | (uint64_t)p[3] << 48;
        word |= ((four >> depth & 0x0001000100010001) * 0x1000200040008000 >> 60) << i;
    }
    for (; i < count; i++)
        word |= (uint64_t)(paths[i] >> depth & 1) << i;
    return word;
}

static inline uint16_t *copy_chosen(uint16_t *to, const uint16_t *from, uint64_t chosen) {
    for (; chosen; chosen &= chosen - 1)
        *to++ = from[__builtin_ctzll(chosen)];
    return to;
}

/* Each fork writes its bit of its rows' paths, and deals them out to the forks below it. */
static void write_code_bits(bit_writer *w, leaf_scratch *scratch, const fork_plan *forks,
                            unsigned fork_count) {
    for (const fork_plan *fork = forks; fork < forks + fork_count; fork++) {
        const uint16_t *paths = scratch->by_fork + fork->first_bit;
        uint16_t *to[2] = {NULL, NULL};
        for (int side = 0; side < 2; side++)
            if (fork->branches[side] < BRANCH_IS_SYMBOL)
                to[side] = scratch->by_fork + forks[fork->branches[side]].first_bit;
        for (unsigned done = 0; done < fork->size; done += BITS_MAX_FIELD) {
            unsigned count = MIN(BITS_MAX_FIELD, fork->size - done);
            uint64_t word = bits_of_paths(paths + done, count, fork->depth);
            bits_put(w, word, count);
            if (to[0])
                to[0] = copy_chosen(to[0], paths + done, low_bits(~word, count));
            if (to[1])
                to[1] = copy_chosen(to[1], paths + done, word);
        }
    }
    bits_align(w);
}

static void write_samples(bit_writer *marks, row_arrays rows, unsigned width) {
    bit_writer values = {.at = marks->at + whole_bytes(rows.count)};
    uint64_t words[LEAF_MAX_ROWS / 32];
    for (uint32_t done = 0; done < rows.count; done += 32) {
        unsigned count = MIN(32, rows.count - done);
        uint64_t word = 0;
        for (unsigned i = count; i-- > 0;)
            word = word << 1 | (rows.samples[done + i] != NO_SAMPLE);
        bits_put(marks, words[done / 32] = word, count);
    }
    bits_align(marks);
    for (uint32_t done = 0; done < rows.count; done += 32)
        for (uint64_t word = words[done / 32]; word; word &= word - 1)
            bits_put(&values, rows.samples[done + (unsigned)__builtin_ctzll(word)], width);
    bits_align(&values);
    *marks = values;
}

static void write_lcps(bit_writer *out, row_arrays rows, const lcp_group *groups) {
    for (uint32_t done = 0; done < rows.count; done += LCP_GROUP_ROWS) {
        lcp_group group = groups[done / LCP_GROUP_ROWS];
        bits_put_code(out, group.base, LCP_BASE_ORDER);
        bits_put_code(out, group.order, LCP_ORDER_ORDER);
        bit_writer w = *out; /* a copy that can stay in registers */
        for (uint32_t row = done, end = MIN(rows.count, done + LCP_GROUP_ROWS); row < end; row++) {
            uint64_t value = rows.lcps[row] - group.base;
            unsigned beyond = bit_width(value >> group.order);
            unsigned width = group.order + beyond - (beyond != 0), length = beyond + 1 + width;
            uint64_t code = (low_bits(value, width) << 1 | 1) << beyond;
            if (length > BITS_MAX_FIELD) {
                bits_put(&w, low_bits(code, 32), 32);
                code >>= 32;
                length -= 32;
            }
            bits_put(&w, code, length);
        }
        *out = w;
    }
}

span leaf_pack(leaf_scratch *scratch, row_arrays rows, size_t max_bytes, node_summary *summary) {
    code_tree code;
    memset(summary->counts, 0, sizeof summary->counts);
    row_costs costs = choose_rows(scratch, rows, max_bytes, summary->counts, &code);
    summary->rows = rows.count = costs.rows;
    summary->least_lcp = costs.least_lcp;

    bit_writer w = {.at = scratch->block};
    unsigned sample_width = bit_width(costs.sample_bits_used);
    uint32_t header[] = {rows.count, code.symbol_count, code.bit_count, costs.sample_count,
                         sample_width};
    for (size_t i = 0; i < COUNT_OF(header); i++)
        bits_put(&w, header[i], 16);

    fork_plan forks[SYMBOL_COUNT] = {{0}};
    uint16_t paths[SYMBOL_COUNT] = {0};
    write_code_tree(&w, &code, forks, paths);
    place_forks(forks, code.symbol_count - 1, summary->counts);
    for (uint32_t row = 0; row < rows.count; row++)
        scratch->by_fork[row] = paths[rows.symbols[row]];
    write_code_bits(&w, scratch, forks, code.symbol_count - 1);
    write_samples(&w, rows, sample_width);
    write_lcps(&w, rows, scratch->groups);
    return (span){scratch->block, (size_t)(bits_align(&w) - scratch->block)};
}

void leaf_summarize(row_arrays rows, node_summary *summary) {
    *summary = (node_summary){.rows = rows.count, .least_lcp = vector_least(rows.lcps, rows.count)};
    tally(summary->counts, rows.symbols, rows.count, 1);
}
