/* Reads a whole suffix array's text back, by inverting its BWT. Takes 4 bytes per row meanwhile. */
#ifndef DYNSA_SA_EXTRACT_H
#define DYNSA_SA_EXTRACT_H

#include "sa/sa.h"

/* Appends the live records, and the masked ones if asked, by number. The array must be saved. */
status sa_extract(sa *a, bool with_masked, batch *out);

#endif
