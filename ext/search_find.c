/* dynsa_count and dynsa_find.
 *
 * dynsa_find takes the occurrences from the suffix array, and reads a value only where folding may
 * have moved its positions. Where there are too many to hold, it lists the rows and scans them. */
#include "search_functions.h"

#include "search_run.h"
#include "text/offsets.h"
#include "text/scan.h"

enum { MOST_LOCATED = 1 << 20 };
enum { COLUMN_ID, COLUMN_COL, COLUMN_POS, COLUMN_LENGTH };

void count_function(sqlite3_context *context, int argc, sqlite3_value **argv) {
    (void)argc;
    table_lock lock;
    char *message;
    int rc = table_lock_open(sqlite3_user_data(context), argv[0], &lock, &message);
    if (rc != SQLITE_OK) {
        result_failure(context, message ? rc : SQLITE_NOMEM, "%s", message);
        sqlite3_free(message);
        return;
    }
    span pattern;
    uint64_t occurrences = 0;
    rc = table_pattern(lock.table, argv[1], &pattern);
    if (rc == SQLITE_OK)
        rc = table_status(lock.table, index_count(lock.index, pattern, &occurrences));
    if (rc == SQLITE_OK)
        sqlite3_result_int64(context, (sqlite3_int64)occurrences);
    else
        table_fail_result(lock.table, rc, context);
    table_lock_close(&lock);
}

typedef struct finder {
    table_lock lock;
    search search; /* holds the pattern and the view; runs only where rows are scanned */
    index_occurrence present;

    index_occurrence *located;
    size_t located_count, located_taken;
    uint64_t changes_at_start;

    bool is_scanning;
    bool has_scanner;
    scanner scanner;

    offset_map map; /* of the present occurrence's value, if `is_mapped` */
    bool is_mapped;
    bool has_range;
    text_range range;
} finder;

static const search_term *term_of(const finder *f) {
    return f->search.terms.items;
}

/* Maps the present row's column. SQLITE_DONE if nothing is indexed there. */
static int map_value(finder *f) {
    table *t = f->lock.table;
    index_value value;
    if (t->options.columns[f->present.column].unindexed)
        return SQLITE_DONE;
    int rc = view_value(&f->search.view, f->present.column, &value);
    if (rc != SQLITE_OK || value.kind == VALUE_NULL)
        return rc == SQLITE_OK ? SQLITE_DONE : rc;
    rc = table_status(t, offsets_load(&t->host->base, &f->map, t->options.fold, value.bytes,
                                      value.kind == VALUE_BLOB));
    f->is_mapped = rc == SQLITE_OK;
    return f->is_mapped ? SQLITE_ROW : rc;
}

/* Scans the rows from `first` to `last` that hold the pattern, in the order of their ids. */
static int start_scanning(finder *f, int64_t first, int64_t last) {
    f->is_scanning = true;
    f->present = (index_occurrence){0};
    f->search.view.on_row = false;
    return search_start(&f->search, &(search_scope){first, last, ORDER_ASCENDING, NULL});
}

static int start_scanner(finder *f) {
    f->present.row = *f->search.at;
    int rc = search_read_row(&f->search);
    if (rc == SQLITE_ROW)
        rc = map_value(f);
    f->has_scanner = rc == SQLITE_ROW;
    if (!f->has_scanner)
        return rc == SQLITE_DONE ? SQLITE_OK : rc;
    span pattern = f->map.is_blob ? term_of(f)->pattern.bytes : term_of(f)->folded;
    f->present.length = (uint32_t)pattern.length;
    f->scanner = scan_start(&f->lock.table->host->base, f->map.folded, pattern);
    return SQLITE_OK;
}

static int next_scanned(finder *f) {
    int rc = SQLITE_OK;
    while (rc == SQLITE_OK && f->search.at) {
        if (!f->has_scanner && (rc = start_scanner(f)) != SQLITE_OK)
            break;
        size_t offset = SCAN_NONE;
        status s = f->has_scanner ? scan_next(&f->scanner, &offset) : STATUS_OK;
        if (s != STATUS_OK)
            return table_status(f->lock.table, s);
        if (offset != SCAN_NONE) {
            f->present.offset = (uint32_t)offset;
            return SQLITE_ROW;
        }
        f->has_scanner = false;
        if (++f->present.column == f->lock.table->options.column_count) {
            f->present.column = 0;
            rc = search_next(&f->search);
        }
    }
    return rc == SQLITE_OK ? SQLITE_DONE : rc;
}

static int next_located(finder *f) {
    if (f->located_taken == f->located_count)
        return SQLITE_DONE;
    index_occurrence next = f->located[f->located_taken++];
    table *t = f->lock.table;
    bool is_new_row = next.row != f->present.row;
    if (is_new_row && *t->changes != f->changes_at_start) { /* the list may be out of date */
        int rc = table_read_again(t);
        if (rc == SQLITE_OK)
            rc = start_scanning(f, next.row, INT64_MAX);
        return rc == SQLITE_OK ? next_scanned(f) : rc;
    }
    if (is_new_row || next.column != f->present.column)
        f->is_mapped = false;
    f->present = next;
    return SQLITE_ROW;
}

