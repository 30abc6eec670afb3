#include "search_terms.h"

#include <string.h>

#include "base/item_sort.h"
#include "base/long_bytes.h"
#include "text/search_box.h"

/* Until terms_finish(), a term has only its length: the buffer may still move. */
status terms_add(const host *h, term_list *terms, const search_term *term) {
    TRY(host_reserve(h, &terms->items, &terms->capacity, terms->count + 1, sizeof *term));
    TRY(buffer_append(h, &terms->bytes, term->pattern.bytes.bytes, term->pattern.bytes.length));
    terms->items[terms->count++] = *term;
    return STATUS_OK;
}

status terms_add_words(const host *h, term_list *terms, span input) {
    search_term term = {.pattern = {.column = INDEX_ANY_COLUMN, .kind = PATTERN_MATCH}};
    bool has_required = false;
    for (search_part part;;) {
        TRY(search_box_next(h, &input, &part));
        if (part.text.length == 0)
            break;
        term.pattern.bytes = part.text;
        term.excluded = part.excluded;
        has_required |= !part.excluded;
        TRY(terms_add(h, terms, &term));
    }
    /* With nothing required, the box stands for the empty pattern. */
    term.pattern.bytes.length = 0;
    term.excluded = false;
    return has_required ? STATUS_OK : terms_add(h, terms, &term);
}

status terms_add_runs(const host *h, term_list *terms, wildcard_syntax syntax, fold_mode mode,
                      int column, span pattern, buffer *run) {
    pattern_kind kind = syntax == WILDCARD_LIKE ? PATTERN_RUN_ANY_CASE : PATTERN_RUN;
    for (;;) {
        TRY(wildcard_next_run(h, syntax, mode, &pattern, run));
        if (run->length == 0)
            return STATUS_OK;
        TRY(terms_add(h, terms, &(search_term){.pattern = {buffer_span(run), column, kind}}));
    }
}

static int compare_terms(const void *left, const void *right) {
    const search_term *a = left, *b = right;
    const int64_t differences[] = {
        (int64_t)a->group - b->group, a->excluded - b->excluded,
        (int)a->pattern.kind - (int)b->pattern.kind, a->pattern.column - b->pattern.column,
        (int64_t)a->pattern.bytes.length - (int64_t)b->pattern.bytes.length};
    for (size_t i = 0; i < COUNT_OF(differences); i++)
        if (differences[i] != 0)
            return differences[i] < 0 ? -1 : 1;
    return memcmp(a->pattern.bytes.bytes, b->pattern.bytes.bytes, a->pattern.bytes.length);
}

status terms_finish(const host *h, term_list *terms) {
    const uint8_t *bytes = terms->bytes.bytes;
    for (size_t i = 0; i < terms->count; i++) {
        terms->items[i].pattern.bytes.bytes = bytes;
        bytes += terms->items[i].pattern.bytes.length;
        TRY(terms_poll(h, i));
    }
    if (terms->count < 2)
        return STATUS_OK;
    TRY(item_sort(h, terms->items, terms->count, sizeof *terms->items, compare_terms));
    size_t count = 1;
    for (size_t i = 1; i < terms->count; i++) {
        TRY(terms_poll(h, i));
        if (compare_terms(&terms->items[count - 1], &terms->items[i]) != 0)
            terms->items[count++] = terms->items[i];
    }
    terms->count = count;
    return STATUS_OK;
}

status terms_fold(const host *h, term_list *terms, fold_mode mode) {
    if (terms->is_folded)
        return STATUS_OK;
    buffer *folded = &terms->folded_bytes;
    folded->length = 0;
    TRY(buffer_reserve(h, folded, 0));
    for (size_t i = 0; i < terms->count; i++) {
        search_term *term = &terms->items[i];
        size_t start = folded->length;
        if (term->pattern.kind == PATTERN_MATCH)
            TRY(fold_append(h, mode, term->pattern.bytes, folded, NULL));
        term->folded.length = folded->length - start;
        TRY(terms_poll(h, i));
        TRY(poll_between(h, start, folded->length));
    }
    for (size_t i = 0, start = 0; i < terms->count; start += terms->items[i++].folded.length) {
        terms->items[i].folded.bytes = folded->bytes + start;
        TRY(terms_poll(h, i));
    }
    terms->is_folded = true;
    return STATUS_OK;
}

void terms_clear(const host *h, term_list *terms, size_t kept_bytes) {
    terms->count = terms->bytes.length = 0;
    terms->is_folded = false;
    size_t bytes = terms->capacity * sizeof *terms->items + terms->bytes.capacity +
                   terms->folded_bytes.capacity;
    if (bytes <= kept_bytes)
        return;
    host_free(h, terms->items);
    buffer_free(h, &terms->bytes);
    buffer_free(h, &terms->folded_bytes);
    *terms = (term_list){0};
}
