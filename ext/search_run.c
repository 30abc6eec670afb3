#include "search_run.h"

#include <math.h>

#include "base/item_sort.h"

/* Costs, in ns. */
enum {
    COST_SEARCH = 2000,   /* finding a pattern's range in the trees */
    COST_OCCURRENCE = 30, /* listing one, and adding its row to a set */
    COST_ROW = 1000,      /* reading a row by id */
    COST_SCANNED_ROW = 300,
    BYTES_PER_NS = 2 /* reading, folding and scanning text */
};

enum {
    /* Where testing all candidates would cost more than a list, testing still gets this share of
     * the list's cost, in case the query wants only its first rows. */
    TRIAL_SHARE = 8,
    TRIAL_HITS = 4, /* a trial scan must promise this many rows */
    FEW_ROWS = 256, /* so many are sorted without a look at the alternatives */
    BATCH_GROWTH = 3,
    ROWS_PER_POLL = 8192
};

/* A term, or the alternatives of an IN. */
typedef struct clause {
    const search_term *terms;
    size_t count;
    uint64_t occurrences;
    double budget; /* what may still be spent on testing text, before the rows are listed */
    bool is_listed;
    id_set rows;
} clause;

static const host *host_of(const search *s) {
    return &s->view.table->host->base;
}

static int code_of(const search *s, status result) {
    return result == STATUS_OK ? SQLITE_OK : table_status(s->view.table, result);
}

static status count_work(search *s, size_t rows) {
    s->unpolled += (unsigned)MIN(rows, ROWS_PER_POLL);
    if (s->unpolled < ROWS_PER_POLL)
        return STATUS_OK;
    s->unpolled = 0;
    return host_poll(host_of(s));
}

/* ---- Lists from the index ---- */

static status start_listing(search *s, index_cursor **cursor, const index_pattern *pattern) {
    if (!*cursor)
        TRY(index_cursor_open(s->index, cursor));
    return index_cursor_start(*cursor, pattern);
}

/* Adds the cursor's rows until it ends, or the set has more than `enough`. */
static status gather(search *s, index_cursor *cursor, size_t enough, id_set *set) {
    const int64_t *rows;
    size_t count;
    do {
        TRY(index_cursor_next(cursor, &rows, &count));
        TRY(id_set_add(host_of(s), set, rows, count));
        TRY(count_work(s, count + 1));
    } while (count > 0 && set->count <= enough);
    return STATUS_OK;
}

static status list_clause(search *s, const clause *c, id_set *set) {
    size_t distinct = 0;
    id_set_clear(host_of(s), set, SIZE_MAX);
    for (size_t i = 0; i < c->count; i++) {
        TRY(start_listing(s, &s->helper, &c->terms[i].pattern));
        TRY(gather(s, s->helper, SIZE_MAX, set));
        /* Sorting whenever the set has doubled keeps repeats from piling up. */
        if (i + 1 == c->count || set->count > 2 * distinct) {
            TRY(id_set_sort(host_of(s), set));
            distinct = set->count;
        }
    }
    return STATUS_OK;
}

static status count_rows(search *s, const index_pattern *pattern, uint64_t enough, uint64_t *rows) {
    TRY(start_listing(s, &s->helper, pattern));
    const int64_t *ids;
    size_t count;
    *rows = 0;
    do {
        TRY(index_cursor_next(s->helper, &ids, &count));
        TRY(count_work(s, count + 1));
        *rows += count;
    } while (count > 0 && *rows < enough);
    return STATUS_OK;
}

int search_count_rows(search *s, const index_pattern *pattern, uint64_t enough, uint64_t *rows) {
    return code_of(s, count_rows(s, pattern, enough, rows));
}

/* ---- Choosing how to run ---- */

static status make_clauses(search *s) {
    size_t old_capacity = s->clause_capacity;
    TRY(host_reserve(host_of(s), &s->clauses, &s->clause_capacity, s->terms.count, sizeof(clause)));
    for (size_t i = old_capacity; i < s->clause_capacity; i++)
        s->clauses[i] = (clause){0};
    for (size_t i = 0; i < s->terms.count; i++) {
        const search_term *term = &s->terms.items[i];
        if (term->group && i > 0 && term[-1].group == term->group) {
            s->clauses[s->clause_count - 1].count++;
            continue;
        }
        clause *c = &s->clauses[s->clause_count++];
        *c = (clause){.terms = term, .count = 1, .budget = INFINITY, .rows = c->rows};
    }
    return STATUS_OK;
}

