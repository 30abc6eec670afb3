/* dynsa_suffixes: a range of ranks, or the ranks of one row's suffixes. */
#include <string.h>

#include "kept_index.h"

enum { COLUMN_RANK, COLUMN_ID, COLUMN_COL, COLUMN_POS, COLUMN_LCP, COLUMN_BWT, COLUMN_SUFFIX };
enum { LONGEST_COPIED = 1024, LONGEST_LOOKUP = 64 };

typedef struct suffix_rows {
    kept_index *kept;
    bool is_listed;
    rank_list list;
    uint32_t next, end; /* ranks, or places in the list */
    uint32_t rank;
    bool has_place;
    suffix_place place;
} suffix_rows;

/* Narrows first .. last by a term that SQLite tests again; so what is no number may be ignored. */
static void apply_bound(sqlite3_value *value, double *first, double *last) {
    int type = value ? value_numeric(value).type : SQLITE_TEXT;
    if (type != SQLITE_INTEGER && type != SQLITE_FLOAT && type != SQLITE_NULL)
        return;
    double number = sqlite3_value_double(value);
    if (first)
        *first = type == SQLITE_NULL ? UINT32_MAX : MAX(*first, number);
    if (last)
        *last = MIN(*last, number);
}

static int start_range(table_call *call, suffix_rows *rows) {
    double first = 1, last = INT32_MAX;
    apply_bound(call->lookups[COLUMN_RANK], &first, &last);
    apply_bound(call->lookups[TABLE_LOWER_BOUND], &first, NULL);
    apply_bound(call->lookups[TABLE_UPPER_BOUND], NULL, &last);
    if (first > last)
        return SQLITE_OK;
    status s = suffixes_prepare(rows->kept->array, last - first > LONGEST_LOOKUP, &rows->end);
    rows->next = (uint32_t)first - 1;
    rows->end = MIN(rows->end, (uint32_t)last);
    return kept_status(call, rows->kept, s);
}

/* INDEX_ANY_COLUMN unless the value is a column's exact name. */
static int column_named(const options *o, sqlite3_value *name) {
    const char *text = name ? (const char *)sqlite3_value_text(name) : NULL;
    for (int i = 0; text && i < o->column_count; i++)
        if (strcmp(o->columns[i].name, text) == 0)
            return i;
    return INDEX_ANY_COLUMN;
}

static int start_list(table_call *call, suffix_rows *rows) {
    kept_index *kept = rows->kept;
    double first = 1, last = INT32_MAX;
    int64_t row;
    apply_bound(call->lookups[COLUMN_POS], &first, &last);
    int rc = first > last ? SQLITE_DONE : kept_find_key(call, kept, call->lookups[COLUMN_ID], &row);
    if (rc != SQLITE_ROW)
        return rc == SQLITE_DONE ? SQLITE_OK : rc;
    int column = column_named(&kept->lock.table->options, call->lookups[COLUMN_COL]);
    status s = suffixes_ranks(kept->array, row, column,
                              first == last ? (uint32_t)first - 1 : ANY_OFFSET, &rows->list);
    if (s == STATUS_OK && rows->list.is_cut_short)
        return start_range(call, rows);
    rows->is_listed = true;
    rows->end = (uint32_t)rows->list.count;
    return kept_status(call, kept, s);
}

static int suffix_rows_start(table_call *call, void *state) {
    suffix_rows *rows = state;
    int rc = kept_open(call, suffixes_function.name, &rows->kept);
    if (rc != SQLITE_OK)
        return rc;
    return call->lookups[COLUMN_ID] && !call->lookups[COLUMN_RANK] ? start_list(call, rows)
                                                                   : start_range(call, rows);
}

static int suffix_rows_next(table_call *call, void *state) {
    suffix_rows *rows = state;
    if (rows->next >= rows->end)
        return SQLITE_DONE;
    rows->rank = rows->is_listed ? rows->list.ranks[rows->next] : rows->next;
    rows->next++;
    rows->has_place = false;
    call->rowid = rows->rank + 1;
    return SQLITE_ROW;
}

