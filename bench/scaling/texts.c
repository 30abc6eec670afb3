#include "texts.h"

#include <string.h>

#include "base/hash.h"

enum { MEAN_RUN = 1000, BYTES_PER_CHANGE = 2000 };

static void write_periodic(const text_kind *kind, span english, uint8_t *text, size_t length) {
    (void)english;
    for (size_t i = 0, period = strlen(kind->unit); i < length; i++)
        text[i] = (uint8_t)kind->unit[i % period];
}

static void write_fibonacci(const text_kind *kind, span english, uint8_t *text, size_t length) {
    (void)kind, (void)english;
    for (size_t i = 0, shorter = 1, longer = 2; i < length; i++) {
        if (i == shorter + longer) {
            shorter = longer;
            longer = i;
        }
        text[i] = i < 2 ? (uint8_t)('a' + i) : text[i - longer];
    }
}

static void write_runs(const text_kind *kind, span english, uint8_t *text, size_t length) {
    (void)kind, (void)english;
    for (size_t i = 0; i < length; i++)
        text[i] = hash_pair(0, i) % MEAN_RUN ? 'a' : (uint8_t)('b' + i % 20);
}

static void write_copies(const text_kind *kind, span english, uint8_t *text, size_t length) {
    for (size_t i = 0; i < length; i++)
        text[i] = english.bytes[i % (length / kind->copies) % english.length];
}

static void write_near_copies(const text_kind *kind, span english, uint8_t *text, size_t length) {
    write_copies(kind, english, text, length);
    for (size_t i = 0; i < length; i++)
        if (hash_pair(0, i) % BYTES_PER_CHANGE == 0)
            text[i] = (uint8_t)('a' + i % 26);
}

const text_kind text_kinds[] = {
    {"English", write_copies, .copies = 1, .row_bytes = 200},
    {"Equal rows", write_periodic, .unit = "one line like others", .row_bytes = 20},
    {"One letter", write_periodic, .unit = "a"},
    {"One ß", write_periodic, .unit = "ß"},
    {"Period 5", write_periodic, .unit = "abaca"},
    {"Fibonacci", write_fibonacci, .row_bytes = 0},
    {"Runs", write_runs, .row_bytes = 0},
    {"Twice", write_copies, .copies = 2},
    {"Near copies", write_near_copies, .copies = 20},
    {0}};
