/* Runs a fuzz target without libFuzzer: on each file that is named, and on seeded changes of it. */
#include <stdio.h>
#include <stdlib.h>

#include "../../unit/support/support.h"
#include "harness.h"

enum { LONGEST_INPUT = 1 << 16, CHANGES_PER_FILE = 40 };

static void run(span input, uint64_t *seed, unsigned changes) {
    uint8_t *copy = exact_copy(input);
    for (uint32_t length = (uint32_t)input.length; length > 0 && changes > 0; changes--)
        copy[random_below(seed, length)] ^= (uint8_t)(1U << random_below(seed, 8));
    LLVMFuzzerTestOneInput(copy, input.length);
    free(copy);
}

int main(int argc, char **argv) {
    static uint8_t bytes[LONGEST_INPUT];
    require(argc > 1);
    for (int i = 1; i < argc; i++) {
        FILE *file = fopen(argv[i], "rb");
        require(file);
        span input = {bytes, fread(bytes, 1, sizeof bytes, file)};
        require(feof(file) && fclose(file) == 0);
        uint64_t seed = input.length;
        run(input, &seed, 0);
        for (unsigned round = 0; round < test_rounds(CHANGES_PER_FILE); round++)
            run(input, &seed, 1 + round % 4);
    }
    printf("%s: %d inputs passed\n", argv[0], argc - 1);
    return 0;
}
