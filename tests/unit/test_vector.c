#include "base/cpu.h"
#include "support/support.h"
#include "tree/vector.h"

enum { MOST = 80 };

static void check_shorts(uint64_t *seed, size_t count) {
    uint16_t values[MOST], wanted = (uint16_t)random_below(seed, 1 << 16);
    uint32_t rarity = 1 + random_below(seed, MOST), equal = 0;
    size_t first = count, last = 0;
    for (size_t i = 0; i < MOST; i++) {
        bool differs = random_below(seed, rarity) != 0;
        values[i] = differs ? (uint16_t)(wanted ^ 1 << random_below(seed, 16)) : wanted;
        if (i < count && !differs) {
            equal++;
            first = MIN(first, i);
            last = i + 1;
        }
    }
    assert_int_equal(vector_count_equal(values, count, wanted), equal);
    assert_int_equal(vector_find_first(values, count, wanted), first);
    assert_int_equal(vector_find_last(values, count, wanted), last);
}

static void check_words(uint64_t *seed, size_t count) {
    uint32_t values[VECTOR_PADDED(MOST)] = {0}, sums[MOST], first = random_below(seed, count + 1);
    uint32_t range = random_below(seed, 2) ? 8 : INT32_MAX;
    uint32_t bound = random_below(seed, range), amount = random_below(seed, UINT32_MAX);
    uint32_t at_most = 0, least = UINT32_MAX;
    for (size_t i = 0; i < MOST; i++)
        sums[i] = values[i] = random_below(seed, range);
    for (size_t i = 0; i < count; i++) {
        at_most += values[i] <= bound;
        least = MIN(least, values[i]);
        sums[i] += i >= first ? amount : 0;
    }
    assert_int_equal(vector_count_at_most(values, count, bound), at_most);
    assert_int_equal(vector_least(values, count), least);
    vector_add_from(values, count, first, amount);
    assert_memory_equal(values, sums, count * sizeof *sums);
}

static void both_paths_equal_a_loop_at_every_length(void **state) {
    (void)state;
    cpu_features found = cpu;
    print_message("The vector instructions are %s\n", found.vectors ? "on" : "off");
    uint64_t seed = 1;
    for (unsigned round = 0; round < test_rounds(200); round++) {
        cpu = round % 2 ? found : (cpu_features){0};
        for (size_t count = 0; count <= MOST; count++) {
            check_shorts(&seed, count);
            check_words(&seed, count);
        }
    }
    cpu = found;
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(both_paths_equal_a_loop_at_every_length)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