static double cost_of_listing(const clause *c) {
    return (double)c->count * COST_SEARCH + (double)c->occurrences * COST_OCCURRENCE;
}

/* Returns about how many rows there are. */
static double measure_rows(search *s) {
    index_summary summary = index_summarize(s->index);
    double rows = (double)summary.records / s->view.table->options.column_count + 1;
    s->row_cost = COST_ROW + (double)summary.text_bytes / rows / BYTES_PER_NS;
    return rows;
}

static int compare_clauses(const void *left, const void *right) {
    const clause *a = left, *b = right;
    if (a->terms->excluded != b->terms->excluded)
        return a->terms->excluded ? 1 : -1;
    if (a->occurrences != b->occurrences)
        return a->occurrences < b->occurrences ? -1 : 1;
    return a->terms < b->terms ? -1 : 1;
}

/* Orders the clauses from the rarest. It stops at a required one with no rows, which then leads. */
static status estimate_clauses(search *s) {
    for (size_t i = 0; i < s->clause_count; i++) {
        clause *c = &s->clauses[i];
        for (size_t j = 0; j < c->count; j++) {
            uint64_t occurrences;
            TRY(index_estimate(s->index, &c->terms[j].pattern, &occurrences));
            TRY(count_work(s, COST_SEARCH / COST_OCCURRENCE));
            c->occurrences += occurrences;
        }
        if (c->occurrences == 0 && !c->terms->excluded) {
            s->scope = (search_scope){.first = 1, .last = 0};
            return STATUS_OK;
        }
    }
    return item_sort(host_of(s), s->clauses, s->clause_count, sizeof *s->clauses, compare_clauses);
}

static void set_budgets(search *s, double candidates) {
    for (size_t i = 0; i < s->clause_count; i++) {
        clause *c = &s->clauses[i];
        double listing = cost_of_listing(c);
        c->budget = candidates * s->row_cost > listing ? listing / TRIAL_SHARE : listing;
    }
}

static bool is_bounded(const search_scope *scope) {
    return scope->first != INT64_MIN || scope->last != INT64_MAX;
}

/* Whether scanning the table will likely yield the first rows, or cover the whole scope, in a small
 * share of the time that the leader's list takes. */
static bool is_worth_a_trial(search *s, double rows) {
    const clause *leader = &s->clauses[0];
    double scope_rows = (double)s->scope.last - (double)s->scope.first + 1;
    double rows_needed = TRIAL_HITS * MAX(rows / (double)leader->occurrences, 1);
    rows_needed = !order_is_strict(s->scope.order) ? scope_rows : MIN(rows_needed, scope_rows);
    s->trial_budget = cost_of_listing(leader) / TRIAL_SHARE;
    return rows_needed * (s->row_cost - COST_ROW + COST_SCANNED_ROW) < s->trial_budget;
}

/* ---- Sources of candidates ---- */

static void hold(search *s, const int64_t *ids, size_t count) {
    s->at = count ? ids : &s->scanned_id;
    s->end = s->at + count;
    bool sure = s->settled_clauses == s->clause_count && !is_bounded(&s->scope);
    s->sure_end = sure ? s->end : s->at;
}

/* After a move of the view, which gave `rc`. */
static int hold_row_in_view(search *s, int rc) {
    s->scanned_id = s->view.id;
    hold(s, &s->scanned_id, rc == SQLITE_ROW);
    if (rc != SQLITE_ROW)
        s->source = SOURCE_SPENT;
    return rc == SQLITE_ROW || rc == SQLITE_DONE ? SQLITE_OK : rc;
}

static int start_scan(search *s, candidate_source source) {
    const search_scope *scope = &s->scope;
    s->source = source;
    return hold_row_in_view(
        s, view_scan(&s->view, scope->first, scope->last, scope->order == ORDER_DESCENDING));
}

static void hold_sorted(search *s) {
    if (s->scope.order == ORDER_DESCENDING)
        id_set_reverse(&s->sorted);
    s->source = SOURCE_SPENT;
    s->settled_clauses = 1;
    hold(s, s->sorted.ids, s->sorted.count);
}

static status start_leader(search *s) {
    const clause *leader = &s->clauses[0];
    if (order_is_strict(s->scope.order) || leader->count > 1) {
        TRY(list_clause(s, leader, &s->sorted));
        hold_sorted(s);
        return STATUS_OK;
    }
    s->source = SOURCE_INDEX;
    s->rows_taken = 0;
    s->settled_clauses = 1;
    return start_listing(s, &s->leader, &leader->terms->pattern);
}

