/* The integrity check, on trees opened anew, so that the cache cannot hide damage. */
#include "sa/check.h"
#include "index/state.h"
#include "sa/record_set.h"

typedef struct audit {
    text_index *ix;
    forest forest;
    row_reader read;
    void *context;
    index_report *report;
    batch text;
    uint32_t numbers[INDEX_MAX_COLUMNS];
} audit;

/* The row must lead to this record, and to no other in its column. */
static status check_unique(audit *a, const record *r) {
    unsigned same_column = 0;
    for (size_t i = 0; i < a->forest.count; i++) {
        uint32_t count;
        TRY(records_of_row(a->forest.trees[i], r->row, a->numbers, a->ix->columns, &count));
        for (record other; count > 0; same_column += other.column == r->column)
            TRY(records_get(a->forest.trees[i], a->numbers[--count], &other));
    }
    return same_column == 1 ? STATUS_OK : STATUS_CORRUPT;
}

static status check_record(audit *a, const record *r, span text) {
    const index_value *values;
    folded_value folded;
    a->report->problem = "a row is indexed twice, or cannot be found by its id";
    TRY(check_unique(a, r));
    if (overlay_hides(&a->ix->overlay, r->row))
        return STATUS_OK;
    a->report->problem = "the index holds text that the table does not";
    TRY(a->read(a->context, r->row, &values));
    if (!values || values[r->column].kind == VALUE_NULL)
        return STATUS_CORRUPT;
    TRY(index_fold(a->ix, r->row, r->column, &values[r->column], &folded));
    a->report->records++;
    return span_equal(text, folded.text) && r->flags == folded.record.flags &&
                   r->checksum == folded.record.checksum
               ? STATUS_OK
               : STATUS_CORRUPT;
}

static status check_tree(audit *a, sa *tree) {
    batch_clear(&a->text);
    TRY(sa_check(tree, &a->text, &a->report->blocks, &a->report->problem));
    for (uint32_t number = 0, i = 0; i < a->text.count; number++) {
        /* Searches meet masked records too. */
        a->report->problem = "a record is of a column that the index lacks";
        if (a->text.records[i].column >= a->ix->columns)
            return STATUS_CORRUPT;
        if (record_is_live(tree, number))
            TRY(check_record(a, &a->text.records[i], batch_text(&a->text, i)));
        i += !record_set_has(&tree->removed, number);
        if (number % 256 == 0)
            TRY(host_poll(a->ix->host));
    }
    return STATUS_OK;
}

status index_check(text_index *ix, row_reader read, void *context, index_report *report) {
    audit a = {.ix = ix, .read = read, .context = context, .report = report};
    *report = (index_report){.blocks = 1, .problem = "the list of trees is missing or damaged"};
    status s = forest_read(ix, &a.forest);
    for (size_t i = 0; s == STATUS_OK && i < a.forest.count; i++)
        s = check_tree(&a, a.forest.trees[i]);
    if (s != STATUS_CORRUPT)
        report->problem = NULL;
    forest_close(ix->host, &a.forest);
    batch_free(ix->host, &a.text);
    index_release_fold(ix);
    return s;
}
