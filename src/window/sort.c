#include "window/sort.h"

#include "base/induced_sort.h"
#include "base/suffix_sort.h"

/* libdivsufsort serves the middle lengths. Below them, its 65,536 buckets cost more than the sort;
 * above, it would keep an interrupt waiting. */
enum { TINY_LENGTH = 24, LIBRARY_FROM = 24 << 10, LIBRARY_UP_TO = 1 << 20 };

/* Nanoseconds, measured with the benchmark. Both sorters work mostly on the peaks of the text, and
 * place the other suffixes in a few passes. */
enum { BYTE_COST = 8, PEAK_COST = 170 };

enum { SAMPLES = 64, GROUP = 8 };

static void insertion_sort(span bytes, int32_t *order) {
    for (size_t count = 0; count < bytes.length; count++) {
        size_t start = bytes.length - 1 - count, slot = count;
        for (; slot > 0; slot--) {
            size_t a = start, b = (size_t)order[slot - 1];
            while (b < bytes.length && bytes.bytes[a] == bytes.bytes[b])
                a++, b++;
            if (b == bytes.length || bytes.bytes[a] > bytes.bytes[b])
                break;
            order[slot] = order[slot - 1];
        }
        order[slot] = (int32_t)start;
    }
}

status sort_stretch(const host *h, span text, size_t start, size_t length, int32_t *order) {
    if (length == 0)
        return STATUS_OK;
    span bytes = {text.bytes + start, length};
    if (length <= TINY_LENGTH)
        insertion_sort(bytes, order);
    else if (length >= LIBRARY_FROM && length <= LIBRARY_UP_TO)
        TRY(suffix_sort(bytes, order));
    else
        TRY(induced_sort(h, bytes, order));
    sort_displace(order, length, start);
    return STATUS_OK;
}

int64_t sort_cost(span bytes) {
    int64_t length = (int64_t)bytes.length, peaks = 0;
    if (length <= SAMPLES)
        return length * BYTE_COST;
    /* Multiples of the golden ratio spread evenly, and fall in step with no period of the text. */
    uint32_t fraction = 0;
    for (int i = 0; i < SAMPLES; i++, fraction += 0x9e3779b9u) {
        const uint8_t *b = bytes.bytes + ((uint64_t)fraction * (bytes.length - 2) >> 32);
        peaks += (b[0] < b[1]) & (b[1] >= b[2]);
    }
    return length * BYTE_COST + length * peaks * PEAK_COST / SAMPLES;
}

void sort_displace(int32_t *order, size_t length, size_t distance) {
    size_t done = 0;
    for (; done + GROUP <= length; done += GROUP) /* groups of fixed length get vectorised */
        for (size_t i = 0; i < GROUP; i++)
            order[done + i] += (int32_t)distance;
    for (; done < length; done++)
        order[done] += (int32_t)distance;
}
