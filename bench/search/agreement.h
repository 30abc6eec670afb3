/* Checks that dynsa and a peer find the same rows. */
#ifndef DYNSA_BENCH_SEARCH_AGREEMENT_H
#define DYNSA_BENCH_SEARCH_AGREEMENT_H

#include "database.h"

/* Ends the run at a row that only one of the two finds, unless full Unicode case folding, which
 * the peers lack, explains it and bears dynsa out. */
void check_agreement(const trial *t, sqlite3 *dynsa, engine peer, sqlite3 *peer_db,
                     const char *pattern);

#endif
