#include "faults.h"

#include <signal.h>

static fault armed;
static size_t chances;

static bool strikes(fault_kind kind) {
    if (kind != armed.kind)
        return false;
    chances++;
    if (armed.on_chance)
        armed.on_chance(chances);
    return armed.at && (armed.stays ? chances >= armed.at : chances == armed.at);
}

static sqlite3_mem_methods plain_memory;

static void *faulty_malloc(int size) {
    return strikes(FAULT_MEMORY) ? NULL : plain_memory.xMalloc(size);
}

static void *faulty_realloc(void *block, int size) {
    return strikes(FAULT_MEMORY) ? NULL : plain_memory.xRealloc(block, size);
}

/* The shim keeps the system's files, and swaps four of their methods. Databases and journals have
 * methods of their own. */
typedef struct shim_methods {
    sqlite3_io_methods base;
    const sqlite3_io_methods *plain;
} shim_methods;

static sqlite3_vfs *plain_vfs;

static const sqlite3_io_methods *plain_methods(const sqlite3_file *file) {
    return ((const shim_methods *)file->pMethods)->plain;
}

static int faulty_read(sqlite3_file *file, void *bytes, int length, sqlite3_int64 offset) {
    return strikes(FAULT_IO) ? SQLITE_IOERR_READ
                             : plain_methods(file)->xRead(file, bytes, length, offset);
}

static int faulty_write(sqlite3_file *file, const void *bytes, int length, sqlite3_int64 offset) {
    bool is_fatal = strikes(FAULT_KILL);
    int failure = strikes(FAULT_IO) ? SQLITE_IOERR_WRITE : strikes(FAULT_FULL) ? SQLITE_FULL : 0;
    int part = is_fatal || failure ? (length + 1) / 2 : length;
    int rc = plain_methods(file)->xWrite(file, bytes, part, offset);
    if (is_fatal)
        raise(SIGKILL);
    return failure ? failure : rc;
}

static int faulty_truncate(sqlite3_file *file, sqlite3_int64 size) {
    return strikes(FAULT_IO) ? SQLITE_IOERR_TRUNCATE : plain_methods(file)->xTruncate(file, size);
}

static int faulty_sync(sqlite3_file *file, int flags) {
    (void)file, (void)flags;
    if (strikes(FAULT_KILL))
        raise(SIGKILL);
    return strikes(FAULT_IO) ? SQLITE_IOERR_FSYNC : SQLITE_OK;
}

static int shim_open(sqlite3_vfs *vfs, const char *name, sqlite3_file *file, int flags, int *out) {
    (void)vfs;
    static shim_methods shims[4];
    int rc = plain_vfs->xOpen(plain_vfs, name, file, flags, out);
    if (rc != SQLITE_OK)
        return rc;
    shim_methods *shim = shims;
    while (shim->plain && shim->plain != file->pMethods)
        require(++shim < shims + COUNT_OF(shims), "too many kinds of file");
    *shim = (shim_methods){*file->pMethods, file->pMethods};
    shim->base.xRead = faulty_read;
    shim->base.xWrite = faulty_write;
    shim->base.xTruncate = faulty_truncate;
    shim->base.xSync = faulty_sync;
    file->pMethods = &shim->base;
    return SQLITE_OK;
}

void faults_install(void) {
    sqlite3_config(SQLITE_CONFIG_SINGLETHREAD);
    sqlite3_config(SQLITE_CONFIG_GETMALLOC, &plain_memory);
    sqlite3_mem_methods memory = plain_memory;
    memory.xMalloc = faulty_malloc;
    memory.xRealloc = faulty_realloc;
    require(sqlite3_config(SQLITE_CONFIG_MALLOC, &memory) == SQLITE_OK, "SQLite is in use");
    static sqlite3_vfs shim;
    plain_vfs = sqlite3_vfs_find(NULL);
    shim = *plain_vfs;
    shim.zName = "faulty";
    shim.xOpen = shim_open;
    sqlite3_vfs_register(&shim, true);
}

static int on_progress(void *db) {
    if (strikes(FAULT_INTERRUPT))
        sqlite3_interrupt(db);
    return strikes(FAULT_CANCEL);
}

void fault_arm(sqlite3 *db, fault f) {
    sqlite3_progress_handler(db, 1, on_progress, db);
    chances = 0;
    armed = f;
}

size_t fault_disarm(sqlite3 *db) {
    sqlite3_progress_handler(db, 0, NULL, NULL);
    armed = (fault){.kind = FAULT_NONE};
    return chances;
}
