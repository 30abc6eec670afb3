/* Shared by the unit tests: cmocka, a seeded generator, and a host that can fail on demand. */
#ifndef DYNSA_TESTS_SUPPORT_H
#define DYNSA_TESTS_SUPPORT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/buffer.h"

#define assert_ok(call) assert_int_equal((call), STATUS_OK)

/* A number below `bound`; `*seed` is the generator's whole state. */
uint32_t random_below(uint64_t *seed, uint32_t bound);

/* Random text over the first `letters` letters from 'a', or over all bytes when that is 256. */
void random_text(uint64_t *seed, uint8_t *text, size_t length, unsigned letters);

span span_of(const char *text);

/* `quick`, or `quick` times $DYNSA_SOAK where that is set. */
unsigned test_rounds(unsigned quick);

/* Counts blocks, and fails allocation number `fail_at` and poll number `interrupt_at` (from 1;
 * 0 for never). */
typedef struct test_host {
    host base;
    size_t live_blocks, allocations, fail_at;
    size_t polls, interrupt_at;
    size_t largest; /* of the sizes asked for */
} test_host;

void test_host_open(test_host *h);

#endif
