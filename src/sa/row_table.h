/* A hash table from row ids to record numbers, in memory. Left-insertion numbers records as they
 * come, so where ids come in no order, finding one in the pages means reading them all. */
#ifndef DYNSA_SA_ROW_TABLE_H
#define DYNSA_SA_ROW_TABLE_H

#include "sa/sa.h"

/* Notes that a search of the pages has compared so many rows. */
static inline void row_table_charge(sa *a, uint32_t compared) {
    enum { FREE_ROWS = 64 };
    a->directory.by_row.compared += compared - MIN(compared, FREE_ROWS);
}

/* Whether such searches have cost as much as the table would. */
static inline bool row_table_pays(const sa *a) {
    enum { ROWS_PER_ENTRY = 32 };
    const row_table *t = &a->directory.by_row;
    return t->slots || t->compared > (uint64_t)a->header.records * ROWS_PER_ENTRY;
}

/* As records_of_row(), after records_load(). It first enters the records that the table lacks, at
 * 8 to 32 bytes each. */
status row_table_find(sa *a, int64_t row, uint32_t *numbers, uint32_t room, uint32_t *count);

#endif
