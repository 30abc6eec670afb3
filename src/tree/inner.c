#include "tree/inner.h"

enum { CHILD_COUNT_BITS = 8 };

/* Lays the next column out, from its width in the header. */
static uint32_t next_column(bit_reader *widths, size_t *bit, uint32_t lines) {
    uint32_t width = (uint32_t)bits_get(widths, COLUMN_WIDTH_BITS);
    uint32_t column = (uint32_t)*bit << COLUMN_WIDTH_BITS | width;
    *bit += (size_t)lines * width;
    return column;
}

static status read_columns(inner_view *node, size_t block_at, span block, uint32_t rows) {
    uint64_t alphabet[SYMBOL_COUNT / 32 + 1];
    uint32_t count = node->child_count, column_count = 3;
    bit_reader r = {block, CHILD_COUNT_BITS};
    for (unsigned i = 0; i < COUNT_OF(alphabet); i++) {
        alphabet[i] = bits_get(&r, MIN(32, SYMBOL_COUNT - i * 32));
        column_count += count_ones(alphabet[i]);
    }
    size_t bit = block_at * 8 + r.bit + (size_t)column_count * COLUMN_WIDTH_BITS;
    node->numbers_column = next_column(&r, &bit, count);
    node->least_column = next_column(&r, &bit, count);
    uint32_t starts_column = next_column(&r, &bit, count + 1);
    for (unsigned i = 0; i < COUNT_OF(alphabet); i++)
        for (uint64_t word = alphabet[i]; word; word &= word - 1)
            node->columns[i * 32 + (unsigned)__builtin_ctzll(word)] =
                next_column(&r, &bit, count + 1);
    if ((bit + 7) / 8 != block_at + block.length)
        return STATUS_CORRUPT;
    for (uint32_t i = 0; i <= count; i++) {
        node->lines[i] = (inner_line){.start = inner_field(node, starts_column, i)};
        if (i > 0 && node->lines[i].start <= node->lines[i - 1].start && rows > 0)
            return STATUS_CORRUPT;
    }
    bool is_empty_tree = rows == 0 && count == 1;
    return node->lines[0].start == 0 && node->lines[count].start == rows &&
                   (rows > 0 || is_empty_tree)
               ? STATUS_OK
               : STATUS_CORRUPT;
}

status inner_view_load(const host *h, span block, uint32_t rows, inner_view **out) {
    uint32_t count = block.length ? block.bytes[0] : 0;
    if (count == 0 || count > INNER_MAX_CHILDREN || block.length > 1 << 20)
        return STATUS_CORRUPT;
    size_t block_at = sizeof(inner_view) + (count + 1 + CHILD_GUIDE_REACH) * sizeof(inner_line);
    size_t size = block_at + block.length + BITS_SLACK;
    inner_view *node = host_alloc(h, size, 1);
    if (!node)
        return STATUS_NO_MEMORY;
    *node = (inner_view){.entry.bytes = (uint32_t)size, .child_count = count};
    for (uint32_t i = 1; i <= CHILD_GUIDE_REACH; i++)
        node->lines[count + i] = (inner_line){.start = UINT32_MAX};
    memcpy((uint8_t *)node + block_at, block.bytes, block.length);
    memset((uint8_t *)node + size - BITS_SLACK, 0, BITS_SLACK);
    status s = read_columns(node, block_at, block, rows);
    if (s != STATUS_OK) {
        host_free(h, node);
        return s;
    }
    for (uint32_t i = 0, child = 0, shift = inner_guide_shift(rows); i <= rows >> shift; i++) {
        while (node->lines[child + 1].start <= i << shift)
            child++;
        node->guide[i] = (uint8_t)child;
    }
    *out = node;
    return STATUS_OK;
}

status inner_add_column(const host *h, open_inner *node, unsigned symbol) {
    if (!node->counts[symbol])
        node->counts[symbol] = host_zalloc(h, COUNT_OF(node->starts), sizeof(uint32_t));
    return node->counts[symbol] ? STATUS_OK : STATUS_NO_MEMORY;
}

static status copy_view(const host *h, const inner_view *view, open_inner *node) {
    uint32_t count = node->child_count = view->child_count;
    uint64_t sums[INNER_MAX_CHILDREN + 1] = {0};
    bool sound = true;
    for (unsigned symbol = 0; symbol < SYMBOL_COUNT; symbol++) {
        if (!view->columns[symbol])
            continue;
        TRY(inner_add_column(h, node, symbol));
        uint32_t *counts = node->counts[symbol], previous = 0;
        for (uint32_t i = 0; i <= count; previous = counts[i++]) {
            sums[i] += counts[i] = inner_count_before(view, symbol, i);
            sound &= counts[i] >= previous;
        }
    }
    for (uint32_t i = 0; i <= count; i++)
        sound &= sums[i] == (node->starts[i] = view->lines[i].start);
    for (uint32_t i = 0; i < count; i++) {
        node->numbers[i] = inner_field(view, view->numbers_column, i);
        node->least_lcps[i] = inner_field(view, view->least_column, i) - 1;
    }
    return sound ? STATUS_OK : STATUS_CORRUPT;
}