static int find_next(table_call *call, void *state) {
    finder *f = state;
    f->has_range = false;
    int rc = f->is_scanning ? next_scanned(f) : next_located(f);
    if (rc == SQLITE_ROW || rc == SQLITE_DONE)
        return rc;
    return table_fail_vtab(f->lock.table, rc, call->vtab);
}

static status take_pattern(finder *f, span pattern, uint64_t *occurrences) {
    table *t = f->lock.table;
    term_list *terms = &f->search.terms;
    TRY(terms_add(&t->host->base, terms,
                  &(search_term){.pattern = {pattern, INDEX_ANY_COLUMN, PATTERN_MATCH}}));
    TRY(terms_finish(&t->host->base, terms));
    TRY(terms_fold(&t->host->base, terms, t->options.fold));
    return index_estimate(f->lock.index, &term_of(f)->pattern, occurrences);
}

static int start_finding(finder *f, sqlite3_value *argument, sqlite3_value *wanted_id) {
    table *t = f->lock.table;
    span pattern;
    uint64_t occurrences = 0;
    int rc = table_pattern(t, argument, &pattern);
    if (rc == SQLITE_OK && pattern.length > 0)
        rc = table_status(t, take_pattern(f, pattern, &occurrences));
    if (rc != SQLITE_OK || occurrences == 0)
        return rc;
    if (wanted_id && table_key_is_id(t) && sqlite3_value_type(wanted_id) == SQLITE_INTEGER)
        return start_scanning(f, sqlite3_value_int64(wanted_id), sqlite3_value_int64(wanted_id));
    if (occurrences > MOST_LOCATED)
        return start_scanning(f, INT64_MIN, INT64_MAX);
    f->changes_at_start = *t->changes;
    return table_status(t, index_locate(f->lock.index, pattern, &f->located, &f->located_count));
}

static int find_start(table_call *call, void *state) {
    finder *f = state;
    int rc = table_lock_open_for(call->vtab, call->user_data, call->arguments[0], &f->lock);
    if (rc != SQLITE_OK)
        return rc;
    f->search.view.table = f->lock.table;
    f->search.index = f->lock.index;
    rc = start_finding(f, call->arguments[1], call->lookups[COLUMN_ID]);
    return rc == SQLITE_OK ? rc : table_fail_vtab(f->lock.table, rc, call->vtab);
}

/* SQLITE_DONE if the value has gone since the occurrence was found. */
static int find_range(finder *f) {
    const index_occurrence *present = &f->present;
    if (!present->plain && !f->is_mapped) {
        int rc = view_seek(&f->search.view, present->row);
        if (rc == SQLITE_ROW)
            rc = map_value(f);
        if (rc == SQLITE_DONE && *f->lock.table->changes == f->changes_at_start)
            return view_fail_missing(&f->search.view, present->row);
        if (rc != SQLITE_ROW)
            return rc;
    }
    f->range = (text_range){.position = present->offset + 1, .characters = present->length};
    status s = present->plain
                   ? STATUS_OK
                   : offsets_locate(&f->map, present->offset, present->length, &f->range);
    f->has_range = s == STATUS_OK;
    return f->has_range ? SQLITE_OK : table_status(f->lock.table, s);
}

static int result_column(finder *f, sqlite3_context *result, int column) {
    if (column == COLUMN_ID)
        return view_result_key(&f->search.view, f->present.row, result);
    if (column == COLUMN_COL) {
        const char *name = f->lock.table->options.columns[f->present.column].name;
        sqlite3_result_text(result, name, -1, SQLITE_TRANSIENT);
        return SQLITE_OK;
    }
    int rc = f->has_range ? SQLITE_OK : find_range(f);
    if (rc == SQLITE_OK)
        sqlite3_result_int64(
            result, (int64_t)(column == COLUMN_POS ? f->range.position : f->range.characters));
    return rc == SQLITE_DONE ? SQLITE_OK : rc;
}

static int find_column(table_call *call, void *state, sqlite3_context *result, int column) {
    finder *f = state;
    int rc = result_column(f, result, column);
    return rc == SQLITE_OK ? rc : table_fail_vtab(f->lock.table, rc, call->vtab);
}

static void find_finish(table_call *call, void *state) {
    (void)call;
    finder *f = state;
    if (!f->lock.table)
        return;
    const host *h = &f->lock.table->host->base;
    offsets_free(h, &f->map);
    host_free(h, f->located);
    search_free(&f->search);
    table_lock_close(&f->lock);
}

const table_function find_function = {
    .name = "dynsa_find",
    .usage = "dynsa_find(index, pattern)",
    .schema = "CREATE TABLE x(id, col TEXT, pos INTEGER, length INTEGER, "
              "arg_index HIDDEN, arg_pattern HIDDEN)",
    .result_count = 4,
    .argument_count = 2,
    .required_count = 2,
    .lookup_columns = 1 << COLUMN_ID,
    .state_size = sizeof(finder),
    .start = find_start,
    .next = find_next,
    .column = find_column,
    .finish = find_finish,
};
