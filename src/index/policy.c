#include "index/policy.h"

/* Nanoseconds, rounded from `make bench-edit` and `make bench-search`. Only their ratios count. */
enum {
    STEP_COST = 250,    /* inserting, removing or moving one row in an open leaf */
    LEAF_COST = 40000,  /* unpacking a leaf, packing it, and committing it */
    BUILD_COST = 70,    /* per byte: reading it back, sorting, packing and committing */
    REPLACE_COST = 200, /* per byte: a build, and later merges, and rebuilding around its mask */
    LEAF_ROWS = 1500,
    FACTOR_STEPS = 32 /* finding its row, then reordering about as many rows as a typical LCP */
};

enum {
    /* A drain rewrites every leaf of the open tree, and each tree costs every query a search. */
    SEALED_WEIGHT = 256 << 10,
    /* Up to here an editor holds a whole tree, and pays for each leaf once. */
    EDITABLE_ROWS = 18 << 20,
    FEW_STEPS = 16 << 10,
    MAX_PIECES = 16 << 10, /* the table is one block, rewritten by each edit */
    MIN_WEAR = 256 << 10,
    /* Beyond this weight an index outgrows the default cache. Wide inner nodes are quicker while
     * they are cached, but a search would load 17 KB of them for each leaf, and narrow ones 3. */
    CACHED_WEIGHT = 64 << 20,
    NARROW_FANOUT = 32,
    TINY_DIVISOR = 1 << 10
};

_Static_assert((int)MIN_WEAR <= (int)SA_MAX_WEAR, "a tree must be rebuilt before it is refused");

static size_t scaled(const policy *p, size_t size) {
    return p->tiny ? size / TINY_DIVISOR : size;
}

static size_t sealed_weight(const policy *p) {
    return MIN(scaled(p, SEALED_WEIGHT), p->tuning.shard_bytes / MERGE_FAN_IN);
}

bool policy_wants_thread(const policy *p, size_t weight) {
    return weight >= scaled(p, SEALED_WEIGHT);
}

tree_plan policy_plan(const policy *p, tree_shape shape, size_t others, bool is_last) {
    if (others > scaled(p, CACHED_WEIGHT))
        shape.fanout = MIN(shape.fanout, NARROW_FANOUT);
    return (tree_plan){shape, !is_last || others >= sealed_weight(p)};
}

static bool is_editable(const policy *p, uint64_t rows, uint64_t steps) {
    return rows + steps <= scaled(p, EDITABLE_ROWS) || steps <= scaled(p, FEW_STEPS);
}

bool policy_inserts(const policy *p, size_t weight) {
    return p->tuning.immediate ? is_editable(p, 0, weight) : weight <= sealed_weight(p) / 2;
}

sa *policy_target(const policy *p, sa *const *trees, size_t count, size_t weight) {
    if (p->tuning.immediate) {
        sa *newest = count ? trees[count - 1] : NULL;
        bool fits = newest && live_weight(&newest->header) + weight <= p->tuning.shard_bytes &&
                    is_editable(p, newest->header.tree.rows, weight);
        return fits ? newest : NULL;
    }
    sa *target = NULL;
    size_t least = sealed_weight(p);
    for (size_t i = 0; i < count; i++) {
        const sa_header *header = &trees[i]->header;
        size_t size = weight_of(header->tree.rows - sa_terminators(header), sa_terminators(header));
        if (size < least) {
            least = size;
            target = trees[i];
        }
    }
    return target;
}

static uint64_t leaf_cost(const policy *p) {
    return p->tiny ? 0 : LEAF_COST;
}

/* The most steps that `cost` pays for. Each dirties a leaf of its own, until all are dirty. */
static uint64_t steps_for(const policy *p, const sa_header *header, uint64_t cost) {
    uint64_t all_leaves = (header->tree.rows / LEAF_ROWS + 1) * leaf_cost(p);
    uint64_t steps = cost / (STEP_COST + leaf_cost(p));
    if (cost > all_leaves && is_editable(p, header->tree.rows, (cost - all_leaves) / STEP_COST))
        steps = MAX(steps, (cost - all_leaves) / STEP_COST);
    return steps;
}

uint64_t policy_edit_allowance(const policy *p, const sa_header *header, size_t old_length,
                               size_t new_length) {
    uint64_t replacement = old_length + new_length + 2 * (uint64_t)header->sample;
    if (p->tuning.immediate && is_editable(p, header->tree.rows, replacement))
        return replacement + 16 * policy_factor_steps(p);
    return steps_for(p, header, (uint64_t)new_length * REPLACE_COST);
}

uint64_t policy_factor_steps(const policy *p) {
    return p->tiny ? 2 : FACTOR_STEPS;
}

/* Each row that moves is one removal and one insertion. And text that repeats at such length is
 * quick to bulk-build, so that even finding its reach must cost little. */
uint32_t policy_reach_limit(const policy *p, uint64_t allowance) {
    uint64_t limit = allowance / 2;
    if (!p->tuning.immediate && limit > FEW_STEPS)
        limit = MAX(limit / 8, FEW_STEPS);
    return (uint32_t)MIN(limit, UINT32_MAX);
}

purge policy_purge(const policy *p, const sa_header *header, size_t inserted, bool optimizing) {
    uint64_t steps = (uint64_t)header->masked_bytes + header->masked;
    if (steps == 0)
        return PURGE_LATER;
    if (p->tuning.immediate)
        return is_editable(p, header->tree.rows, steps) ? PURGE_BY_REMOVAL : PURGE_BY_REBUILD;
    if (steps <= inserted)
        return PURGE_BY_REMOVAL; /* the leaves get dirty anyway */
    if (!optimizing && steps <= header->tree.rows / 3)
        return PURGE_LATER;
    uint64_t rebuild = live_weight(header) * (uint64_t)BUILD_COST + 4 * leaf_cost(p);
    return steps <= steps_for(p, header, rebuild) ? PURGE_BY_REMOVAL : PURGE_BY_REBUILD;
}

bool policy_is_worn(const policy *p, const sa_header *header) {
    return header->pieces > scaled(p, MAX_PIECES) ||
           header->retired > header->tree.rows + scaled(p, MIN_WEAR);
}

/* The bounds lie between the sizes that sealing and merging make. At those sizes, a few deletions
 * would put a merged tree among small ones, to be rebuilt with them. */
static unsigned tier_of(const policy *p, size_t weight) {
    unsigned tier = 0;
    for (size_t size = MAX(2 * sealed_weight(p), 1); size <= weight; size *= MERGE_FAN_IN)
        tier++;
    return tier;
}

/* Trees of one tier merge when there are MERGE_FAN_IN, or as many as a shard can take; but
 * then not if that would mostly rebuild one of them. */
size_t policy_merge(const policy *p, sa *const *trees, size_t count, size_t *first) {
    for (*first = 0; *first < count; ++*first) {
        size_t total = live_weight(&trees[*first]->header), run = 1;
        unsigned tier = tier_of(p, total);
        for (; *first + run < count; run++) {
            size_t next = live_weight(&trees[*first + run]->header);
            if (tier_of(p, next) != tier || total + next > p->tuning.shard_bytes)
                break;
            total += next;
            bool fills_shard = total + total / (run + 1) > p->tuning.shard_bytes;
            if (run + 1 == MERGE_FAN_IN || (fills_shard && next <= total - total / 3))
                return run + 1;
        }
    }
    return 0;
}
