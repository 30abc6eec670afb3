/* From a leaf's block to a view, and from there to answers or to rows. */
#include "tree/leaf.h"

#define PART(type, leaf, offset) ((type *)((uint8_t *)(leaf) + (leaf)->offset))

/* A block's header, and where its sections start, in bytes. */
typedef struct leaf_layout {
    unsigned rows, symbol_count, bit_count, sample_count, sample_width;
    size_t code_bits, marks, samples, lcps;
} leaf_layout;

static status read_layout(span block, leaf_layout *layout) {
    bit_reader r = {block, 0};
    unsigned *fields[] = {&layout->rows, &layout->symbol_count, &layout->bit_count,
                          &layout->sample_count, &layout->sample_width};
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        *fields[i] = (unsigned)bits_get(&r, 16);
    if (layout->rows > LEAF_MAX_ROWS || layout->symbol_count - 1 >= SYMBOL_COUNT ||
        layout->bit_count > LEAF_MAX_CODE_BITS || layout->sample_count > layout->rows ||
        layout->sample_width > 31)
        return STATUS_CORRUPT;
    layout->code_bits = LEAF_HEADER_BYTES + (layout->symbol_count * (LEAF_SYMBOL_BITS + 2) + 6) / 8;
    layout->marks = layout->code_bits + (layout->bit_count + 7) / 8;
    layout->samples = layout->marks + (layout->rows + 7) / 8;
    layout->lcps = layout->samples + (layout->sample_count * layout->sample_width + 7) / 8;
    return layout->lcps <= block.length ? STATUS_OK : STATUS_CORRUPT;
}

static void read_bitmap(const uint8_t *bytes, size_t bits, uint64_t *words, uint16_t *before) {
    size_t count = bitmap_words(bits);
    words[count - 1] = 0;
    memcpy(words, bytes, (bits + 7) / 8);
    for (size_t i = 0; i < count; i++)
        words[i] = little_endian(words[i]);
    bitmap_index(words, count, before);
}

static inline unsigned ones_in_fork(const leaf_view *leaf, const code_fork *fork, uint32_t rows) {
    return bitmap_rank(PART(uint64_t, leaf, words_at), PART(uint16_t, leaf, before_at),
                       fork->first_bit + rows) -
           fork->ones_before;
}

typedef struct pending_branch {
    uint16_t *link;
    uint16_t rows, path, depth;
} pending_branch;

/* A fork's size follows from its parent's bits, so no rank can leave its fork. */
static status read_code_tree(leaf_view *leaf, span block, const leaf_layout *layout) {
    pending_branch queue[2 * SYMBOL_COUNT];
    uint16_t paths[SYMBOL_COUNT];
    code_fork *forks = PART(code_fork, leaf, forks_at);
    bit_reader r = {block, LEAF_HEADER_BYTES * 8};
    unsigned queued = 1, fork_count = 0, next_bit = 0;
    queue[0] = (pending_branch){&leaf->root, leaf->rows, 0, 0};
    for (unsigned i = 0; i < queued; i++) {
        pending_branch branch = queue[i];
        if (bits_get(&r, 1)) {
            unsigned symbol = (unsigned)bits_get(&r, LEAF_SYMBOL_BITS);
            if (symbol >= SYMBOL_COUNT || bitmap_get(leaf->alphabet, symbol))
                return STATUS_CORRUPT;
            bitmap_set(leaf->alphabet, symbol);
            paths[symbol] = branch.path;
            *branch.link = (uint16_t)(BRANCH_IS_SYMBOL + symbol);
            continue;
        }
        if (fork_count == leaf->fork_count || branch.depth == LEAF_MAX_DEPTH ||
            next_bit + branch.rows > layout->bit_count)
            return STATUS_CORRUPT;
        code_fork *fork = &forks[fork_count];
        *branch.link = (uint16_t)fork_count++;
        *fork = (code_fork){.first_bit = (uint16_t)next_bit};
        fork->ones_before = (uint16_t)ones_in_fork(leaf, fork, 0);
        next_bit += branch.rows;
        uint16_t ones = (uint16_t)ones_in_fork(leaf, fork, branch.rows), depth = branch.depth + 1;
        queue[queued++] = (pending_branch){fork->branches, branch.rows - ones, branch.path, depth};
        queue[queued++] =
            (pending_branch){fork->branches + 1, ones, branch.path | 1 << branch.depth, depth};
    }
    bitmap_index(leaf->alphabet, COUNT_OF(leaf->alphabet), leaf->alphabet_before);
    for (unsigned word = 0, next = 0; word < COUNT_OF(leaf->alphabet); word++)
        for (uint64_t bits = leaf->alphabet[word]; bits; bits &= bits - 1)
            leaf->paths[next++] = paths[word * 64 + (unsigned)__builtin_ctzll(bits)];
    return fork_count == leaf->fork_count && next_bit == layout->bit_count ? STATUS_OK
                                                                           : STATUS_CORRUPT;
}

