#include "harness.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LARGEST_BLOCK = 16 << 20 };

static size_t live_blocks;

void fuzz_fail(const char *file, int line, const char *condition) {
    (void)fprintf(stderr, "%s:%d: failed: %s\n", file, line, condition);
    abort();
}

static void *capped_resize(void *context, void *block, size_t size) {
    (void)context;
    require(size <= LARGEST_BLOCK);
    live_blocks += block == NULL;
    return realloc(block, size);
}

static void capped_release(void *context, void *block) {
    (void)context;
    live_blocks--;
    free(block);
}

const host fuzz_host = {capped_resize, capped_release, NULL, NULL};

void require_no_leak(void) {
    require(live_blocks == 0);
}

uint8_t take_byte(span *input) {
    if (input->length == 0)
        return 0;
    input->length--;
    return *input->bytes++;
}

span take_line(span *input) {
    span line = {input->bytes, 0};
    while (input->length > 0 && take_byte(input) != '\n')
        line.length++;
    return line;
}

static void *padded_copy(span text, size_t zeros) {
    uint8_t *copy = calloc(MAX(text.length + zeros, 1), 1);
    require(copy);
    return text.length ? memcpy(copy, text.bytes, text.length) : copy;
}

uint8_t *exact_copy(span text) {
    return padded_copy(text, 0);
}

char *string_copy(span text) {
    return padded_copy(text, 1);
}
