/* Tight bounds for periodic repeats.
 *
 * A run of n equal letters holds n repeats, each with up to n overlapping occurrences, so counting
 * the disjoint ones word by word is quadratic. But the occurrences of a periodic word lie evenly
 * spaced in a few stretches of text, and so do those of its longer and shorter kin: one pass over
 * the interval bounds the whole family. */
#ifndef DYNSA_RECODE_PERIODIC_H
#define DYNSA_RECODE_PERIODIC_H

#include "recode/occurrences.h"

/* If the word in `found` overlaps itself by half or more, tightens the junctions of the words with
 * that period and start, from half its length up. Overwrites `found`. */
status periodic_tighten(linked_array *a, occurrences *found);

#endif
