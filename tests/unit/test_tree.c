/* The order-statistic tree against a plain array of rows, with tiny nodes and with real ones. */
#include "base/memory_storage.h"
#include "support/support.h"
#include "tree/builder.h"
#include "tree/editor.h"
#include "tree/reader.h"

enum { MOST_ROWS = 30000, QUESTIONS = 40 };

static struct {
    uint64_t seed;
    unsigned symbols, lcp_bits;
    tree_row rows[MOST_ROWS];
    uint32_t count, next;
    memory_storage blocks;
    block_store store;
    tree_header header;
} f;

static uint32_t below(uint32_t bound) {
    return random_below(&f.seed, bound);
}

/* Skewed symbols make deep codes, and rare large LCP values long ones. */
static tree_row random_row(void) {
    uint32_t symbol =
        below(2) ? below(f.symbols) : (uint32_t)__builtin_ctz(below(1 << 20) | 1 << 20);
    return (tree_row){symbol % f.symbols, below(1U << (below(16) ? 3 : f.lcp_bits)),
                      below(3) ? NO_SAMPLE : below(1U << f.lcp_bits)};
}

static void next_rows(void *context, row_arrays *rows, uint32_t count) {
    (void)context;
    for (; count > 0; count--, rows->count++) {
        tree_row row = f.rows[f.next++];
        rows->symbols[rows->count] = (uint16_t)row.symbol;
        rows->lcps[rows->count] = row.lcp;
        rows->samples[rows->count] = row.sample;
    }
}

static void build(const tree_shape *shape) {
    tree_builder builder = {.store = &f.store, .shape = shape, .header = &f.header};
    tree_part part = {0};
    f.header = (tree_header){0};
    f.next = 0;
    for (uint32_t i = 0; i < tree_part_count(shape, f.count); i++) {
        row_range rows = tree_part_rows(shape, f.count, i);
        assert_ok(
            tree_part_pack(&system_host, shape, next_rows, NULL, rows.end - rows.start, &part));
        for (size_t leaf = 0; leaf < part.count; leaf++)
            assert_true(part.leaves[leaf].length <= shape->leaf_bytes);
        assert_ok(builder_add(&builder, &part));
    }
    assert_ok(builder_finish(&builder));
    builder_close(&builder);
    tree_part_free(&system_host, &part);
}

static uint32_t naive_rank(unsigned symbol, uint32_t row, uint32_t *smaller) {
    uint32_t rank = *smaller = 0;
    for (uint32_t i = 0; i < f.count; i++) {
        rank += i < row && f.rows[i].symbol == symbol;
        *smaller += f.rows[i].symbol < symbol;
    }
    return rank;
}

static void question_reader(void) {
    cache nodes = {.host = &system_host, .limit = below(2) << 20};
    tree_reader r = {.store = &f.store, .cache = &nodes, .header = &f.header};
    for (int i = 0; i < QUESTIONS; i++) {
        uint32_t row = below(f.count), symbol, image, sample, smaller;
        assert_ok(reader_step(&r, row, &symbol, &image, &sample));
        assert_int_equal(symbol, f.rows[row].symbol);
        assert_int_equal(sample, f.rows[row].sample);
        uint32_t rank = naive_rank(symbol, row, &smaller);
        assert_int_equal(image, smaller + rank);

        uint8_t byte = (uint8_t)below(f.symbols);
        row_range range = {row, row + 1 + below(f.count - row)}, mapped = range;
        assert_ok(reader_search(&r, (span){&byte, 1}, &mapped));
        rank = naive_rank(byte + 1U, range.start, &smaller);
        assert_int_equal(mapped.start, smaller + rank);
        rank = naive_rank(byte + 1U, range.end, &smaller);
        assert_int_equal(mapped.end, smaller + rank);
    }
    reader_forget(&r);
    cache_close(&nodes);
}

static void question_editor(tree_editor *e) {
    for (int i = 0; i < QUESTIONS; i++) {
        uint32_t row = below(f.count), answer, smaller, least = NO_LCP;
        tree_row found;
        assert_ok(editor_get(e, row, &found));
        assert_memory_equal(&found, &f.rows[row], sizeof found);
        uint32_t rank = naive_rank(found.symbol, row, &smaller);
        assert_int_equal(editor_below(e, found.symbol), smaller);
        assert_ok(editor_rank(e, found.symbol, row, &answer));
        assert_int_equal(answer, rank);
        assert_ok(editor_select(e, found.symbol, rank, &answer));
        assert_int_equal(answer, row);

        row_range range = {row, row + below(MIN(f.count - row, i % 2 ? 9 : MOST_ROWS) + 1)};
        for (uint32_t at = range.start; at < range.end; at++)
            least = MIN(least, f.rows[at].lcp);
        assert_ok(editor_least_lcp(e, range, &answer));
        assert_int_equal(answer, least);
    }
}

/* Close together, so that leaves fill up and run empty. */
static void change_rows(tree_editor *e, uint32_t changes) {
    uint32_t near = below(f.count), inserts = 1 + below(7);
    for (; changes > 0; changes--) {
        uint32_t row = (near + below(40)) % f.count, choice = below(10);
        tree_row *at = &f.rows[row], fresh = random_row();
        if (choice < inserts && f.count < MOST_ROWS) {
            memmove(at + 1, at, (f.count++ - row) * sizeof *at);
            assert_ok(editor_insert(e, row, *at = fresh));
        } else if (choice < 8 && f.count > 1) {
            memmove(at, at + 1, (--f.count - row) * sizeof *at);
            assert_ok(editor_remove(e, row));
        } else {
            assert_ok(editor_set_symbol(e, row, at->symbol = fresh.symbol));
            assert_ok(editor_set_lcp(e, row, at->lcp = fresh.lcp));
        }
    }
}

static void run_round(tree_shape shape, uint32_t rows) {
    tree_editor *e;
    uint64_t nodes;
    f.blocks = (memory_storage){.host = &system_host};
    f.store = (block_store){.host = &system_host, .storage = memory_storage_interface(&f.blocks)};
    for (f.count = 0; f.count < rows;)
        f.rows[f.count++] = random_row();
    build(&shape);
    question_reader();
    assert_ok(editor_open(&system_host, &f.store, &shape, &f.header, &e));
    for (int burst = 0; burst < 4; burst++) {
        change_rows(e, 1 + below(rows / 2 + 50));
        question_editor(e);
        assert_ok(editor_flush(e));
        question_reader();
    }
    assert_ok(editor_check(e, &nodes));
    assert_int_equal(nodes, f.blocks.count);
    editor_close(e);
    block_store_close(&f.store);
    memory_storage_free(&f.blocks);
}

static void answers_equal_a_plain_array(void **state) {
    (void)state;
    static const unsigned alphabets[] = {1, 2, 5, 40, SYMBOL_COUNT};
    cpu_features found = cpu;
    for (uint64_t round = 0; round < test_rounds(40); round++) {
        f.seed = round;
        f.symbols = alphabets[round % COUNT_OF(alphabets)];
        f.lcp_bits = 1 + below(29);
        cpu = round % 3 ? found : (cpu_features){0};
        if (round % 4)
            run_round(TREE_TINY_SHAPE, 1 + below(1500));
        else
            run_round(TREE_DEFAULT_SHAPE, 1 + below(MOST_ROWS / 2));
    }
    cpu = found;
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(answers_equal_a_plain_array)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
