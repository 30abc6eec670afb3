#include "index_model.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_PATTERN = 12 };

int64_t model_id(unsigned row) {
    if (row == 0 || row == MODEL_ROWS - 1)
        return row ? INT64_MAX : INT64_MIN;
    return row < MODEL_ROWS / 2 ? (int64_t)row - 5 : (int64_t)row * row * 1000003;
}

static unsigned row_of(int64_t id) {
    unsigned row = 0;
    while (row < MODEL_ROWS && model_id(row) != id)
        row++;
    return row;
}

static uint32_t below(model *m, size_t bound) {
    return random_below(&m->seed, (uint32_t)bound);
}

/* ASCII, so that tolower() is the oracle's fold. */
static void random_bytes(model *m, uint8_t *bytes, size_t length) {
    random_text(&m->seed, bytes, length, m->letters);
    for (size_t i = 0; i < length; i++) {
        uint32_t choice = m->letters > 2 ? below(m, 24) : 24;
        bytes[i] = choice < 2 ? (uint8_t)toupper(bytes[i]) : choice == 2 ? below(m, 3) : bytes[i];
    }
}

static void random_value(model *m, model_value *value) {
    uint32_t choice = below(m, 16);
    if (choice == 0) {
        *value = m->rows[below(m, MODEL_ROWS)].values[0];
        return;
    }
    value->kind = choice == 1 ? VALUE_NULL : choice == 2 ? VALUE_BLOB : VALUE_TEXT;
    value->length = choice == 1 ? 0 : below(m, below(m, 4) ? 20 : MODEL_LENGTH);
    random_bytes(m, value->bytes, value->length);
}

static void edit_value(model *m, model_value *value) {
    for (uint32_t edits = 1 + below(m, 3); edits > 0; edits--) {
        size_t at = below(m, value->length + 1), removed = below(m, MIN(value->length - at, 3) + 1);
        size_t added = below(m, MIN(MODEL_LENGTH - value->length, 3) + 1);
        memmove(value->bytes + at + added, value->bytes + at + removed,
                value->length - at - removed);
        random_bytes(m, value->bytes + at, added);
        value->length += added - removed;
    }
}

static const index_value *lend(model *m, unsigned nth, const model_value *values) {
    bool exists = false;
    for (unsigned i = 0; i < m->settings.columns; i++) {
        m->lent[nth][i] = (index_value){values[i].kind, {values[i].bytes, values[i].length}};
        exists |= values[i].kind != VALUE_NULL;
    }
    return exists ? m->lent[nth] : NULL;
}

static status write_rows(model *m, bool from_scratch) {
    TRY(index_write_begin(m->index, from_scratch));
    unsigned first = below(m, 4) ? 0 : below(m, MODEL_ROWS);
    for (unsigned i = 0; i < MODEL_ROWS; i++) {
        unsigned number = (first + i) % MODEL_ROWS;
        const model_row *row = &m->rows[number];
        uint32_t choice = below(m, 8);
        const model_value *hint = choice ? row->indexed : m->rows[i].values;
        if (from_scratch || row->queued)
            TRY(index_write_row(m->index, model_id(number), lend(m, 0, row->values),
                                choice == 1 ? NULL : lend(m, 1, hint)));
    }
    TRY(index_write_end(m->index));
    for (model_row *row = m->rows; row < m->rows + MODEL_ROWS; row++) {
        memcpy(row->indexed, row->values, sizeof row->values);
        row->queued = false;
    }
    return STATUS_OK;
}

status model_drain(model *m) {
    return write_rows(m, false);
}

status model_rebuild(model *m) {
    return write_rows(m, true);
}

static status count_call(model *m, storage *blocks) {
    *blocks = memory_storage_interface(&m->blocks);
    return ++m->storage_calls == m->fail_call_at ? STATUS_STORAGE : STATUS_OK;
}

static status counted_read(void *context, uint64_t key, span *block) {
    storage blocks;
    TRY(count_call(context, &blocks));
    return blocks.read(blocks.context, key, block);
}

static status counted_write(void *context, uint64_t key, span block) {
    storage blocks;
    TRY(count_call(context, &blocks));
    return blocks.write(blocks.context, key, block);
}

static status counted_erase(void *context, uint64_t first, uint64_t last) {
    storage blocks;
    TRY(count_call(context, &blocks));
    return blocks.erase(blocks.context, first, last);
}