/* Saves the estimate where one term in order turns out to have few rows. */
static status start_if_few(search *s, bool *started) {
    TRY(start_listing(s, &s->helper, &s->terms.items->pattern));
    TRY(gather(s, s->helper, FEW_ROWS, &s->sorted));
    *started = s->sorted.count <= FEW_ROWS;
    if (*started) {
        TRY(id_set_sort(host_of(s), &s->sorted));
        hold_sorted(s);
    }
    return STATUS_OK;
}

static int start_from_index(search *s) {
    if (s->terms.count == 1 && !order_is_strict(s->scope.order) && !is_bounded(&s->scope))
        return code_of(s, start_leader(s));
    bool started = false;
    status result = STATUS_OK;
    if (s->terms.count == 1 && order_is_strict(s->scope.order))
        result = start_if_few(s, &started);
    if (result == STATUS_OK && !started)
        result = estimate_clauses(s);
    if (result != STATUS_OK || started || s->scope.first > s->scope.last)
        return code_of(s, result);
    double rows = measure_rows(s);
    set_budgets(s, MIN((double)s->clauses[0].occurrences, rows));
    if (is_worth_a_trial(s, rows))
        return start_scan(s, SOURCE_TRIAL_SCAN);
    return code_of(s, start_leader(s));
}

static int start_look_up(search *s, sqlite3_value *key) {
    if (s->clause_count > 0) {
        measure_rows(s);
        if (s->row_cost > COST_ROW + 2 * COST_SEARCH) {
            int rc = code_of(s, estimate_clauses(s));
            if (rc != SQLITE_OK || s->scope.first > s->scope.last)
                return rc;
            set_budgets(s, 1);
            /* A rare pattern's list spares reading a long row, and shows that it exists. */
            if (!key && cost_of_listing(s->clauses) < s->row_cost)
                return code_of(s, start_leader(s));
        }
    }
    return hold_row_in_view(s, key ? view_seek_key(&s->view, key)
                                   : view_seek(&s->view, s->scope.first));
}

/* Leaves the rest of the scope to the index. */
static int end_trial(search *s) {
    search_scope *scope = &s->scope;
    bool descending = scope->order == ORDER_DESCENDING;
    s->source = SOURCE_SPENT;
    if (s->scanned_id == (descending ? scope->first : scope->last))
        return SQLITE_OK;
    if (descending)
        scope->last = s->scanned_id - 1;
    else
        scope->first = s->scanned_id + 1;
    int rc = table_read_again(s->view.table);
    return rc == SQLITE_OK ? code_of(s, start_leader(s)) : rc;
}

/* Reading rows in the order of their ids is twice as fast as in the index's. So where rows are
 * read, a batch is sorted, and grows with the number of rows that the query has taken so far. */
static status fetch_batch(search *s) {
    const int64_t *ids;
    size_t count;
    if (s->rows_taken > 0 && (s->view.reader || s->scope.order == ORDER_NEARBY)) {
        id_set_clear(host_of(s), &s->sorted, SIZE_MAX);
        TRY(gather(s, s->leader, BATCH_GROWTH * s->rows_taken, &s->sorted));
        TRY(id_set_sort(host_of(s), &s->sorted));
        ids = s->sorted.ids;
        count = s->sorted.count;
    } else {
        TRY(index_cursor_next(s->leader, &ids, &count));
    }
    s->rows_taken += count;
    hold(s, ids, count);
    if (count == 0)
        s->source = SOURCE_SPENT;
    return STATUS_OK;
}

static int take_batch(search *s) {
    int rc = search_is_stale(s) ? table_read_again(s->view.table) : SQLITE_OK;
    return rc == SQLITE_OK ? code_of(s, fetch_batch(s)) : rc;
}

static int take_candidates(search *s) {
    if (s->source == SOURCE_INDEX)
        return take_batch(s);
    if (s->source == SOURCE_TRIAL_SCAN) {
        s->trial_budget -= s->row_cost - COST_ROW + COST_SCANNED_ROW;
        if (s->trial_budget < 0)
            return end_trial(s);
    }
    return hold_row_in_view(s, view_next(&s->view));
}

/* ---- Testing candidates: SQLITE_ROW if one passes, SQLITE_DONE if not, or an error ---- */

