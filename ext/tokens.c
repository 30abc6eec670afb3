#include "tokens.h"

#include <string.h>

static int lower(char c) {
    return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}

static bool in_word(char c) {
    return (lower(c) >= 'a' && lower(c) <= 'z') || (c >= '0' && c <= '9') || c == '_' || c == '$' ||
           (unsigned char)c >= 0x80;
}

static const char *skip_blanks(const char *at) {
    for (;;) {
        at += strspn(at, " \t\n\f\r");
        if (at[0] == '-' && at[1] == '-') {
            at += strcspn(at, "\n");
        } else if (at[0] == '/' && at[1] == '*') {
            const char *end = strstr(at + 2, "*/");
            at = end ? end + 2 : at + strlen(at);
        } else {
            return at;
        }
    }
}

/* The byte after the closing quote, or NULL. */
static const char *skip_quoted(const char *start) {
    bool bracket = *start == '[';
    const char *end = strchr(start + 1, bracket ? ']' : *start);
    while (end && !bracket && end[1] == *start)
        end = strchr(end + 2, *start);
    return end ? end + 1 : NULL;
}

token token_next(const char **text) {
    const char *start = skip_blanks(*text), *end = start;
    token_kind kind = TOKEN_OTHER;
    if (!*start) {
        kind = TOKEN_END;
    } else if (in_word(*start)) {
        kind = TOKEN_WORD;
        while (in_word(*end))
            end++;
    } else if (strchr("\"'`[", *start)) {
        end = skip_quoted(start);
        if (end)
            kind = TOKEN_QUOTED;
        else
            end = start + strlen(start);
    } else {
        end++;
    }
    *text = end;
    return (token){kind, start, (size_t)(end - start)};
}

bool token_is(token t, const char *text) {
    size_t i = 0;
    while (i < t.length && lower(t.start[i]) == lower(text[i]))
        i++;
    return i == t.length && !text[i];
}

char *token_name(const host *h, token t) {
    char *name = host_alloc(h, t.length + 1, 1), *out = name;
    if (!name)
        return NULL;
    size_t quotes = t.kind == TOKEN_QUOTED;
    for (size_t i = quotes; i + quotes < t.length; i++) {
        *out++ = t.start[i];
        if (quotes && t.start[0] != '[' && t.start[i] == t.start[0])
            i++;
    }
    *out = '\0';
    return name;
}

bool names_equal(const char *a, const char *b) {
    while (*a && lower(*a) == lower(*b))
        a++, b++;
    return *a == *b;
}
