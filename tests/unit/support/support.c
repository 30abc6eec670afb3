#include "support.h"

#include <stdlib.h>
#include <string.h>

uint32_t random_below(uint64_t *seed, uint32_t bound) {
    uint64_t mixed = *seed += 0x9e3779b97f4a7c15u;
    mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9u;
    mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111ebu;
    return (uint32_t)((mixed >> 32) * bound >> 32);
}

void random_text(uint64_t *seed, uint8_t *text, size_t length, unsigned letters) {
    for (size_t i = 0; i < length; i++)
        text[i] = (uint8_t)('a' + random_below(seed, letters));
}

span span_of(const char *text) {
    return (span){(const uint8_t *)text, strlen(text)};
}

unsigned test_rounds(unsigned quick) {
    const char *factor = getenv("DYNSA_SOAK");
    return factor ? quick * (unsigned)strtoul(factor, NULL, 10) : quick;
}

static void *counted_resize(void *context, void *block, size_t size) {
    test_host *h = context;
    h->largest = MAX(h->largest, size);
    if (++h->allocations == h->fail_at)
        return NULL;
    h->live_blocks += block == NULL;
    return realloc(block, size);
}

static void counted_release(void *context, void *block) {
    ((test_host *)context)->live_blocks--;
    free(block);
}

static bool counted_poll(void *context) {
    test_host *h = context;
    return ++h->polls >= h->interrupt_at && h->interrupt_at;
}

void test_host_open(test_host *h) {
    *h = (test_host){.base = {counted_resize, counted_release, counted_poll, h}};
}
