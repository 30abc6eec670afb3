/* A write, row by row: each stored record is kept, edited or masked, and new text is batched. */
#include "index/state.h"
#include "sa/change.h"
#include "sa/record_set.h"

enum { POLL_ROWS = 256, POLL_BYTES = 1 << 14, MAX_EDITORS_BYTES = 256 << 20 };

static void free_writer(text_index *ix) {
    writer *w = ix->writer;
    upkeep_abandon(ix);
    batch_free(ix->host, &w->added);
    host_free(ix->host, w->held);
    host_free(ix->host, w->numbers);
    buffer_free(&ix->scratch.base, &w->old_text);
    diff_free(ix->host, &w->edits);
    host_free(ix->host, w);
    index_release_fold(ix);
    ix->writer = NULL;
}

void index_write_abort(text_index *ix) {
    if (!ix->writer)
        return;
    free_writer(ix);
    forest_close(ix->host, &ix->forest);
    ix->loaded = false;
}

static status abort_on_failure(text_index *ix, status s) {
    if (s != STATUS_OK)
        index_write_abort(ix);
    return s;
}

static status start_afresh(text_index *ix) {
    forest_close(ix->host, &ix->forest);
    ix->forest.next_id = 1;
    ix->loaded = true;
    ix->manifest_hash = 0;
    return block_erase(&ix->store, 0, INT64_MAX);
}

status index_write_begin(text_index *ix, bool from_scratch) {
    index_write_abort(ix);
    if (!from_scratch)
        TRY(forest_ready(ix));
    writer *w = ix->writer = host_zalloc(ix->host, 1, sizeof *w);
    if (!w)
        return STATUS_NO_MEMORY;
    ix->generation++;
    w->from_scratch = from_scratch;
    w->held = host_zalloc(ix->host, ix->columns, sizeof *w->held);
    w->numbers = host_alloc(ix->host, ix->columns, sizeof *w->numbers);
    if (!w->held || !w->numbers)
        return abort_on_failure(ix, STATUS_NO_MEMORY);
    return abort_on_failure(ix, from_scratch ? start_afresh(ix) : STATUS_OK);
}

static status find_records(text_index *ix, int64_t row) {
    writer *w = ix->writer;
    memset(w->held, 0, ix->columns * sizeof *w->held);
    for (size_t i = 0; i < ix->forest.count; i++) {
        sa *tree = ix->forest.trees[i];
        uint32_t count;
        TRY(records_of_row(tree, row, w->numbers, ix->columns, &count));
        for (record r; count-- > 0;) {
            TRY(records_get(tree, w->numbers[count], &r));
            if (r.column >= ix->columns || w->held[r.column].tree)
                return STATUS_CORRUPT;
            w->held[r.column] = (held_record){tree, w->numbers[count]};
        }
    }
    return STATUS_OK;
}

static status write_value(text_index *ix, int64_t row, unsigned column, const index_value *value,
                          const index_value *hint) {
    writer *w = ix->writer;
    held_record held = w->held[column];
    folded_value folded;
    bool done = false;
    if (value)
        TRY(index_fold(ix, row, column, value, &folded));
    if (value && held.tree)
        TRY(update_record(ix, held, &folded, hint, &done));
    if (held.tree && !done) {
        record r;
        TRY(records_get(held.tree, held.number, &r));
        TRY(record_mask(held.tree, held.number, r.length));
    }
    if (!value || done)
        return STATUS_OK;
    size_t weight = weight_of(w->added.text.length + folded.text.length, w->added.count + 1);
    if (weight > ix->policy.tuning.shard_bytes)
        TRY(upkeep_place(ix, false));
    TRY(batch_add(ix->host, &w->added, folded.record, folded.text));
    return folded.text.length >= POLL_BYTES ? host_poll(ix->host) : STATUS_OK;
}

/* Each editor bounds itself, but several may be open. */
static status bound_editors(const forest *f) {
    size_t bytes = 0;
    for (size_t i = 0; i < f->count; i++)
        bytes += change_bytes(f->trees[i]);
    for (size_t i = 0; bytes > MAX_EDITORS_BYTES && i < f->count; i++)
        TRY(change_finish(f->trees[i]));
    return STATUS_OK;
}

static const index_value *value_at(const index_value *values, unsigned column) {
    return values && values[column].kind != VALUE_NULL ? &values[column] : NULL;
}

static status write_row(text_index *ix, int64_t row, const index_value *values,
                        const index_value *old_values) {
    if (!ix->writer->from_scratch) {
        TRY(bound_editors(&ix->forest));
        TRY(find_records(ix, row));
    }
    for (unsigned column = 0; column < ix->columns; column++)
        TRY(write_value(ix, row, column, value_at(values, column), value_at(old_values, column)));
    return ++ix->writer->rows % POLL_ROWS ? STATUS_OK : host_poll(ix->host);
}

status index_write_row(text_index *ix, int64_t row, const index_value *values,
                       const index_value *old_values) {
    return ix->writer ? abort_on_failure(ix, write_row(ix, row, values, old_values))
                      : STATUS_INVALID;
}

status index_write_end(text_index *ix) {
    TRY(ix->writer ? abort_on_failure(ix, upkeep_finish(ix)) : STATUS_INVALID);
    free_writer(ix);
    overlay_clear(ix->host, &ix->overlay);
    return STATUS_OK;
}

status index_optimize(text_index *ix, size_t work_bytes) {
    TRY(index_write_begin(ix, false));
    TRY(abort_on_failure(ix, upkeep_optimize(ix, work_bytes)));
    free_writer(ix);
    return STATUS_OK;
}
