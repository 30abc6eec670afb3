/* Every choice of method that the index makes, from sizes alone, so that replicas choose alike.
 * policy.c has the measured costs. */
#ifndef DYNSA_INDEX_POLICY_H
#define DYNSA_INDEX_POLICY_H

#include "index/index.h"
#include "sa/sa.h"

enum { MERGE_FAN_IN = 8 }; /* so that text is rebuilt twice on its way to a shard */

typedef struct policy {
    index_tuning tuning;
    bool tiny;
} policy;

/* What text weighs in a build: its bytes, and a few for each record. */
static inline size_t weight_of(size_t bytes, size_t records) {
    return bytes + INDEX_RECORD_WEIGHT * records;
}

static inline size_t live_weight(const sa_header *header) {
    return weight_of(sa_live_bytes(header), sa_live_records(header));
}

/* Whether a batch is worth a thread. */
bool policy_wants_thread(const policy *p, size_t weight);

typedef struct tree_plan {
    tree_shape shape;
    bool has_filter; /* a tree that stands alone would gain little from one */
} tree_plan;

/* How to build such a batch, beside trees that weigh `others`; unless it `is_last`, more follow. */
tree_plan policy_plan(const policy *p, tree_shape shape, size_t others, bool is_last);

/* Whether a batch goes in by left-insertion; and if so into which tree, NULL for a new one. */
bool policy_inserts(const policy *p, size_t weight);
sa *policy_target(const policy *p, sa *const *trees, size_t count, size_t weight);

/* How many rows the factor updates of one record may touch before replacing it is cheaper, and how
 * many each factor takes whatever its size. */
uint64_t policy_edit_allowance(const policy *p, const sa_header *header, size_t old_length,
                               size_t new_length);
uint64_t policy_factor_steps(const policy *p);

/* How many rows left of a factor its reordering may touch, within that allowance. */
uint32_t policy_reach_limit(const policy *p, uint64_t allowance);

typedef enum purge { PURGE_LATER, PURGE_BY_REMOVAL, PURGE_BY_REBUILD } purge;

/* What to do about a tree's masked records, while `inserted` bytes are going into it. */
purge policy_purge(const policy *p, const sa_header *header, size_t inserted, bool optimizing);

/* Whether edits and removals have left too many pieces, or too much unused. */
bool policy_is_worn(const policy *p, const sa_header *header);

/* Of trees sorted by live weight, a run that is due to merge: its length, from `*first`. */
size_t policy_merge(const policy *p, sa *const *trees, size_t count, size_t *first);

#endif
