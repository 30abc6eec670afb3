/* Shared by the fuzz targets. A target takes any bytes, and aborts if the library misbehaves. */
#ifndef DYNSA_TESTS_FUZZ_HARNESS_H
#define DYNSA_TESTS_FUZZ_HARNESS_H

#include "base/buffer.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);

#define require(condition) ((condition) ? (void)0 : fuzz_fail(__FILE__, __LINE__, #condition))
#define require_ok(call) require((call) == STATUS_OK)
_Noreturn void fuzz_fail(const char *file, int line, const char *condition);

/* Aborts when it is asked for more than a small input can need. */
extern const host fuzz_host;
void require_no_leak(void);

/* These take from the front of `*input`. Past its end come zeros and empty lines. */
uint8_t take_byte(span *input);
span take_line(span *input);

/* A copy for free(), in a block that ends with it, so that a sanitizer sees any read past it. */
uint8_t *exact_copy(span text);
char *string_copy(span text); /* the same with a NUL */

#endif
