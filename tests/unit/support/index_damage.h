/* Damages the blocks of a model as a script of any bytes says, and puts the index to work on them.
 * The script knows no block's layout, and mends the checksum, so that the damage reaches
 * the decoders. */
#ifndef DYNSA_TESTS_INDEX_DAMAGE_H
#define DYNSA_TESTS_INDEX_DAMAGE_H

#include "index_model.h"

enum { DAMAGE_SUBJECTS = 16 }; /* the seeds of model_used() that a script can pick */

/* A small index that has seen writes of every kind. */
model *model_used(uint64_t seed);

/* Reads some suffixes, the repeats or some overlaps, without judging them. */
status model_tour(model *m);

/* Asserts that each call gives an answer or STATUS_CORRUPT, in little memory and without a leak;
 * and that damage which the check passes changes no answer. Returns whether the check found it. */
bool damage_trial(span script);

#endif
