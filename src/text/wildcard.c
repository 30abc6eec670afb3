#include "text/wildcard.h"

#include "text/utf8.h"

static bool ends_at(span pattern, size_t at) {
    return at == pattern.length || pattern.bytes[at] == 0; /* SQLite stops at a NUL */
}

/* The end of the GLOB set whose bracket precedes `at`. A `]` that comes first is a member. */
static size_t skip_set(span pattern, size_t at) {
    if (!ends_at(pattern, at) && pattern.bytes[at] == '^')
        at++;
    if (!ends_at(pattern, at) && pattern.bytes[at] == ']')
        at++;
    while (!ends_at(pattern, at))
        if (pattern.bytes[at++] == ']')
            break;
    return at;
}

/* Whether this character of a pattern matches only itself, or its other ASCII case. */
static bool is_literal(wildcard_syntax syntax, span character) {
    uint32_t code;
    if (utf8_decode(character, 0, &code) != character.length)
        return false;
    /* SQLite reads these three as one. Some versions take U+0080 after a wildcard for a byte. */
    if ((code >= 0xFFFD && code <= 0xFFFF) || code == 0x80)
        return false;
    if (syntax == WILDCARD_LIKE)
        return code != '%' && code != '_';
    return code != '*' && code != '?' && code != '[';
}

status wildcard_next_run(const host *h, wildcard_syntax syntax, fold_mode mode, span *pattern,
                         buffer *run) {
    size_t at = 0;
    run->length = 0;
    while (!ends_at(*pattern, at)) {
        span character = {pattern->bytes + at, utf8_next(*pattern, at) - at};
        /* Each character is folded alone, as those of a regular value are. */
        if (is_literal(syntax, character))
            TRY(fold_append(h, mode, character, run, NULL));
        else if (run->length > 0)
            break;
        at += character.length;
        if (syntax == WILDCARD_GLOB && character.bytes[0] == '[')
            at = skip_set(*pattern, at);
    }
    if (at > 0)
        *pattern = (span){pattern->bytes + at, pattern->length - at};
    return STATUS_OK;
}
