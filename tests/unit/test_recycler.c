#include "base/recycler.h"
#include "support/support.h"

enum { BLOCKS = 16, LIMIT = 20000 };

static void blocks_keep_their_bytes_and_none_leaks(void **state) {
    (void)state;
    test_host source;
    recycler r;
    uint8_t *blocks[BLOCKS] = {0};
    size_t sizes[BLOCKS] = {0};
    uint64_t seed = 1;
    test_host_open(&source);
    recycler_open(&r, &source.base);
    for (int step = 0; step < 5000; step++) {
        uint8_t i = (uint8_t)random_below(&seed, BLOCKS);
        size_t size = random_below(&seed, 3) ? random_below(&seed, 1U << step % 17) : 0;
        r.limit = step / 500 % 3 ? LIMIT : 0;
        if (size == 0)
            host_free(&r.base, blocks[i]);
        blocks[i] = size ? host_resize(&r.base, blocks[i], size, 1) : NULL;
        for (size_t at = 0; at < size; blocks[i][at++] = i)
            assert_true(at >= sizes[i] || blocks[i][at] == i);
        sizes[i] = size;
        assert_true(r.kept_bytes <= LIMIT);
    }
    for (int i = 0; i < BLOCKS; i++)
        host_free(&r.base, blocks[i]);
    recycler_empty(&r);
    assert_int_equal(source.live_blocks, 0);
}

static void a_freed_block_is_given_out_again(void **state) {
    (void)state;
    test_host source;
    recycler r;
    test_host_open(&source);
    recycler_open(&r, &source.base);
    r.limit = LIMIT;
    for (size_t size = 9000; size < 9100; size++)
        host_free(&r.base, host_alloc(&r.base, size, 1));
    assert_int_equal(source.allocations, 1);
    assert_null(host_alloc(&r.base, SIZE_MAX, 1));
    recycler_empty(&r);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(blocks_keep_their_bytes_and_none_leaks),
                                       cmocka_unit_test(a_freed_block_is_given_out_again)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