static int test_text(search *s, const clause *c, int64_t id) {
    if (c->terms->pattern.kind != PATTERN_MATCH)
        return SQLITE_ROW;
    int rc = view_seek(&s->view, id);
    if (rc != SQLITE_ROW)
        return rc;
    bool holds = false;
    rc = code_of(s, terms_fold(host_of(s), &s->terms, s->view.table->options.fold));
    for (size_t i = 0; i < c->count && rc == SQLITE_OK && !holds; i++)
        rc = view_holds(&s->view, &c->terms[i], &holds);
    if (rc != SQLITE_OK)
        return rc;
    return holds != c->terms->excluded ? SQLITE_ROW : SQLITE_DONE;
}

static int test_clause(search *s, clause *c, int64_t id) {
    if (!c->is_listed && c->budget >= s->row_cost) {
        uint64_t before = s->view.bytes_seen;
        int rc = test_text(s, c, id);
        /* Long rows match more often, so candidates may well be longer than the average. */
        double cost = (double)(s->view.bytes_seen - before) / BYTES_PER_NS;
        c->budget -= MAX(cost, s->row_cost);
        return rc;
    }
    if (!c->is_listed) {
        int rc = code_of(s, list_clause(s, c, &c->rows));
        if (rc != SQLITE_OK)
            return rc;
        c->is_listed = true;
    }
    return id_set_has(&c->rows, id) != c->terms->excluded ? SQLITE_ROW : SQLITE_DONE;
}

static int test_candidate(search *s, int64_t id) {
    if (id < s->scope.first || id > s->scope.last)
        return SQLITE_DONE;
    int rc = SQLITE_ROW;
    if (search_is_stale(s) || s->source == SOURCE_TRIAL_SCAN) {
        rc = view_seek(&s->view, id);
        for (size_t i = 0; i < s->clause_count && rc == SQLITE_ROW; i++)
            rc = test_text(s, &s->clauses[i], id);
        return rc;
    }
    for (size_t i = s->settled_clauses; i < s->clause_count && rc == SQLITE_ROW; i++)
        rc = test_clause(s, &s->clauses[i], id);
    return rc;
}

int search_settle(search *s) {
    int rc = SQLITE_OK;
    while (rc == SQLITE_OK && (s->at < s->end || s->source != SOURCE_SPENT)) {
        if (s->at == s->end) {
            rc = take_candidates(s);
            continue;
        }
        rc = test_candidate(s, *s->at);
        if (rc == SQLITE_ROW)
            return SQLITE_OK;
        if (rc == SQLITE_DONE)
            rc = code_of(s, count_work(s, 1));
        s->at++;
    }
    s->at = NULL;
    return rc;
}

int search_start(search *s, const search_scope *scope) {
    s->scope = *scope;
    s->changes = s->view.table->changes;
    s->changes_at_start = *s->changes;
    s->source = SOURCE_SPENT;
    hold(s, NULL, 0);
    int rc = code_of(s, make_clauses(s));
    if (rc == SQLITE_OK && scope->first <= scope->last) {
        if (scope->key || scope->first == scope->last)
            rc = start_look_up(s, scope->key);
        else
            rc = s->clause_count > 0 ? start_from_index(s) : start_scan(s, SOURCE_SCAN);
    }
    if (rc == SQLITE_OK)
        return search_settle(s);
    s->at = NULL;
    return rc;
}

int search_read_row(search *s) {
    int rc = view_seek(&s->view, *s->at);
    return rc == SQLITE_DONE && !search_is_stale(s) ? view_fail_missing(&s->view, *s->at) : rc;
}

void search_reset(search *s, size_t kept_bytes) {
    const host *h = host_of(s);
    /* Sorting moves the sets about, but only among the clauses in use. */
    for (size_t i = 0; i < s->clause_count; i++)
        id_set_clear(h, &s->clauses[i].rows, kept_bytes / s->clause_count);
    id_set_clear(h, &s->sorted, kept_bytes);
    terms_clear(h, &s->terms, kept_bytes);
    if (s->clause_capacity * sizeof(clause) > kept_bytes) {
        for (size_t i = 0; i < s->clause_capacity; i++)
            id_set_clear(h, &s->clauses[i].rows, 0);
        host_free(h, s->clauses);
        s->clauses = NULL;
        s->clause_capacity = 0;
    }
    s->clause_count = s->settled_clauses = 0;
    s->view.on_row = false;
    s->at = NULL;
}

void search_free(search *s) {
    search_reset(s, 0);
    view_release(&s->view, 0);
    if (s->leader)
        index_cursor_close(s->leader);
    if (s->helper)
        index_cursor_close(s->helper);
}
