/* Reads a whole suffix array's text back, by inverting its BWT. Takes 4 bytes per row meanwhile. */
#ifndef DYNSA_SA_EXTRACT_H
#define DYNSA_SA_EXTRACT_H

#include "sa/sa.h"

/* Appends the live records, and the masked ones if asked, by number. The array must be saved. */
status sa_extract(sa *a, bool with_masked, batch *out);

/* The same with the masked records, into an empty batch. Also gives, per row, where its suffix
 * starts in the batch's text. The caller frees `*starts`, after a failure too. */
status sa_extract_with_starts(sa *a, batch *out, uint32_t **starts);

#endif