static status read_samples(leaf_view *leaf, span block, const leaf_layout *layout) {
    uint64_t *marks = PART(uint64_t, leaf, marks_at);
    uint16_t *before = PART(uint16_t, leaf, marks_before_at);
    uint8_t *samples = PART(uint8_t, leaf, samples_at);
    read_bitmap(block.bytes + layout->marks, layout->rows, marks, before);
    memcpy(samples, block.bytes + layout->samples, layout->lcps - layout->samples);
    memset(samples + (layout->lcps - layout->samples), 0, BITS_SLACK);
    return bitmap_rank(marks, before, layout->rows) == layout->sample_count ? STATUS_OK
                                                                            : STATUS_CORRUPT;
}

static uint16_t claim(size_t *size, size_t bytes) {
    size_t start = (*size + 7) / 8 * 8;
    *size = start + bytes;
    return (uint16_t)start;
}

static status load_view(const host *h, span block, const leaf_layout *layout, bool with_samples,
                        leaf_view **out) {
    leaf_view head = {.rows = (uint16_t)layout->rows,
                      .fork_count = (uint16_t)(layout->symbol_count - 1),
                      .sample_width = (uint8_t)layout->sample_width,
                      .has_samples = with_samples};
    size_t size = sizeof head + layout->symbol_count * sizeof(uint16_t);
    head.forks_at = claim(&size, head.fork_count * sizeof(code_fork));
    head.before_at = claim(&size, bitmap_words(layout->bit_count) * 2);
    head.words_at = claim(&size, bitmap_words(layout->bit_count) * 8);
    if (with_samples) {
        head.marks_before_at = claim(&size, bitmap_words(layout->rows) * 2);
        head.marks_at = claim(&size, bitmap_words(layout->rows) * 8);
        head.samples_at = claim(&size, layout->lcps - layout->samples + BITS_SLACK);
    }
    head.entry.bytes = (uint32_t)size;
    leaf_view *leaf = host_alloc(h, size, 1);
    if (!leaf)
        return STATUS_NO_MEMORY;
    *leaf = head;
    read_bitmap(block.bytes + layout->code_bits, layout->bit_count, PART(uint64_t, leaf, words_at),
                PART(uint16_t, leaf, before_at));
    status s = read_code_tree(leaf, block, layout);
    if (s == STATUS_OK && with_samples)
        s = read_samples(leaf, block, layout);
    if (s == STATUS_OK)
        *out = leaf;
    else
        host_free(h, leaf);
    return s;
}

status leaf_view_load(const host *h, span block, bool with_samples, leaf_view **out) {
    leaf_layout layout;
    TRY(read_layout(block, &layout));
    return load_view(h, block, &layout, with_samples, out);
}