static status counted_measure(void *context, uint64_t *bytes) {
    storage blocks;
    TRY(count_call(context, &blocks));
    return blocks.measure(blocks.context, bytes);
}

static status open_index(model *m) {
    storage blocks = {counted_read, counted_write, counted_erase, counted_measure, m};
    index_close(m->index);
    m->index = NULL;
    return index_open(&m->host.base, &blocks, &m->settings, &m->index);
}

model *model_open(uint64_t seed) {
    static const unsigned samples[] = {1, 2, 3, 4, 16}, alphabets[] = {1, 2, 4, 4, 26};
    static const size_t shards[] = {300, 2000, 1 << 20};
    model *m = calloc(1, sizeof *m);
    if (!m)
        abort();
    test_host_open(&m->host);
    m->blocks.host = &system_host;
    m->seed = seed;
    m->letters = alphabets[below(m, COUNT_OF(alphabets))];
    m->settings.columns = 1 + below(m, MODEL_COLUMNS);
    m->settings.fold = below(m, 4) ? FOLD_CASE : FOLD_NONE;
    m->settings.sample = samples[below(m, COUNT_OF(samples))];
    m->settings.tiny = below(m, 8) > 0;
    m->settings.tuning.shard_bytes = shards[below(m, COUNT_OF(shards))];
    m->settings.tuning.cache_bytes = below(m, 4) ? 1 << 20 : 0;
    m->settings.tuning.threads = 1 + below(m, 3);
    m->settings.tuning.immediate = seed % 2;
    for (uint32_t left = below(m, MODEL_ROWS); left > 0; left--) {
        model_row *row = &m->rows[below(m, MODEL_ROWS)];
        for (unsigned i = 0; i < m->settings.columns; i++)
            random_value(m, &row->values[i]);
    }
    assert_ok(open_index(m));
    assert_ok(model_rebuild(m));
    return m;
}

void model_close(model *m) {
    index_close(m->index);
    assert_int_equal(m->host.live_blocks, 0);
    memory_storage_free(&m->blocks);
    free(m);
}

model *model_copy(const model *m) {
    model *copy = malloc(sizeof *copy);
    if (!copy)
        abort();
    *copy = *m;
    test_host_open(&copy->host);
    copy->blocks = (memory_storage){.host = &system_host};
    copy->index = NULL;
    model_copy_blocks(copy, m);
    return copy;
}

void model_copy_blocks(model *to, const model *from) {
    storage blocks = memory_storage_interface(&to->blocks);
    assert_ok(blocks.erase(blocks.context, 0, UINT64_MAX));
    for (size_t i = 0; i < from->blocks.count; i++) {
        const memory_block *block = &from->blocks.blocks[i];
        assert_ok(blocks.write(blocks.context, block->key, (span){block->bytes, block->length}));
    }
}

static status put(model *m, unsigned row) {
    return index_overlay_put(m->index, model_id(row), lend(m, 0, m->rows[row].values));
}

status model_reopen(model *m) {
    TRY(open_index(m));
    return model_refresh(m);
}

status model_refresh(model *m) {
    TRY(index_refresh(m->index));
    index_overlay_clear(m->index);
    for (unsigned row = 0; row < MODEL_ROWS; row++)
        if (m->rows[row].queued)
            TRY(put(m, row));
    return STATUS_OK;
}

status model_change(model *m) {
    unsigned row = below(m, MODEL_ROWS), choice = below(m, 6);
    for (unsigned i = 0; i < m->settings.columns; i++) {
        model_value *value = &m->rows[row].values[i];
        if (choice == 0)
            *value = (model_value){.kind = VALUE_NULL};
        else if (choice == 1 || value->kind == VALUE_NULL)
            random_value(m, value);
        else if (below(m, 4))
            edit_value(m, value);
    }
    m->rows[row].queued = true;
    return put(m, row);
}

static status read_row(void *context, int64_t id, const index_value **values) {
    model *m = context;
    *values = row_of(id) < MODEL_ROWS ? lend(m, 0, m->rows[row_of(id)].values) : NULL;
    return STATUS_OK;
}

status model_read_value(void *m, int64_t id, unsigned column, index_value *out) {
    const index_value *values;
    TRY(read_row(m, id, &values));
    *out = values ? values[column] : (index_value){.kind = VALUE_NULL};
    return STATUS_OK;
}

