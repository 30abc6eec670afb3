/* The passes of src/text, on a host that never interrupts, as functions that return their result.
 */
#ifndef DYNSA_TESTS_PLAIN_TEXT_H
#define DYNSA_TESTS_PLAIN_TEXT_H

#include "text/offsets.h"
#include "text/scan.h"
#include "text/search_box.h"
#include "text/utf8.h"

static inline utf8_extent extent_of(span text, size_t characters) {
    utf8_extent extent = {0};
    utf8_pass(&system_host, text, characters, &extent);
    return extent;
}

static inline size_t count_characters(span text) {
    return extent_of(text, SIZE_MAX).characters;
}

static inline size_t skip_characters(span text, size_t characters) {
    return extent_of(text, characters).bytes;
}

static inline bool is_utf8(span text) {
    bool is_valid = false;
    utf8_validate(&system_host, text, &is_valid);
    return is_valid;
}

static inline size_t first_match(span text, span pattern) {
    size_t found = SCAN_NONE;
    scan_find(&system_host, text, pattern, &found);
    return found;
}

static inline size_t count_matches(span text, span pattern) {
    size_t count = SIZE_MAX;
    scan_count(&system_host, text, pattern, &count);
    return count;
}

static inline size_t next_match(scanner *s) {
    size_t found = SCAN_NONE;
    scan_next(s, &found);
    return found;
}

static inline text_range range_of(offset_map *map, size_t offset, size_t length) {
    text_range range = {0};
    offsets_locate(map, offset, length, &range);
    return range;
}

static inline bool next_part(span *input, search_part *part) {
    return search_box_next(&system_host, input, part) == STATUS_OK && part->text.length > 0;
}

#endif