void leaf_rank(const leaf_view *leaf, unsigned symbol, row_range *range) {
    if (!bitmap_get(leaf->alphabet, symbol)) {
        *range = (row_range){0, 0};
        return;
    }
    unsigned path = leaf->paths[bitmap_rank(leaf->alphabet, leaf->alphabet_before, symbol)];
    uint32_t start = range->start, end = range->end;
    for (unsigned branch = leaf->root; branch < BRANCH_IS_SYMBOL; path >>= 1) {
        const code_fork *fork = PART(code_fork, leaf, forks_at) + branch;
        uint32_t start_ones = ones_in_fork(leaf, fork, start);
        uint32_t end_ones = ones_in_fork(leaf, fork, end), zero = (path & 1) - 1;
        start = start_ones + ((start - 2 * start_ones) & zero);
        end = end_ones + ((end - 2 * end_ones) & zero);
        branch = fork->branches[path & 1];
    }
    *range = (row_range){start, end};
}

unsigned leaf_symbol(const leaf_view *leaf, uint32_t row, uint32_t *rank) {
    unsigned branch = leaf->root;
    while (branch < BRANCH_IS_SYMBOL) {
        const code_fork *fork = PART(code_fork, leaf, forks_at) + branch;
        uint32_t bit = bitmap_get(PART(uint64_t, leaf, words_at), fork->first_bit + row);
        uint32_t ones = ones_in_fork(leaf, fork, row);
        row = ones + ((row - 2 * ones) & (bit - 1));
        branch = fork->branches[bit];
    }
    *rank = row;
    return branch - BRANCH_IS_SYMBOL;
}

unsigned leaf_rank_all(const leaf_view *leaf, row_range range, symbol_range *out) {
    symbol_range stack[LEAF_MAX_DEPTH + 2];
    unsigned found = 0, depth = 1;
    stack[0] = (symbol_range){leaf->root, range};
    while (depth > 0) {
        symbol_range top = stack[--depth];
        if (top.symbol >= BRANCH_IS_SYMBOL) {
            out[found++] = (symbol_range){top.symbol - BRANCH_IS_SYMBOL, top.range};
            continue;
        }
        const code_fork *fork = PART(code_fork, leaf, forks_at) + top.symbol;
        row_range ones = {ones_in_fork(leaf, fork, top.range.start),
                          ones_in_fork(leaf, fork, top.range.end)};
        row_range zeros = {top.range.start - ones.start, top.range.end - ones.end};
        stack[depth] = (symbol_range){fork->branches[0], zeros};
        depth += zeros.start < zeros.end;
        stack[depth] = (symbol_range){fork->branches[1], ones};
        depth += ones.start < ones.end;
    }
    return found;
}

uint32_t leaf_samples(const leaf_view *leaf, row_range range, uint32_t *out) {
    const uint64_t *marks = PART(uint64_t, leaf, marks_at);
    const uint16_t *before = PART(uint16_t, leaf, marks_before_at);
    const uint8_t *samples = PART(uint8_t, leaf, samples_at);
    unsigned first = bitmap_rank(marks, before, range.start), width = leaf->sample_width;
    uint32_t count = bitmap_rank(marks, before, range.end) - first;
    for (size_t i = 0, bit = (size_t)first * width; i < count; i++, bit += width)
        out[i] = (uint32_t)bits_at(samples, bit, width);
    return count;
}

/* Puts a symbol from `from`, which moves by `step`, at each of `bits` that differs from `flip`. */
static inline void spread(const uint64_t *words, row_range bits, uint64_t flip,
                          const uint16_t *from, size_t step, uint16_t *to) {
    for (uint32_t at = bits.start; at < bits.end; at = (at | 63) + 1) {
        uint64_t word = (words[at / 64] ^ flip) >> at % 64;
        if (bits.end - at < 64)
            word = low_bits(word, bits.end - at);
        for (; word; word &= word - 1, from += step)
            to[at + (uint32_t)__builtin_ctzll(word)] = *from;
    }
}

