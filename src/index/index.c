/* An index's life, its overlay and its totals. */
#include "index/state.h"

enum { TINY_PAGE_SHIFT = 3, KEPT_FOLD_BYTES = 64 << 10 };

status index_open(const host *h, const storage *blocks, const index_settings *settings,
                  text_index **out) {
    if (settings->columns > INDEX_MAX_COLUMNS || settings->sample - 1 >= INDEX_MAX_SAMPLE)
        return STATUS_INVALID;
    text_index *ix = host_zalloc(h, 1, sizeof *ix);
    if (!ix)
        return STATUS_NO_MEMORY;
    ix->host = ix->cache.host = h;
    ix->columns = settings->columns;
    ix->fold = settings->fold;
    ix->policy.tiny = settings->tiny;
    recycler_open(&ix->scratch, h);
    ix->setting = (sa_setting){.host = h,
                               .scratch = &ix->scratch.base,
                               .storage = *blocks,
                               .cache = &ix->cache,
                               .shape = settings->tiny ? TREE_TINY_SHAPE : TREE_DEFAULT_SHAPE,
                               .sample = settings->sample,
                               .page_shift = settings->tiny ? TINY_PAGE_SHIFT : RECORD_PAGE_SHIFT};
    ix->store = (block_store){.host = h, .storage = *blocks};
    index_tune(ix, &settings->tuning);
    *out = ix;
    return STATUS_OK;
}

void index_close(text_index *ix) {
    if (!ix)
        return;
    index_write_abort(ix);
    forest_close(ix->host, &ix->forest);
    overlay_free(ix->host, &ix->overlay);
    cache_close(&ix->cache);
    block_store_close(&ix->store);
    buffer_free(&ix->scratch.base, &ix->fold_room);
    buffer_free(ix->host, &ix->last_value.text);
    query_free(ix->host, &ix->query);
    walk_free(ix->host, &ix->walk);
    recycler_empty(&ix->scratch);
    host_free(ix->host, ix);
}

void index_tune(text_index *ix, const index_tuning *tuning) {
    ix->policy.tuning = *tuning;
    ix->policy.tuning.threads = MIN(MAX(tuning->threads, 1), INDEX_MAX_THREADS);
    ix->policy.tuning.shard_bytes = MIN(tuning->shard_bytes, INDEX_MAX_SHARD);
    ix->cache.limit = tuning->cache_bytes;
    ix->scratch.limit = tuning->cache_bytes / 4;
}

status index_fold(text_index *ix, int64_t row, unsigned column, const index_value *value,
                  folded_value *out) {
    TRY(value_fold(&ix->scratch.base, ix->fold, index_long_value(ix->policy.tiny), value,
                   &ix->fold_room, out));
    out->record.row = row;
    out->record.column = (uint16_t)column;
    return STATUS_OK;
}

void index_release_fold(text_index *ix) {
    if (ix->fold_room.capacity > KEPT_FOLD_BYTES)
        buffer_free(&ix->scratch.base, &ix->fold_room);
}

status index_overlay_put(text_index *ix, int64_t row, const index_value *values) {
    ix->generation++;
    TRY(overlay_begin_row(ix->host, &ix->overlay, row));
    for (unsigned column = 0; values && column < ix->columns; column++) {
        folded_value folded;
        if (values[column].kind == VALUE_NULL)
            continue;
        TRY(index_fold(ix, row, column, &values[column], &folded));
        TRY(overlay_add(ix->host, &ix->overlay, &folded));
    }
    index_release_fold(ix);
    return STATUS_OK;
}

void index_overlay_clear(text_index *ix) {
    ix->generation += ix->overlay.rows.count > 0;
    overlay_clear(ix->host, &ix->overlay);
}

index_summary index_summarize(const text_index *ix) {
    index_summary summary = {.trees = ix->forest.count, .activity = ix->activity};
    for (size_t i = 0; i < ix->forest.count; i++) {
        const sa_header *header = &ix->forest.trees[i]->header;
        summary.records += sa_live_records(header);
        summary.text_bytes += sa_live_bytes(header);
        summary.masked += header->masked;
    }
    return summary;
}

static status subtract_row(text_index *ix, int64_t row, uint64_t *bytes) {
    uint32_t numbers[INDEX_MAX_COLUMNS], count;
    for (size_t i = 0; i < ix->forest.count; i++) {
        TRY(records_of_row(ix->forest.trees[i], row, numbers, ix->columns, &count));
        for (record r; count > 0; *bytes -= r.length)
            TRY(records_get(ix->forest.trees[i], numbers[--count], &r));
    }
    return STATUS_OK;
}

status index_text_bytes(text_index *ix, uint64_t *bytes) {
    const row_map *rows = &ix->overlay.rows;
    TRY(forest_ready(ix));
    *bytes = index_summarize(ix).text_bytes + ix->overlay.live_bytes;
    for (size_t i = 0; rows->count && i < rows->capacity; i++)
        if (rows->entries[i].era == rows->era)
            TRY(subtract_row(ix, rows->entries[i].row, bytes));
    return STATUS_OK;
}
