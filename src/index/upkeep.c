/* Whole trees: placing new text, taking masked text out, and merging. */
#include <stdlib.h>

#include "index/state.h"
#include "sa/change.h"
#include "sa/extract.h"
#include "sa/record_set.h"

static pending_tree take_oldest(writer *w) {
    pending_tree oldest = w->pending[0];
    memmove(w->pending, w->pending + 1, --w->pending_count * sizeof *w->pending);
    return oldest;
}

void upkeep_abandon(text_index *ix) {
    while (ix->writer->pending_count > 0) {
        pending_tree p = take_oldest(ix->writer);
        job_close(p.job);
        sa_close(p.tree);
        host_free(ix->host, p.records);
        buffer_free(ix->host, &p.filter.bits);
    }
}

/* Saves a tree that was built with result `s`, and adds it to the forest; or closes it. */
static status admit(text_index *ix, sa *tree, status s) {
    if (s == STATUS_OK && (s = sa_save(tree)) == STATUS_OK)
        return forest_add(ix->host, &ix->forest, tree);
    sa_close(tree);
    return s;
}

/* Trees are collected in the order they were started, so threads change no stored byte. */
static status collect(text_index *ix, size_t left_running) {
    while (ix->writer->pending_count > left_running) {
        pending_tree p = take_oldest(ix->writer);
        status s = records_append(p.tree, p.records, p.record_count); /* during the sort */
        host_free(ix->host, p.records);
        if (s == STATUS_OK)
            s = job_wait(p.job, p.tree, ix->policy.tuning.threads > 1);
        job_close(p.job);
        if (s == STATUS_OK)
            s = filter_store(p.tree, &p.filter);
        buffer_free(ix->host, &p.filter.bits);
        TRY(admit(ix, p.tree, s));
    }
    return STATUS_OK;
}

static status build_now(text_index *ix, const batch *records) {
    sa *tree;
    TRY(collect(ix, 0));
    TRY(sa_create(&ix->setting, ix->forest.next_id++, &tree));
    return admit(ix, tree, sa_build(tree, records));
}

/* The same whichever builds have ended. */
static size_t total_weight(const text_index *ix) {
    size_t total = 0;
    for (size_t i = 0; i < ix->forest.count; i++)
        total += live_weight(&ix->forest.trees[i]->header);
    for (size_t i = 0; i < ix->writer->pending_count; i++)
        total += ix->writer->pending[i].weight;
    return total;
}

static status start_build(text_index *ix, size_t weight, bool is_last) {
    writer *w = ix->writer;
    batch *b = &w->added;
    TRY(collect(ix, ix->policy.tuning.threads - 1));
    tree_plan plan = policy_plan(&ix->policy, ix->setting.shape, total_weight(ix), is_last);
    pending_tree *p = &w->pending[w->pending_count++];
    *p = (pending_tree){.weight = weight};
    TRY(sa_create(&ix->setting, ix->forest.next_id++, &p->tree));
    TRY(job_start(p->tree, &plan.shape, b, is_last && w->pending_count < ix->policy.tuning.threads,
                  &p->job));
    if (plan.has_filter)
        TRY(filter_fill(ix->host, b, &p->filter));
    p->records = b->records;
    p->record_count = b->count;
    *b = (batch){.text = b->text};
    return STATUS_OK;
}

static status build_added(text_index *ix, bool is_last) {
    batch *b = &ix->writer->added;
    size_t weight = weight_of(b->text.length, b->count);
    if (b->count == 0)
        return STATUS_OK;
    TRY(batch_sort(ix->host, b));
    ix->activity.bulk_builds++;
    TRY(policy_wants_thread(&ix->policy, weight) ? start_build(ix, weight, is_last)
                                                 : build_now(ix, b));
    batch_clear(b);
    return STATUS_OK;
}

static status remove_masked(text_index *ix, sa *tree) {
    TRY(records_load(tree));
    for (uint32_t number = 0; tree->header.masked > 0; ix->activity.record_removals++) {
        number = record_set_next(&tree->masked, number);
        TRY(sa_remove(tree, number));
    }
    return STATUS_OK;
}

status upkeep_place(text_index *ix, bool is_last) {
    batch *b = &ix->writer->added;
    size_t weight = weight_of(b->text.length, b->count);
    forest *f = &ix->forest;
    if (b->count == 0 || ix->writer->from_scratch || !policy_inserts(&ix->policy, weight))
        return build_added(ix, is_last);
    /* The choice of a tree must not depend on which builds have ended. */
    TRY(collect(ix, 0));
    sa *target = policy_target(&ix->policy, f->trees, f->count, weight);
    if (!target) {
        TRY(build_now(ix, &(batch){0}));
        target = f->trees[f->count - 1];
    }
    if (policy_purge(&ix->policy, &target->header, weight, false) == PURGE_BY_REMOVAL)
        TRY(remove_masked(ix, target));
    TRY(sa_insert(target, b));
    ix->activity.left_insertions += b->text.length;
    batch_clear(b);
    return change_finish(target);
}

