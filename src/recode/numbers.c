#include "recode/numbers.h"

#ifdef __linux__
#include <sys/mman.h>
#endif

enum { SHORT_LIST = 48, DIGIT_BITS = 8, DIGITS = 1 << DIGIT_BITS };

static void insertion_sort(uint32_t *items, size_t count) {
    for (size_t i = 1; i < count; i++) {
        uint32_t item = items[i];
        size_t j = i;
        for (; j > 0 && items[j - 1] > item; j--)
            items[j] = items[j - 1];
        items[j] = item;
    }
}

status numbers_sort(const host *h, numbers *list, numbers *spare) {
    size_t count = list->count;
    if (count <= SHORT_LIST) {
        insertion_sort(list->items, count);
        return STATUS_OK;
    }
    TRY(numbers_reserve(h, spare, count));
    uint32_t used_bits = 0;
    for (size_t i = 0; i < count; i++) {
        TRY(poll_at_turn(h, i));
        used_bits |= list->items[i];
    }
    for (unsigned shift = 0; shift < 32 && used_bits >> shift; shift += DIGIT_BITS) {
        size_t starts[DIGITS + 1] = {0};
        for (size_t i = 0; i < count; i++) {
            TRY(poll_at_turn(h, i));
            starts[(list->items[i] >> shift) % DIGITS + 1]++;
        }
        for (size_t digit = 1; digit < DIGITS; digit++)
            starts[digit] += starts[digit - 1];
        for (size_t i = 0; i < count; i++) {
            TRY(poll_at_turn(h, i));
            spare->items[starts[(list->items[i] >> shift) % DIGITS]++] = list->items[i];
        }
        numbers sorted = {spare->items, count, spare->capacity};
        *spare = *list;
        *list = sorted;
    }
    return STATUS_OK;
}

void numbers_free(const host *h, numbers *list) {
    host_free(h, list->items);
    *list = (numbers){0};
}

void *alloc_scattered(const host *h, size_t count, size_t size) {
    char *block = host_alloc(h, count, size);
#ifdef MADV_HUGEPAGE
    enum { HUGE_PAGE = 2 << 20 };
    size_t lead = -(uintptr_t)block % HUGE_PAGE;
    if (block && count * size >= lead + HUGE_PAGE) /* only advice: a refusal changes nothing */
        madvise(block + lead, (count * size - lead) / HUGE_PAGE * HUGE_PAGE, MADV_HUGEPAGE);
#endif
    return block;
}