static status result_suffix(kept_index *kept, uint32_t rank, sqlite3_context *result) {
    suffix_text text;
    TRY(suffixes_text(kept->array, rank, &text));
    if (text.length <= LONGEST_COPIED) {
        sqlite3_result_blob64(result, text.whole.bytes + text.start, text.length, SQLITE_TRANSIENT);
        return STATUS_OK;
    }
    if (!kept->lent || kept->lent_edition != text.edition) {
        lent_text_release(kept->lent);
        kept->lent_edition = text.edition;
        TRY(lent_text_new(&kept->lock.table->host->base, text.whole, &kept->lent));
    }
    lent_text_result(kept->lent, text.start, text.length, result);
    return STATUS_OK;
}

static status result_of_rank(kept_index *kept, uint32_t rank, sqlite3_context *result, int column) {
    uint32_t lcp;
    int byte;
    if (column == COLUMN_SUFFIX)
        return result_suffix(kept, rank, result);
    if (column == COLUMN_LCP) {
        TRY(suffixes_lcp(kept->array, rank, &lcp));
        sqlite3_result_int64(result, lcp);
        return STATUS_OK;
    }
    TRY(suffixes_byte_before(kept->array, rank, &byte));
    if (byte != NO_BYTE)
        sqlite3_result_int(result, byte);
    return STATUS_OK;
}

static int suffix_rows_column(table_call *call, void *state, sqlite3_context *result, int column) {
    suffix_rows *rows = state;
    kept_index *kept = rows->kept;
    if (column == COLUMN_RANK) {
        sqlite3_result_int64(result, rows->rank + 1);
        return SQLITE_OK;
    }
    int rc = kept_catch_up(call, kept);
    if (rc == SQLITE_OK && column >= COLUMN_LCP)
        return kept_status(call, kept, result_of_rank(kept, rows->rank, result, column));
    if (rc == SQLITE_OK && !rows->has_place)
        rc = kept_status(call, kept, suffixes_place(kept->array, rows->rank, &rows->place));
    if (rc != SQLITE_OK)
        return rc;
    rows->has_place = true;
    if (column == COLUMN_ID)
        return kept_result_key(call, kept, rows->place.row, result);
    if (column == COLUMN_COL)
        kept_result_column_name(kept, rows->place.column, result);
    else
        sqlite3_result_int64(result, rows->place.offset + 1);
    return SQLITE_OK;
}

static void suffix_rows_finish(table_call *call, void *state) {
    suffix_rows *rows = state;
    host_free(&call->host.base, rows->list.ranks);
    kept_close(rows->kept);
}

static sqlite3_int64 estimate_rows(unsigned plan) {
    if (plan >> COLUMN_RANK & 1)
        return 1;
    if (plan >> COLUMN_ID & 1)
        return plan >> COLUMN_POS & 1 ? 1 : 1000;
    unsigned bounds = (plan >> TABLE_LOWER_BOUND & 1) + (plan >> TABLE_UPPER_BOUND & 1);
    return bounds == 2 ? 100 : 1000000 >> bounds;
}

const table_function suffixes_function = {
    .name = "dynsa_suffixes",
    .usage = "dynsa_suffixes(index)",
    .schema = "CREATE TABLE x(rank INTEGER, id, col TEXT, pos INTEGER, lcp INTEGER, bwt INTEGER, "
              "suffix BLOB, arg_index HIDDEN)",
    .result_count = 7,
    .argument_count = 1,
    .required_count = 1,
    .lookup_columns = 1 << COLUMN_RANK | 1 << COLUMN_ID | 1 << COLUMN_COL | 1 << COLUMN_POS,
    .first_column_ascends = true,
    .state_size = sizeof(suffix_rows),
    .start = suffix_rows_start,
    .next = suffix_rows_next,
    .column = suffix_rows_column,
    .finish = suffix_rows_finish,
    .estimate_rows = estimate_rows,
    .release_kept = kept_release_all,
};