status inner_unpack(const host *h, span block, uint32_t rows, open_inner *node) {
    inner_view *view;
    TRY(inner_view_load(h, block, rows, &view));
    status s = copy_view(h, view, node);
    host_free(h, view);
    return s;
}

static void insert_total(uint32_t *totals, uint32_t count, uint32_t at, uint32_t amount) {
    memmove(totals + at + 1, totals + at, (count + 1 - at) * sizeof *totals);
    vector_add_from(totals, count + 2, at + 1, amount);
}

static void remove_total(uint32_t *totals, uint32_t count, uint32_t at) {
    vector_add_from(totals, count + 1, at + 1, totals[at] - totals[at + 1]);
    memmove(totals + at, totals + at + 1, (count - at) * sizeof *totals);
}

static void move_lines(open_inner *node, uint32_t to, uint32_t from) {
    size_t count = node->child_count - from;
    memmove(node->least_lcps + to, node->least_lcps + from, count * sizeof *node->least_lcps);
    memmove(node->numbers + to, node->numbers + from, count * sizeof *node->numbers);
    memmove(node->children + to, node->children + from, count * sizeof *node->children);
    node->child_count += to - from;
}

status inner_insert(const host *h, open_inner *node, uint32_t at, uint32_t number,
                    const node_summary *child) {
    for (unsigned symbol = 0; symbol < SYMBOL_COUNT; symbol++) {
        if (child->counts[symbol])
            TRY(inner_add_column(h, node, symbol));
        if (node->counts[symbol])
            insert_total(node->counts[symbol], node->child_count, at, child->counts[symbol]);
    }
    insert_total(node->starts, node->child_count, at, child->rows);
    move_lines(node, at + 1, at);
    node->least_lcps[at] = child->least_lcp;
    node->numbers[at] = number;
    node->children[at] = NULL;
    return STATUS_OK;
}

void inner_remove(open_inner *node, uint32_t at) {
    for (unsigned symbol = 0; symbol < SYMBOL_COUNT; symbol++)
        if (node->counts[symbol])
            remove_total(node->counts[symbol], node->child_count, at);
    remove_total(node->starts, node->child_count, at);
    move_lines(node, at, at + 1);
}

void inner_summarize(const open_inner *node, uint32_t first, uint32_t end, node_summary *summary) {
    summary->rows = node->starts[end] - node->starts[first];
    summary->least_lcp = vector_least(node->least_lcps + first, end - first);
    for (unsigned symbol = 0; symbol < SYMBOL_COUNT; symbol++) {
        const uint32_t *counts = node->counts[symbol];
        summary->counts[symbol] = counts ? counts[end] - counts[first] : 0;
    }
}

typedef struct column {
    const uint32_t *values;
    uint32_t count, width;
} column;

static column column_of(const uint32_t *values, uint32_t count) {
    uint32_t all_bits = 0;
    for (uint32_t i = 0; i < count; i++)
        all_bits |= values[i];
    return (column){values, count, bit_width(all_bits)};
}

status inner_pack(const host *h, const open_inner *node, buffer *out) {
    uint32_t count = node->child_count, least[INNER_MAX_CHILDREN];
    out->length = 0;
    TRY(buffer_reserve(h, out, (SYMBOL_COUNT + 4) * (count + 2) * sizeof(uint32_t)));
    for (uint32_t i = 0; i < count; i++)
        least[i] = node->least_lcps[i] + 1; /* NO_LCP becomes 0 */
    column columns[SYMBOL_COUNT + 3] = {column_of(node->numbers, count), column_of(least, count),
                                        column_of(node->starts, count + 1)};
    size_t column_count = 3;
    bit_writer w = {.at = out->bytes};
    bits_put(&w, count, CHILD_COUNT_BITS);
    for (unsigned symbol = 0; symbol < SYMBOL_COUNT; symbol++) {
        const uint32_t *counts = node->counts[symbol];
        bool present = counts && counts[count];
        bits_put(&w, present, 1);
        if (present)
            columns[column_count++] = (column){counts, count + 1, bit_width(counts[count])};
    }
    for (size_t i = 0; i < column_count; i++)
        bits_put(&w, columns[i].width, COLUMN_WIDTH_BITS);
    for (size_t i = 0; i < column_count; i++)
        for (uint32_t line = 0; line < columns[i].count; line++)
            bits_put(&w, columns[i].values[line], columns[i].width);
    out->length = (size_t)(bits_align(&w) - out->bytes);
    return STATUS_OK;
}

void inner_release(const host *h, open_inner *node) {
    for (unsigned symbol = 0; symbol < SYMBOL_COUNT; symbol++) {
        host_free(h, node->counts[symbol]);
        node->counts[symbol] = NULL;
    }
}
