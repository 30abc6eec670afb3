#include "faults.h"

#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "disk.h"
#include "pool.h"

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

static void *faulty_malloc(int size) {
    return strikes(FAULT_MEMORY) ? NULL : pool_take(size);
}

static void *faulty_realloc(void *block, int size) {
    return strikes(FAULT_MEMORY) ? NULL : pool_resize(block, size);
}

/* The shim lies over the disk in memory. */
static sqlite3_vfs *plain_vfs;
static const sqlite3_io_methods *plain_files;

static int faulty_read(sqlite3_file *file, void *bytes, int length, sqlite3_int64 offset) {
    return strikes(FAULT_IO) ? SQLITE_IOERR_READ : plain_files->xRead(file, bytes, length, offset);
}

static int faulty_write(sqlite3_file *file, const void *bytes, int length, sqlite3_int64 offset) {
    int half = (length + 1) / 2;
    plain_files->xWrite(file, bytes, half, offset);
    if (strikes(FAULT_IO) || strikes(FAULT_KILL))
        return SQLITE_IOERR_WRITE;
    return strikes(FAULT_FULL) ? SQLITE_FULL : plain_files->xWrite(file, bytes, length, offset);
}

static int faulty_truncate(sqlite3_file *file, sqlite3_int64 size) {
    return strikes(FAULT_IO) ? SQLITE_IOERR_TRUNCATE : plain_files->xTruncate(file, size);
}

static int faulty_sync(sqlite3_file *file, int flags) {
    (void)file, (void)flags;
    return strikes(FAULT_IO) || strikes(FAULT_KILL) ? SQLITE_IOERR_FSYNC : SQLITE_OK;
}

static int faulty_measure(sqlite3_file *file, sqlite3_int64 *length) {
    return strikes(FAULT_IO) ? SQLITE_IOERR_FSTAT : plain_files->xFileSize(file, length);
}

static int shim_open(sqlite3_vfs *vfs, const char *name, sqlite3_file *file, int flags, int *out) {
    (void)vfs;
    static sqlite3_io_methods shim;
    if (strikes(FAULT_IO)) {
        file->pMethods = NULL;
        return SQLITE_IOERR;
    }
    int rc = plain_vfs->xOpen(plain_vfs, name, file, flags, out);
    plain_files = file->pMethods;
    shim = *plain_files;
    shim.xRead = faulty_read;
    shim.xWrite = faulty_write;
    shim.xTruncate = faulty_truncate;
    shim.xSync = faulty_sync;
    shim.xFileSize = faulty_measure;
    file->pMethods = &shim;
    return rc;
}

static int faulty_delete(sqlite3_vfs *vfs, const char *name, int must_sync) {
    (void)vfs;
    return strikes(FAULT_IO) ? SQLITE_IOERR_DELETE : plain_vfs->xDelete(plain_vfs, name, must_sync);
}

void faults_install(void) {
#ifdef __GLIBC__ /* or each sort takes its buckets from the kernel */
    mallopt(M_MMAP_THRESHOLD, 16 << 20);
    mallopt(M_TRIM_THRESHOLD, 64 << 20);
#endif
    sqlite3_config(SQLITE_CONFIG_SINGLETHREAD);
    sqlite3_mem_methods memory;
    sqlite3_config(SQLITE_CONFIG_GETMALLOC, &memory);
    memory.xMalloc = faulty_malloc;
    memory.xRealloc = faulty_realloc;
    memory.xFree = pool_give_back;
    memory.xSize = pool_size;
    require(sqlite3_config(SQLITE_CONFIG_MALLOC, &memory) == SQLITE_OK, "SQLite is in use");
    static sqlite3_vfs shim;
    plain_vfs = disk_vfs();
    shim = *plain_vfs;
    shim.zName = "faulty";
    shim.xOpen = shim_open;
    shim.xDelete = faulty_delete;
    sqlite3_vfs_register(&shim, true);
}

static int on_progress(void *db) {
    if (strikes(FAULT_INTERRUPT))
        sqlite3_interrupt(db);
    return strikes(FAULT_CANCEL);
}

void fault_arm(sqlite3 *db, fault f) {
    if (f.kind == FAULT_CANCEL || f.kind == FAULT_INTERRUPT)
        sqlite3_progress_handler(db, 1, on_progress, db);
    chances = 0;
    armed = f;
}

size_t fault_disarm(sqlite3 *db) {
    sqlite3_progress_handler(db, 0, NULL, NULL);
    armed = (fault){.kind = FAULT_NONE};
    return chances;
}
