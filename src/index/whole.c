/* A whole_array's life, and the temporary arrays that it builds. */
#include "base/long_bytes.h"
#include "index/whole_state.h"
#include "sa/extract.h"

enum { BYTES_PER_RECORD = 5 }; /* a terminator, as the sorter writes it */

status whole_open(text_index *ix, value_reader read, void *context, whole_array **out) {
    TRY(forest_ready(ix));
    whole_array *w = host_alloc(ix->host, 1, sizeof *w);
    if (!w)
        return STATUS_NO_MEMORY;
    *w = (whole_array){
        .ix = ix, .host = ix->host, .generation = ix->generation, .read = read, .context = context};
    *out = w;
    return STATUS_OK;
}

static void scratch_free(scratch_tree *scratch) {
    sa_close(scratch->tree);
    if (scratch->blocks.host)
        memory_storage_free(&scratch->blocks);
    *scratch = (scratch_tree){0};
}

void whole_close(whole_array *w) {
    if (!w)
        return;
    suffixes_release(w);
    repeats_release(w);
    scratch_free(&w->overlaid);
    host_free(w->host, w);
}

bool whole_is_current(const whole_array *w) {
    return w->generation == w->ix->generation && w->ix->loaded && !w->ix->writer;
}

sa *whole_only_tree(const whole_array *w) {
    const text_index *ix = w->ix;
    sa *tree = ix->forest.count == 1 ? ix->forest.trees[0] : NULL;
    return tree && tree->header.masked == 0 && ix->overlay.rows.count == 0 ? tree : NULL;
}

status whole_read(whole_array *w, int64_t row, unsigned column, index_value *out) {
    TRY(whole_check(w));
    if (column >= w->ix->columns)
        return STATUS_CORRUPT;
    TRY(w->read(w->context, row, column, out));
    return out->kind == VALUE_NULL ? STATUS_CORRUPT : STATUS_OK;
}

static status add_overlaid(const whole_array *w, batch *out) {
    const batch *overlaid = &w->ix->overlay.records;
    for (size_t i = 0; i < overlaid->count; i++)
        if (!(overlaid->records[i].flags & RECORD_REPLACED))
            TRY(batch_add(w->host, out, overlaid->records[i], batch_text(overlaid, i)));
    return STATUS_OK;
}

static status check_size(uint64_t bytes, uint64_t records) {
    return bytes + records * BYTES_PER_RECORD <= WHOLE_MAX_BYTES ? STATUS_OK : STATUS_TOO_BIG;
}

status whole_gather(whole_array *w, batch *out) {
    const text_index *ix = w->ix;
    index_summary stored = index_summarize(ix);
    TRY(check_size(stored.text_bytes, stored.records));
    for (size_t i = 0; i < ix->forest.count; i++)
        TRY(sa_extract(ix->forest.trees[i], false, out));
    size_t count = out->count;
    batch_clear(out);
    for (size_t i = 0; i < count; i++) {
        record r = out->records[i];
        if (overlay_hides(&ix->overlay, r.row))
            continue;
        TRY(bytes_move(w->host, out->text.bytes + out->text.length, out->text.bytes + r.start,
                       r.length));
        TRY(poll_between(w->host, r.start + i, r.start + r.length + i + 1));
        r.start = (uint32_t)out->text.length;
        out->text.length += r.length;
        out->records[out->count++] = r;
    }
    return add_overlaid(w, out);
}

/* On a thread, so that the wait can be interrupted. */
static status build_apart(sa *tree, const batch *records, bool has_spare_core) {
    job *j;
    TRY(job_start(tree, &tree->setting->shape, records, has_spare_core, &j));
    status s = job_wait(j, tree, has_spare_core);
    job_close(j);
    return s == STATUS_OK ? records_append(tree, records->records, records->count) : s;
}

static status scratch_build(whole_array *w, const batch *records, uint32_t sample,
                            scratch_tree *scratch) {
    TRY(check_size(records->text.length, records->count));
    scratch->blocks.host = w->host;
    scratch->setting = w->ix->setting;
    scratch->setting.storage = memory_storage_interface(&scratch->blocks);
    scratch->setting.sample = sample;
    TRY(sa_create(&scratch->setting, 1, &scratch->tree));
    if (policy_wants_thread(&w->ix->policy, weight_of(records->text.length, records->count)))
        TRY(build_apart(scratch->tree, records, w->ix->policy.tuning.threads > 1));
    else
        TRY(sa_build(scratch->tree, records));
    return sa_save(scratch->tree);
}

status whole_sort(whole_array *w, flat_array *flat) {
    scratch_tree scratch = {0};
    bool has_text = flat->records.text.length > 0;
    /* Unpacking reads no samples. */
    status s = has_text ? scratch_build(w, &flat->records, INDEX_MAX_SAMPLE, &scratch) : STATUS_OK;
    flat_free(w->host, flat);
    if (s == STATUS_OK && has_text)
        s = flat_load(scratch.tree, flat);
    scratch_free(&scratch);
    return s;
}

status whole_sort_overlay(whole_array *w) {
    batch records = {0};
    if (w->overlaid.tree || w->ix->overlay.live_bytes == 0)
        return STATUS_OK;
    status s = add_overlaid(w, &records);
    if (s == STATUS_OK)
        s = scratch_build(w, &records, INDEX_DEFAULT_SAMPLE, &w->overlaid);
    if (s != STATUS_OK)
        scratch_free(&w->overlaid);
    batch_free(w->host, &records);
    return s;
}