static void fill(uint16_t *to, row_range range, uint16_t symbol) {
    uint64_t four = symbol * UINT64_C(0x0001000100010001);
    uint32_t at = range.start;
    for (; at + 4 <= range.end; at += 4)
        memcpy(to + at, &four, sizeof four);
    for (; at < range.end; at++)
        to[at] = symbol;
}

/* From the deepest fork up, each merges the symbols of its two branches by its bits. */
static void unpack_symbols(const leaf_view *leaf, unsigned bit_count, uint16_t *by_fork,
                           uint16_t *symbols) {
    const code_fork *forks = PART(code_fork, leaf, forks_at);
    const uint64_t *words = PART(uint64_t, leaf, words_at);
    if (leaf->fork_count == 0)
        fill(symbols, (row_range){0, leaf->rows}, leaf->root - BRANCH_IS_SYMBOL);
    for (unsigned fork = leaf->fork_count, end = bit_count; fork-- > 0;
         end = forks[fork].first_bit) {
        row_range bits = {forks[fork].first_bit, end};
        uint16_t *to = fork ? by_fork : symbols;
        unsigned zero = forks[fork].branches[0], one = forks[fork].branches[1];
        if (zero >= BRANCH_IS_SYMBOL)
            fill(to, bits, (uint16_t)(zero - BRANCH_IS_SYMBOL));
        else
            spread(words, bits, UINT64_MAX, by_fork + forks[zero].first_bit, 1, to);
        if (one >= BRANCH_IS_SYMBOL)
            spread(words, bits, 0, &(uint16_t){one - BRANCH_IS_SYMBOL}, 0, to);
        else
            spread(words, bits, 0, by_fork + forks[one].first_bit, 1, to);
    }
}

static void unpack_samples(const leaf_view *leaf, uint32_t *samples) {
    const uint64_t *marks = PART(uint64_t, leaf, marks_at);
    const uint8_t *packed = PART(uint8_t, leaf, samples_at);
    unsigned width = leaf->sample_width;
    memset(samples, 0xff, leaf->rows * sizeof *samples);
    for (size_t first = 0, bit = 0; first < leaf->rows; first += 64) {
        uint64_t word = marks[first / 64];
        if (leaf->rows - first < 64)
            word = low_bits(word, (unsigned)(leaf->rows - first));
        for (; word; word &= word - 1, bit += width)
            samples[first + (size_t)__builtin_ctzll(word)] = (uint32_t)bits_at(packed, bit, width);
    }
}

static status unpack_lcps(bit_reader r, uint32_t count, uint32_t *lcps) {
    uint64_t all_bits = 0;
    for (uint32_t row = 0; row < count;) {
        uint64_t base = bits_get_code(&r, LCP_BASE_ORDER);
        uint64_t order = bits_get_code(&r, LCP_ORDER_ORDER);
        if (order > 32)
            return STATUS_CORRUPT;
        for (uint32_t end = MIN(count, row + LCP_GROUP_ROWS); row < end; row++) {
            uint64_t lcp = base + bits_get_code(&r, (unsigned)order);
            all_bits |= lcp;
            lcps[row] = (uint32_t)lcp;
        }
    }
    return bits_overrun(&r) || all_bits >= TREE_MAX_ROWS ? STATUS_CORRUPT : STATUS_OK;
}

status leaf_unpack(const host *h, leaf_scratch *scratch, span block, const row_arrays *rows) {
    leaf_layout layout;
    leaf_view *leaf;
    TRY(read_layout(block, &layout));
    if (layout.rows != rows->count)
        return STATUS_CORRUPT;
    TRY(load_view(h, block, &layout, rows->lcps != NULL, &leaf));
    unpack_symbols(leaf, layout.bit_count, scratch->by_fork, rows->symbols);
    if (rows->lcps)
        unpack_samples(leaf, rows->samples);
    host_free(h, leaf);
    return rows->lcps ? unpack_lcps((bit_reader){block, layout.lcps * 8}, layout.rows, rows->lcps)
                      : STATUS_OK;
}
