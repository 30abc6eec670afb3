/* Private to src/index: what an index holds, and what its files do for one another. */
#ifndef DYNSA_INDEX_STATE_H
#define DYNSA_INDEX_STATE_H

#include "base/recycler.h"
#include "index/job.h"
#include "index/overlay.h"
#include "index/policy.h"
#include "sa/filter.h"
#include "sa/search.h"
#include "text/diff.h"

/* The trees, oldest first, as the block with key 0 lists them. */
typedef struct forest {
    sa **trees;
    size_t count, capacity;
    uint32_t next_id;
} forest;

/* A tree that is being built. It joins the forest when it is collected. */
typedef struct pending_tree {
    job *job;
    sa *tree;
    record *records;
    size_t record_count, weight;
    filter_bitmap filter;
} pending_tree;

typedef struct held_record {
    sa *tree; /* NULL for none */
    uint32_t number;
} held_record;

/* Exists during a write only. */
typedef struct writer {
    bool from_scratch;
    uint32_t rows;
    batch added;
    held_record *held; /* per column, for the row at hand */
    uint32_t *numbers;
    buffer old_text;
    diff edits;
    pending_tree pending[INDEX_MAX_THREADS]; /* oldest first */
    size_t pending_count;
} writer;

/* The value that a whole_array has last read from the table, folded. */
typedef struct last_value {
    buffer text;
    bool is_set;
    uint64_t generation, edition;
    int64_t row;
    unsigned column;
} last_value;

struct text_index {
    const host *host;
    unsigned columns;
    fold_mode fold;
    policy policy;
    cache cache;
    sa_setting setting;
    block_store store;

    forest forest;
    bool loaded;
    uint64_t manifest_hash;
    uint64_t plausible_rows; /* as many as the storage could hold when it was last measured */
    overlay overlay;
    uint64_t generation; /* moves whenever the forest or the overlay changes */
    writer *writer;
    index_activity activity;

    /* Kept between calls, to spare them allocations. */
    recycler scratch; /* editors, fold_room and the writer's old_text */
    buffer fold_room;
    last_value last_value;
    query query;
    walk walk;
};

/* ---- forest.c ---- */

/* Each operation starts with this. */
static inline status forest_ready(text_index *ix) {
    cache_begin_operation(&ix->cache);
    return ix->loaded ? STATUS_OK : index_refresh(ix);
}

/* Opens the stored trees anew. On failure, close `*out` all the same. */
status forest_read(text_index *ix, forest *out);
status forest_write(text_index *ix);
void forest_close(const host *h, forest *f);

/* Takes the tree over, and closes it on failure. */
status forest_add(const host *h, forest *f, sa *tree);

/* Erases and closes a tree. */
status forest_drop(forest *f, sa *tree);

/* ---- index.c ---- */

/* The text lasts until the next call. */
status index_fold(text_index *ix, int64_t row, unsigned column, const index_value *value,
                  folded_value *out);
void index_release_fold(text_index *ix);

/* ---- upkeep.c: whole trees, during a write ---- */

/* Empties writer->added into a tree, by left-insertion or by a build, which may still be running.
 */
status upkeep_place(text_index *ix, bool is_last);

/* Places what is left, purges, merges and saves. */
status upkeep_finish(text_index *ix);
status upkeep_optimize(text_index *ix, size_t work_bytes);
void upkeep_abandon(text_index *ix);

/* ---- update.c ---- */

/* Tries to make a stored record equal to `value` in place. */
status update_record(text_index *ix, held_record held, const folded_value *value,
                     const index_value *hint, bool *done);

/* ---- Probes ---- */

/* Whether a tree has any record for a probe, and whether all that it has count. */
static inline bool tree_concerns(const sa_header *header, const probe *p) {
    return !p->wanted || (p->flags == RECORD_BLOB ? header->blobs : header->unusual) > 0;
}

static inline bool tree_hides_nothing(const text_index *ix, const sa_header *header,
                                      const probe *p) {
    return !p->wanted &&
           (!p->flags || (p->flags == RECORD_BLOB ? header->blobs : header->unusual) == 0) &&
           header->masked == 0 &&
           !overlay_may_hide(&ix->overlay, header->least_row, header->greatest_row);
}

/* Trees that are searched together. */
typedef struct tree_group {
    sa *trees[WALK_MAX_LANES];
    size_t count;
} tree_group;

/* The next trees that concern a probe, from `*next` on, which it moves. False if there are none. */
static inline bool forest_next_group(const forest *f, const probe *p, size_t *next, tree_group *g) {
    for (g->count = 0; *next < f->count && g->count < WALK_MAX_LANES; ++*next)
        if (tree_concerns(&f->trees[*next]->header, p))
            g->trees[g->count++] = f->trees[*next];
    return g->count > 0;
}

/* Resets the walk to the rows of a probe that is not empty. The oldest tree comes first. */
static inline status group_start_walk(const tree_group *g, const query *q, const probe *p,
                                      walk *w) {
    row_range ranges[WALK_MAX_LANES];
    walk_reset(w);
    if (q->any_case) {
        for (size_t i = g->count; i-- > 0;)
            TRY(walk_add_any_case(g->trees[i], w, p->bytes));
        return STATUS_OK;
    }
    TRY(sa_search_all(g->trees, g->count, p->bytes, ranges));
    for (size_t i = g->count; i-- > 0;)
        TRY(walk_add(g->trees[i], w, ranges[i]));
    return STATUS_OK;
}

#endif