status model_check(model *m) {
    index_report report;
    uint64_t records = 0, bytes = 0, reported_bytes;
    TRY(index_check(m->index, read_row, m, &report));
    TRY(index_text_bytes(m->index, &reported_bytes));
    for (const model_row *row = m->rows; row < m->rows + MODEL_ROWS; row++) {
        for (unsigned i = 0; i < m->settings.columns; i++) {
            records += !row->queued && row->values[i].kind != VALUE_NULL;
            bytes += row->values[i].length;
        }
    }
    return report.records == records && report.blocks == m->blocks.count && reported_bytes == bytes
               ? STATUS_OK
               : STATUS_CORRUPT;
}

index_pattern model_pattern(model *m, uint8_t *room) {
    const model_value *value = &m->rows[below(m, MODEL_ROWS)].values[0];
    size_t length = below(m, below(m, 2) ? 4 : MAX_PATTERN + 1);
    if (length <= value->length && below(m, 8))
        memcpy(room, value->bytes + below(m, value->length - length + 1), length);
    else
        random_bytes(m, room, length);
    int column = below(m, 2) ? INDEX_ANY_COLUMN : (int)below(m, m->settings.columns);
    return (index_pattern){{room, length}, column, PATTERN_MATCH};
}

static bool occurs_at(const model *m, const model_value *value, size_t at, span pattern) {
    bool folds = m->settings.fold != FOLD_NONE && value->kind == VALUE_TEXT;
    bool same = value->kind != VALUE_NULL && at + pattern.length <= value->length;
    for (size_t i = 0; same && i < pattern.length; i++)
        same = folds ? tolower(value->bytes[at + i]) == tolower(pattern.bytes[i])
                     : value->bytes[at + i] == pattern.bytes[i];
    return same;
}

bool model_row_matches(const model *m, unsigned row, const index_pattern *pattern) {
    bool found = false;
    for (int i = 0; i < (int)m->settings.columns; i++) {
        const model_value *value = &m->rows[row].values[i];
        bool searched = pattern->column == i || pattern->column == INDEX_ANY_COLUMN;
        for (size_t at = 0; searched && !found && at <= value->length; at++)
            found = occurs_at(m, value, at, pattern->bytes);
    }
    return found;
}

static status list_rows(index_cursor *cursor, const index_pattern *pattern, unsigned *listed) {
    const int64_t *ids;
    size_t count = 1;
    TRY(index_cursor_start(cursor, pattern));
    while (count > 0) {
        TRY(index_cursor_next(cursor, &ids, &count));
        for (size_t i = 0; i < count; i++)
            listed[row_of(ids[i])]++;
    }
    return STATUS_OK;
}

static void assert_occurrences(const model *m, span pattern, const index_occurrence *found,
                               size_t count) {
    size_t next = 0;
    for (unsigned place = 0; pattern.length && place < MODEL_ROWS * MODEL_COLUMNS; place++) {
        unsigned row = place / MODEL_COLUMNS, column = place % MODEL_COLUMNS;
        const model_value *value = &m->rows[row].values[column];
        for (size_t at = 0; at < value->length; at++) {
            if (!occurs_at(m, value, at, pattern))
                continue;
            assert_true(next < count && found[next].row == model_id(row) &&
                        found[next].column == column && found[next].offset == at);
            next++;
        }
    }
    assert_int_equal(next, count);
}

status model_search(model *m, bool compare) {
    uint8_t room[MAX_PATTERN];
    index_pattern pattern = model_pattern(m, room);
    unsigned listed[MODEL_ROWS + 1] = {0};
    index_cursor *cursor;
    uint64_t counted, estimate;
    index_occurrence *found;
    size_t located;
    TRY(index_cursor_open(m->index, &cursor));
    status s = list_rows(cursor, &pattern, listed);
    index_cursor_close(cursor);
    TRY(s);
    TRY(index_estimate(m->index, &pattern, &estimate));
    TRY(index_count(m->index, pattern.bytes, &counted));
    TRY(index_locate(m->index, pattern.bytes, &found, &located));
    for (unsigned row = 0; compare && row <= MODEL_ROWS; row++) {
        assert_int_equal(listed[row], row < MODEL_ROWS && model_row_matches(m, row, &pattern));
        assert_true(estimate > 0 || listed[row] == 0);
    }
    if (compare) {
        assert_int_equal(counted, located);
        assert_occurrences(m, pattern.bytes, found, located);
    }
    host_free(&m->host.base, found);
    return STATUS_OK;
}
