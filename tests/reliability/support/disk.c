#include "disk.h"

#include <stdlib.h>
#include <string.h>

disk live_disk;

static void set_length(disk_file *f, size_t length) {
    if (length >= f->capacity) {
        f->capacity = 2 * length + 1;
        f->bytes = realloc(f->bytes, f->capacity);
        require(f->bytes, "no memory for a file");
    }
    if (length > f->length)
        memset(f->bytes + f->length, 0, length - f->length);
    f->length = length;
}

void disk_copy(disk *to, const disk *from) {
    for (int i = 0; i < NAMED_FILES; i++) {
        set_length(&to->files[i], from->files[i].length);
        if (from->files[i].length)
            memcpy(to->files[i].bytes, from->files[i].bytes, from->files[i].length);
        to->files[i].exists = from->files[i].exists;
    }
}

bool disks_equal(const disk *a, const disk *b) {
    for (const disk_file *x = a->files, *y = b->files; x < a->files + NAMED_FILES; x++, y++)
        if (x->exists != y->exists || x->length != y->length ||
            (x->length && memcmp(x->bytes, y->bytes, x->length) != 0))
            return false;
    return true;
}

void disk_free(disk *d) {
    for (int i = 0; i < NAMED_FILES; i++)
        free(d->files[i].bytes);
    *d = (disk){0};
}

/* ---- An open file ---- */

enum { MOST_REGIONS = 8 };

typedef struct handle {
    sqlite3_file base;
    disk_file *file;
    disk_file temporary;
    void *regions[MOST_REGIONS]; /* of the log's index, which a new connection makes afresh */
} handle;

static disk_file *file_of(sqlite3_file *f) {
    return ((handle *)f)->file;
}

static int close_file(sqlite3_file *f) {
    free(((handle *)f)->temporary.bytes);
    return SQLITE_OK;
}

static int read_file(sqlite3_file *f, void *bytes, int length, sqlite3_int64 offset) {
    const disk_file *file = file_of(f);
    size_t found = MIN((size_t)length, file->length - MIN(file->length, (size_t)offset));
    if (found)
        memcpy(bytes, file->bytes + offset, found);
    memset((uint8_t *)bytes + found, 0, (size_t)length - found);
    return found == (size_t)length ? SQLITE_OK : SQLITE_IOERR_SHORT_READ;
}

static int write_file(sqlite3_file *f, const void *bytes, int length, sqlite3_int64 offset) {
    disk_file *file = file_of(f);
    set_length(file, MAX(file->length, (size_t)(offset + length)));
    memcpy(file->bytes + offset, bytes, (size_t)length);
    return SQLITE_OK;
}

static int truncate_file(sqlite3_file *f, sqlite3_int64 length) {
    set_length(file_of(f), (size_t)length);
    return SQLITE_OK;
}

static int measure_file(sqlite3_file *f, sqlite3_int64 *length) {
    *length = (sqlite3_int64)file_of(f)->length;
    return SQLITE_OK;
}

static int sync_or_lock(sqlite3_file *f, int how) {
    (void)f, (void)how;
    return SQLITE_OK;
}

static int is_reserved(sqlite3_file *f, int *answer) {
    (void)f;
    *answer = false;
    return SQLITE_OK;
}

static int control_file(sqlite3_file *f, int operation, void *argument) {
    (void)f, (void)operation, (void)argument;
    return SQLITE_NOTFOUND;
}

static int sector_size(sqlite3_file *f) {
    (void)f;
    return 4096;
}

/* As the unix VFS has it. */
static int characteristics(sqlite3_file *f) {
    (void)f;
    return SQLITE_IOCAP_POWERSAFE_OVERWRITE;
}

static int map_region(sqlite3_file *f, int number, int size, int may_grow, void volatile **out) {
    require(number < MOST_REGIONS, "the log is too long");
    void **region = &((handle *)f)->regions[number];
    if (!*region && may_grow)
        *region = calloc(1, (size_t)size);
    *out = *region;
    return SQLITE_OK;
}

static int lock_regions(sqlite3_file *f, int first, int count, int how) {
    (void)first, (void)count;
    return sync_or_lock(f, how);
}

static void barrier(sqlite3_file *f) {
    (void)f;
}

static int unmap_regions(sqlite3_file *f, int must_delete) {
    (void)must_delete;
    for (int i = 0; i < MOST_REGIONS; i++) {
        free(((handle *)f)->regions[i]);
        ((handle *)f)->regions[i] = NULL;
    }
    return SQLITE_OK;
}

static const sqlite3_io_methods methods = {.iVersion = 2,
                                           .xClose = close_file,
                                           .xRead = read_file,
                                           .xWrite = write_file,
                                           .xTruncate = truncate_file,
                                           .xSync = sync_or_lock,
                                           .xFileSize = measure_file,
                                           .xLock = sync_or_lock,
                                           .xUnlock = sync_or_lock,
                                           .xCheckReservedLock = is_reserved,
                                           .xFileControl = control_file,
                                           .xSectorSize = sector_size,
                                           .xDeviceCharacteristics = characteristics,
                                           .xShmMap = map_region,
                                           .xShmLock = lock_regions,
                                           .xShmBarrier = barrier,
                                           .xShmUnmap = unmap_regions};

/* ---- Files by name ---- */

static disk_file *file_named(const char *name) {
    return &live_disk.files[strstr(name, "-journal") ? JOURNAL_FILE
                            : strstr(name, "-wal")   ? LOG_FILE
                                                     : DATABASE_FILE];
}

static int open_file(sqlite3_vfs *vfs, const char *name, sqlite3_file *f, int flags, int *out) {
    (void)vfs;
    handle *h = (handle *)f;
    *h = (handle){.base = {&methods}, .file = name ? file_named(name) : &h->temporary};
    h->file->exists = true;
    if (out)
        *out = flags;
    return SQLITE_OK;
}

static int delete_file(sqlite3_vfs *vfs, const char *name, int must_sync) {
    (void)vfs, (void)must_sync;
    file_named(name)->exists = false;
    file_named(name)->length = 0;
    return SQLITE_OK;
}

/* To the unix VFS too, an empty file does not exist. */
static int access_file(sqlite3_vfs *vfs, const char *name, int how, int *answer) {
    (void)vfs, (void)how;
    *answer = file_named(name)->length > 0;
    return SQLITE_OK;
}

static int full_path(sqlite3_vfs *vfs, const char *name, int room, char *out) {
    (void)vfs;
    sqlite3_snprintf(room, out, "%s", name);
    return SQLITE_OK;
}

sqlite3_vfs *disk_vfs(void) {
    static sqlite3_vfs vfs;
    vfs = *sqlite3_vfs_find("unix"); /* for libraries, time and randomness */
    vfs.szOsFile = sizeof(handle);
    vfs.xOpen = open_file;
    vfs.xDelete = delete_file;
    vfs.xAccess = access_file;
    vfs.xFullPathname = full_path;
    return &vfs;
}
