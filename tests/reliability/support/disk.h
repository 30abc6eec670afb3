/* SQLite's files, kept in memory: one database with its journal or its log, and temporary files.
 * There are no locks, so only one connection may be open at a time. */
#ifndef DYNSA_TESTS_DISK_H
#define DYNSA_TESTS_DISK_H

#include "database.h"

typedef struct disk_file {
    uint8_t *bytes;
    size_t length, capacity;
    bool exists;
} disk_file;

enum { DATABASE_FILE, JOURNAL_FILE, LOG_FILE, NAMED_FILES };

/* Starts as {0}, which has no files. */
typedef struct disk {
    disk_file files[NAMED_FILES];
} disk;

extern disk live_disk; /* the one that SQLite sees */

sqlite3_vfs *disk_vfs(void);

void disk_copy(disk *to, const disk *from);
bool disks_equal(const disk *a, const disk *b);
void disk_free(disk *d);

#endif
