#include "text/search_box.h"

#include <string.h>

#include "base/long_bytes.h"
#include "text/utf8.h"

/* The length of the character at `at` if it has Unicode's White_Space property, or else 0. */
static size_t space_at(span text, size_t at) {
    uint32_t code;
    size_t length = utf8_decode(text, at, &code);
    bool is_space = code == ' ' || (code >= '\t' && code <= '\r') || code == 0x85 || code == 0xA0 ||
                    code == 0x1680 || (code >= 0x2000 && code <= 0x200A) || code == 0x2028 ||
                    code == 0x2029 || code == 0x202F || code == 0x205F || code == 0x3000;
    return is_space ? length : 0;
}

static bool word_ends_at(span text, size_t at) {
    return at == text.length || space_at(text, at) > 0;
}

/* Reads the part at the front, where there is no space. */
static status read_part(const host *h, span input, search_part *part, size_t *end) {
    part->excluded = input.bytes[0] == '-' && !word_ends_at(input, 1);
    size_t at = part->excluded ? 1 : 0;
    const uint8_t *start = input.bytes + at;
    const uint8_t *closing = *start == '"' ? memchr(start + 1, '"', input.length - at - 1) : NULL;
    if (closing) {
        part->text = (span){start + 1, (size_t)(closing - start) - 1};
        *end = at + part->text.length + 2;
        return STATUS_OK;
    }
    for (*end = at + 1; !word_ends_at(input, *end); ++*end)
        TRY(poll_between(h, *end, *end + 1));
    part->text = (span){start, *end - at};
    return STATUS_OK;
}

status search_box_next(const host *h, span *input, search_part *part) {
    for (*part = (search_part){0}; input->length > 0 && part->text.length == 0;) {
        size_t taken = space_at(*input, 0);
        if (taken == 0)
            TRY(read_part(h, *input, part, &taken));
        TRY(poll_between(h, input->length, input->length - taken));
        *input = (span){input->bytes + taken, input->length - taken};
    }
    return STATUS_OK;
}
