#include "search_rank.h"

#include <math.h>

static const double SATURATION = 1.2;    /* k1 */
static const double LENGTH_SHARE = 0.75; /* b */
static const double LEAST_WEIGHT = 1e-6; /* of a pattern that half the rows hold, or more */

static status describe(const host *h, const search *s, buffer *out) {
    uint64_t version = table_version(s->view.table);
    out->length = 0;
    TRY(buffer_append(h, out, &version, sizeof version));
    for (size_t i = 0; i < s->terms.count; i++) {
        const search_term *term = &s->terms.items[i];
        span bytes = term->pattern.bytes;
        const int64_t head[] = {term_is_sought(term), term->pattern.column, (int64_t)bytes.length};
        TRY(buffer_append(h, out, head, sizeof head));
        TRY(buffer_append(h, out, bytes.bytes, bytes.length));
        TRY(terms_poll(h, i));
    }
    return STATUS_OK;
}

static int weigh_terms(ranking *r, search *s) {
    table *t = s->view.table;
    int64_t rows = 0;
    uint64_t bytes = 0;
    int rc = table_count_rows(t, &rows);
    if (rc == SQLITE_OK)
        rc = table_status(t, index_text_bytes(s->index, &bytes));
    r->average_bytes = (double)MAX(bytes, 1) / (double)MAX(rows, 1);
    for (size_t i = 0; i < s->terms.count && rc == SQLITE_OK; i++) {
        if (!term_is_sought(&s->terms.items[i]))
            continue;
        uint64_t holding = 0;
        rc = search_count_rows(s, &s->terms.items[i].pattern, (uint64_t)rows / 2 + 1, &holding);
        double odds = ((double)rows - (double)holding + 0.5) / ((double)holding + 0.5);
        r->weights[i] = odds > 1 ? log(odds) : LEAST_WEIGHT;
    }
    return rc;
}

static int prepare(ranking *r, search *s) {
    table *t = s->view.table;
    const host *h = &t->host->base;
    int rc = table_read_again(t);
    if (rc != SQLITE_OK)
        return rc;
    status result = terms_fold(h, &s->terms, t->options.fold);
    if (result == STATUS_OK)
        result = describe(h, s, &r->next_subject);
    if (result == STATUS_OK)
        result = host_reserve(h, &r->weights, &r->weight_capacity, s->terms.count, sizeof(double));
    if (result != STATUS_OK || span_equal(buffer_span(&r->subject), buffer_span(&r->next_subject)))
        return table_status(t, result);
    r->subject.length = 0;
    rc = weigh_terms(r, s);
    if (rc == SQLITE_OK) {
        buffer subject = r->next_subject;
        r->next_subject = r->subject;
        r->subject = subject;
    }
    return rc;
}

static int score_row(const ranking *r, search *s, double *score) {
    size_t bytes;
    int rc = view_folded_bytes(&s->view, &bytes);
    double damping =
        SATURATION * (1 - LENGTH_SHARE + LENGTH_SHARE * (double)bytes / r->average_bytes);
    *score = 0;
    for (size_t i = 0; i < s->terms.count && rc == SQLITE_OK; i++) {
        if (!term_is_sought(&s->terms.items[i]))
            continue;
        size_t found;
        rc = view_count(&s->view, &s->terms.items[i], &found);
        *score += r->weights[i] * (double)found * (SATURATION + 1) / ((double)found + damping);
    }
    return rc;
}

static bool seeks_anything(const term_list *terms) {
    for (size_t i = 0; i < terms->count; i++)
        if (term_is_sought(&terms->items[i]))
            return true;
    return false;
}

int ranking_result(ranking *r, search *s, sqlite3_context *result) {
    if (!seeks_anything(&s->terms))
        return SQLITE_OK;
    int rc = r->is_current ? SQLITE_OK : prepare(r, s);
    if (rc != SQLITE_OK)
        return rc;
    r->is_current = true;
    rc = search_read_row(s);
    if (rc != SQLITE_ROW)
        return rc == SQLITE_DONE ? SQLITE_OK : rc;
    double score;
    rc = score_row(r, s, &score);
    if (rc == SQLITE_OK)
        sqlite3_result_double(result, -score);
    return rc;
}

void ranking_trim(const host *h, ranking *r, size_t kept_bytes) {
    if (r->subject.capacity + r->next_subject.capacity <= kept_bytes)
        return;
    buffer_free(h, &r->subject);
    buffer_free(h, &r->next_subject);
    host_free(h, r->weights);
    *r = (ranking){0};
}
