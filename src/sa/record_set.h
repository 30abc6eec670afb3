/* The two sets of dead records, a->masked and a->removed: bitmaps in memory, gaps when stored. */
#ifndef DYNSA_SA_RECORD_SET_H
#define DYNSA_SA_RECORD_SET_H

#include "sa/sa.h"

/* Loads both; the functions that take record numbers need that. */
status record_sets_load(sa *a);
status record_set_save(sa *a, record_set *set);
void record_set_forget(sa *a, record_set *set);

static inline bool record_set_has(const record_set *set, uint32_t number) {
    return number / 64 < set->word_count && bitmap_get(set->words, number);
}

static inline bool record_is_live(const sa *a, uint32_t number) {
    return !record_set_has(&a->masked, number) && !record_set_has(&a->removed, number);
}

/* The first member from `number` on, or UINT32_MAX. */
uint32_t record_set_next(const record_set *set, uint32_t number);

/* Hides a live record of this length. */
status record_mask(sa *a, uint32_t number, uint32_t length);

/* Notes that a record, masked or not, has left the tree. */
status record_note_removal(sa *a, uint32_t number, uint32_t length);

/* The row of a record's empty suffix. */
uint32_t record_terminator(sa *a, uint32_t number);

#endif