/* Replaces saved trees by one, of their live records. */
static status merge(text_index *ix, sa *const *trees, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (sa_live_records(&trees[i]->header))
            TRY(sa_extract(trees[i], false, &ix->writer->added));
        TRY(forest_drop(&ix->forest, trees[i]));
    }
    return build_added(ix, true);
}

/* Purges and saves a tree. `*gone` says whether it had to be rebuilt or dropped. */
static status tidy(text_index *ix, sa *tree, bool optimizing, bool *gone) {
    purge method = policy_purge(&ix->policy, &tree->header, 0, optimizing);
    if (method == PURGE_BY_REMOVAL)
        TRY(remove_masked(ix, tree));
    *gone = method == PURGE_BY_REBUILD || sa_live_records(&tree->header) == 0 ||
            policy_is_worn(&ix->policy, &tree->header);
    if (sa_live_records(&tree->header) > 0)
        TRY(sa_save(tree));
    if (*gone)
        return merge(ix, &tree, 1);
    /* A stale filter remembers deleted text. Renewing it takes too long for every write. */
    if (!filter_is_stale(&tree->header) || !(optimizing || ix->policy.tuning.immediate))
        return STATUS_OK;
    TRY(optimizing ? filter_renew(tree) : filter_drop(tree));
    return sa_save(tree);
}

static int compare_weights(const void *left, const void *right) {
    const sa_header *a = &(*(sa *const *)left)->header, *b = &(*(sa *const *)right)->header;
    if (live_weight(a) != live_weight(b))
        return live_weight(a) < live_weight(b) ? -1 : 1;
    return (a->id > b->id) - (a->id < b->id);
}

/* As many of the lightest trees as a shard and the work allow, though two at least. */
static size_t lightest_that_fit(const policy *p, sa *const *trees, size_t count, size_t work) {
    size_t run = 0;
    for (size_t total = 0; run < count; run++) {
        total += live_weight(&trees[run]->header);
        if (total > p->tuning.shard_bytes || (run >= 2 && total > work))
            break;
    }
    return run >= 2 ? run : 0;
}

/* Merges while any is due, or with `work`, while trees fit together and it lasts. */
static status merge_trees(text_index *ix, size_t *work) {
    for (size_t run = 1; run > 0;) {
        TRY(collect(ix, 0));
        size_t count = ix->forest.count, first = 0;
        if (count < 2 || (work && *work == 0))
            break;
        sa **sorted = host_alloc(ix->host, count, sizeof *sorted);
        if (!sorted)
            return STATUS_NO_MEMORY;
        memcpy(sorted, ix->forest.trees, count * sizeof *sorted);
        qsort(sorted, count, sizeof *sorted, compare_weights);
        run = work ? lightest_that_fit(&ix->policy, sorted, count, *work)
                   : policy_merge(&ix->policy, sorted, count, &first);
        for (size_t i = 0; work && i < run; i++)
            *work -= MIN(*work, live_weight(&sorted[i]->header));
        status s = merge(ix, sorted + first, run);
        host_free(ix->host, sorted);
        TRY(s);
    }
    return STATUS_OK;
}

/* With `work`, also purges what could wait, while it lasts. */
static status tidy_trees(text_index *ix, size_t *work) {
    TRY(collect(ix, 0));
    for (size_t i = 0, left = ix->forest.count; left > 0 && (!work || *work > 0); left--) {
        sa *tree = ix->forest.trees[i];
        bool gone;
        if (work && (tree->header.masked || filter_is_stale(&tree->header)))
            *work -= MIN(*work, tree->header.tree.rows);
        TRY(tidy(ix, tree, work != NULL, &gone));
        i += !gone;
    }
    return collect(ix, 0);
}

status upkeep_finish(text_index *ix) {
    TRY(upkeep_place(ix, true));
    TRY(tidy_trees(ix, NULL));
    TRY(merge_trees(ix, NULL));
    return forest_write(ix);
}

status upkeep_optimize(text_index *ix, size_t work_bytes) {
    TRY(merge_trees(ix, &work_bytes));
    TRY(tidy_trees(ix, &work_bytes));
    return forest_write(ix);
}
