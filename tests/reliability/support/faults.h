/* Makes SQLite's allocator, its files or its progress handler fail at a chosen moment. */
#ifndef DYNSA_TESTS_FAULTS_H
#define DYNSA_TESTS_FAULTS_H

#include "database.h"

/* What fails, which is also what counts as a chance to. */
typedef enum fault_kind {
    FAULT_NONE,
    FAULT_MEMORY,    /* an allocation */
    FAULT_CANCEL,    /* the progress handler returns true */
    FAULT_INTERRUPT, /* the progress handler calls sqlite3_interrupt() */
    FAULT_IO,        /* opening, measuring, reading, writing, truncating, syncing or deleting */
    FAULT_FULL,      /* a write, for lack of room */
    FAULT_KILL /* halfway through a write or before a sync: on_chance sees what a kill leaves */
} fault_kind;

typedef struct fault {
    fault_kind kind;
    size_t at;                        /* the chance that is taken, from 1; 0 to count only */
    bool stays;                       /* all later ones are taken too */
    void (*on_chance)(size_t number); /* may be NULL */
} fault;

/* Before any other use of SQLite. From then on its files are those of live_disk. */
void faults_install(void);

void fault_arm(sqlite3 *db, fault f);
size_t fault_disarm(sqlite3 *db); /* returns the chances that there were */

#endif
