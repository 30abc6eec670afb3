/* Maximal repeats in whole characters.
 *
 * Byte order serves where all characters are bytes, or all are well-formed UTF-8. In a mixture, the
 * same bytes can be divided in two ways, and one character can be a prefix of another. Then the odd
 * ones (malformed, or BLOB bytes from 80 up) are escaped, and the text is sorted anew:
 *
 *   FF, then 80 + each half of each byte, then BF */
#include "base/long_bytes.h"
#include "index/whole_state.h"
#include "text/utf8.h"

enum { ESCAPE_START = 0xFF, ESCAPE_DIGIT = 0x80, ESCAPE_END = 0xBF };
enum { POLL_BYTES = 1 << 16, POLL_RECORDS = 1 << 12 };

struct repeats_cursor {
    const host *host;
    repeat_search *search;
    bool is_escaped;
    span text;
    buffer unescaped;
};

void repeats_release(whole_array *w) {
    flat_free(w->host, &w->repeats.flat);
    host_free(w->host, w->repeats.text.characters_before);
    host_free(w->host, w->repeats.text.groups);
    w->repeats = (struct repeat_state){0};
}

static status classify(const host *h, const batch *b, bool *multibyte, bool *odd) {
    *multibyte = *odd = false;
    for (size_t i = 0; i < b->count; i++) {
        span text = batch_text(b, i);
        bool is_blob = b->records[i].flags & RECORD_BLOB, is_ascii, is_valid = false;
        if (b->records[i].start % POLL_BYTES + text.length >= POLL_BYTES)
            TRY(host_poll(h));
        TRY(bytes_are_ascii(h, text, &is_ascii));
        if (is_ascii)
            continue;
        *multibyte |= !is_blob;
        if (!*odd && !is_blob)
            TRY(utf8_validate(h, text, &is_valid));
        *odd = !is_valid;
    }
    return STATUS_OK;
}

static status escape_character(const host *h, span character, buffer *out) {
    TRY(buffer_reserve(h, out, 2 * character.length + 2));
    out->bytes[out->length++] = ESCAPE_START;
    for (size_t i = 0; i < character.length; i++) {
        TRY(poll_between(h, i, i + 1));
        out->bytes[out->length++] = ESCAPE_DIGIT | character.bytes[i] >> 4;
        out->bytes[out->length++] = ESCAPE_DIGIT | (character.bytes[i] & 0xF);
    }
    out->bytes[out->length++] = ESCAPE_END;
    return STATUS_OK;
}

static status escape_text(const host *h, span text, bool is_blob, buffer *out) {
    size_t copied = 0;
    for (size_t at = 0, end; at < text.length; at = end) {
        uint32_t code;
        end = is_blob ? at + 1 : utf8_next(text, at);
        if (at / POLL_BYTES != end / POLL_BYTES)
            TRY(host_poll(h));
        span character = {text.bytes + at, end - at};
        if (utf8_decode(character, 0, &code) == character.length)
            continue;
        TRY(buffer_append(h, out, text.bytes + copied, at - copied));
        TRY(escape_character(h, character, out));
        copied = end;
        if (out->length > WHOLE_MAX_BYTES)
            return STATUS_TOO_BIG;
    }
    return buffer_append(h, out, text.bytes + copied, text.length - copied);
}

static status escape_records(const host *h, batch *b) {
    buffer escaped = {0};
    status s = buffer_reserve(h, &escaped, b->text.length);
    for (size_t i = 0; s == STATUS_OK && i < b->count; i++) {
        record *r = &b->records[i];
        size_t start = escaped.length;
        s = escape_text(h, batch_text(b, i), r->flags & RECORD_BLOB, &escaped);
        r->start = (uint32_t)start;
        r->length = (uint32_t)(escaped.length - start);
        if (s == STATUS_OK && start / POLL_BYTES != escaped.length / POLL_BYTES)
            s = host_poll(h);
    }
    buffer_free(h, &b->text);
    b->text = escaped;
    return s;
}

static status unescape(const host *h, span text, buffer *out) {
    out->length = 0;
    TRY(buffer_reserve(h, out, text.length));
    for (size_t at = 0; at < text.length; at++) {
        TRY(poll_between(h, out->length, out->length + 1));
        if (text.bytes[at] != ESCAPE_START) {
            out->bytes[out->length++] = text.bytes[at];
            continue;
        }
        for (at++; at + 1 < text.length && text.bytes[at] != ESCAPE_END; at += 2)
            out->bytes[out->length++] = (uint8_t)(text.bytes[at] << 4 | (text.bytes[at + 1] & 0xF));
    }
    return STATUS_OK;
}

/* A record's group is the number of its row's first record. */
static status group_by_row(const host *h, const batch *b, uint32_t **groups) {
    row_map rows = {0};
    *groups = host_alloc(h, b->count + 1, sizeof **groups);
    status s = *groups ? STATUS_OK : STATUS_NO_MEMORY;
    for (uint32_t i = 0; s == STATUS_OK && i < b->count; i++) {
        row_entry *entry;
        if ((s = row_map_add(h, &rows, b->records[i].row, &entry)) != STATUS_OK)
            break;
        entry->value = entry->value ? entry->value : i + 1;
        (*groups)[i] = entry->value - 1;
        s = (i + 1) % POLL_RECORDS ? STATUS_OK : host_poll(h);
    }
    row_map_free(h, &rows);
    return s;
}

static status prepare(whole_array *w) {
    struct repeat_state *s = &w->repeats;
    bool odd;
    TRY(whole_check(w));
    sa *tree = whole_only_tree(w);
    TRY(tree ? flat_load(tree, &s->flat) : whole_gather(w, &s->flat.records));
    TRY(classify(w->host, &s->flat.records, &s->text.multibyte, &odd));
    s->is_escaped = s->text.multibyte && odd;
    if (s->is_escaped)
        TRY(escape_records(w->host, &s->flat.records));
    if (s->is_escaped || !tree)
        TRY(whole_sort(w, &s->flat));
    s->text.flat = &s->flat;
    TRY(repeat_text_count(w->host, &s->text));
    return group_by_row(w->host, &s->flat.records, &s->text.groups);
}

status repeats_open(whole_array *w, uint32_t min_characters, repeats_cursor **out) {
    status s = w->repeats.text.flat ? STATUS_OK : prepare(w);
    if (s != STATUS_OK) {
        repeats_release(w);
        return s;
    }
    repeat_search *search;
    TRY(repeat_search_open(w->host, &w->repeats.text, min_characters, &search));
    repeats_cursor *c = host_alloc(w->host, 1, sizeof *c);
    if (!c) {
        repeat_search_close(search);
        return STATUS_NO_MEMORY;
    }
    *c = (repeats_cursor){.host = w->host, .search = search, .is_escaped = w->repeats.is_escaped};
    *out = c;
    return STATUS_OK;
}

void repeats_close(repeats_cursor *c) {
    if (!c)
        return;
    repeat_search_close(c->search);
    buffer_free(c->host, &c->unescaped);
    host_free(c->host, c);
}

status repeats_next(repeats_cursor *c, index_repeat *out) {
    repeat found;
    TRY(repeat_search_next(c->search, &found));
    c->text = found.text;
    *out = (index_repeat){found.characters, found.occurrences, found.groups, found.in_blobs_only};
    return STATUS_OK;
}

status repeats_text(repeats_cursor *c, span *out) {
    if (c->is_escaped)
        TRY(unescape(c->host, c->text, &c->unescaped));
    *out = c->is_escaped ? buffer_span(&c->unescaped) : c->text;
    return STATUS_OK;
}
