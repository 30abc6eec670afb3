/* Private to the files behind whole.h. */
#ifndef DYNSA_INDEX_WHOLE_STATE_H
#define DYNSA_INDEX_WHOLE_STATE_H

#include "base/memory_storage.h"
#include "index/state.h"
#include "index/whole.h"
#include "sa/repeats.h"

/* A tree in memory. Starts as {0}, and stays at its address. */
typedef struct scratch_tree {
    memory_storage blocks;
    sa_setting setting;
    sa *tree;
} scratch_tree;

struct whole_array {
    text_index *ix;
    const host *host;
    uint64_t generation;
    value_reader read;
    void *context;

    struct suffix_state {
        bool is_flat;
        flat_array flat;
        row_map first_of_row;  /* to 1 + the number of one of its records */
        uint32_t *next_of_row; /* likewise, from record to record */
        /* While the stored tree answers: */
        uint64_t nanoseconds; /* about what that has cost */
        struct unpacked_leaf *leaf;
    } suffixes;

    struct repeat_state {
        flat_array flat;
        repeat_text text; /* `flat` is NULL until all is ready */
        bool is_escaped;
    } repeats;

    scratch_tree overlaid; /* the overlay's records, for overlaps */
};

static inline status whole_check(const whole_array *w) {
    return whole_is_current(w) ? STATUS_OK : STATUS_INVALID;
}

/* The stored tree, if it is the whole index; else NULL. The array must be current. */
sa *whole_only_tree(const whole_array *w);

/* Fills an empty batch with the records that queries see. */
status whole_gather(whole_array *w, batch *out);

/* Replaces `flat`, of which only the records count, by their suffix array. */
status whole_sort(whole_array *w, flat_array *flat);

/* Builds w->overlaid, unless it is there or would be empty. */
status whole_sort_overlay(whole_array *w);

/* The table's value for a record. STATUS_CORRUPT if it has none. */
status whole_read(whole_array *w, int64_t row, unsigned column, index_value *out);

void suffixes_release(whole_array *w);
void repeats_release(whole_array *w);

#endif
