/* The text_index's storage: the shadow table `blocks`, read through one blob handle. */
#include "table_inner.h"

static status storage_failure(shared_index *sh, int rc) {
    block_table *b = &sh->blocks;
    sqlite3_free(b->message);
    b->message = sqlite3_mprintf("%s", sqlite3_errmsg(sh->host.db));
    b->error = rc;
    return rc == SQLITE_NOMEM || !b->message ? STATUS_NO_MEMORY : STATUS_STORAGE;
}

void blocks_rest(block_table *b) {
    if (b->blob) {
        sqlite3_blob_close(b->blob);
        b->blob = NULL;
    }
}

static status prepare_once(shared_index *sh, sqlite3_stmt **slot, const char *format) {
    if (*slot)
        return STATUS_OK;
    char *sql = sqlite3_mprintf(format, sh->schema, sh->name);
    if (!sql)
        return STATUS_NO_MEMORY;
    int rc = sqlite3_prepare_v3(sh->host.db, sql, -1, SQLITE_PREPARE_PERSISTENT, slot, NULL);
    sqlite3_free(sql);
    return rc == SQLITE_OK ? STATUS_OK : storage_failure(sh, rc);
}

/* A DROP or a rename that failed half done leaves SQLite's copy of the schema without the table.
 * Preparing a statement notices that and reloads it; opening a blob does not. */
static int open_blob(shared_index *sh, int64_t key) {
    char *name = sqlite3_mprintf("%s_blocks", sh->name);
    if (!name)
        return SQLITE_NOMEM;
    int rc = sqlite3_blob_open(sh->host.db, sh->schema, name, "data", key, 0, &sh->blocks.blob);
    if (rc == SQLITE_ERROR) {
        sqlite3_stmt *s = NULL;
        status prepared = prepare_once(sh, &s, "SELECT 1 FROM \"%w\".\"%w_blocks\"");
        sqlite3_finalize(s);
        if (prepared == STATUS_OK)
            rc = sqlite3_blob_open(sh->host.db, sh->schema, name, "data", key, 0, &sh->blocks.blob);
        else
            rc = prepared == STATUS_NO_MEMORY ? SQLITE_NOMEM : sh->blocks.error;
    }
    sqlite3_free(name);
    return rc;
}

static status seek_block(shared_index *sh, int64_t key) {
    block_table *b = &sh->blocks;
    int rc = b->blob ? sqlite3_blob_reopen(b->blob, key) : SQLITE_ABORT;
    if ((rc & 0xFF) == SQLITE_ABORT) { /* no handle, or one that a rollback has spoilt */
        blocks_rest(b);
        rc = open_blob(sh, key);
    }
    if (rc == SQLITE_OK)
        return STATUS_OK;
    status s = rc == SQLITE_ERROR ? STATUS_CORRUPT : storage_failure(sh, rc);
    blocks_rest(b);
    return s;
}

static status read_block(void *context, uint64_t key, span *block) {
    shared_index *sh = context;
    block_table *b = &sh->blocks;
    TRY(seek_block(sh, (int64_t)key));
    int length = sqlite3_blob_bytes(b->blob);
    TRY(buffer_reserve(&sh->host.base, &b->block, (size_t)length));
    int rc = sqlite3_blob_read(b->blob, b->block.bytes, length, 0);
    *block = (span){b->block.bytes, (size_t)length};
    return rc == SQLITE_OK ? STATUS_OK : storage_failure(sh, rc);
}

static status run_write(shared_index *sh, sqlite3_stmt *s) {
    blocks_rest(&sh->blocks);
    while (sqlite3_step(s) == SQLITE_ROW)
        continue;
    int rc = sqlite3_reset(s);
    status result = rc == SQLITE_OK ? STATUS_OK : storage_failure(sh, rc);
    sqlite3_clear_bindings(s);
    return result;
}

static status write_block(void *context, uint64_t key, span block) {
    shared_index *sh = context;
    /* An upsert dirties fewer pages than REPLACE. */
    TRY(prepare_once(sh, &sh->blocks.write,
                     "INSERT INTO \"%w\".\"%w_blocks\" VALUES(?,?) "
                     "ON CONFLICT DO UPDATE SET data = excluded.data"));
    sqlite3_stmt *s = sh->blocks.write;
    sqlite3_bind_int64(s, 1, (int64_t)key);
    const void *bytes = block.length ? (const void *)block.bytes : "";
    int rc = sqlite3_bind_blob64(s, 2, bytes, block.length, SQLITE_STATIC);
    return rc == SQLITE_OK ? run_write(sh, s) : storage_failure(sh, rc);
}

static status erase_blocks(void *context, uint64_t first, uint64_t last) {
    shared_index *sh = context;
    TRY(prepare_once(sh, &sh->blocks.erase,
                     "DELETE FROM \"%w\".\"%w_blocks\" WHERE id BETWEEN ? AND ?"));
    sqlite3_bind_int64(sh->blocks.erase, 1, (int64_t)first);
    sqlite3_bind_int64(sh->blocks.erase, 2, (int64_t)MIN(last, INT64_MAX));
    return run_write(sh, sh->blocks.erase);
}

static status multiply_by_pragma(shared_index *sh, const char *format, uint64_t *product) {
    sqlite3_stmt *s = NULL;
    status result = prepare_once(sh, &s, format);
    if (result != STATUS_OK)
        return (sh->blocks.error & 0xFF) == SQLITE_AUTH ? STATUS_INVALID : result;
    bool answered = sqlite3_step(s) == SQLITE_ROW;
    *product *= (uint64_t)sqlite3_column_int64(s, 0);
    int rc = sqlite3_finalize(s);
    return rc != SQLITE_OK ? storage_failure(sh, rc) : answered ? STATUS_OK : STATUS_INVALID;
}

/* The size of the database. An authorizer may withhold it, which must not fail a query. */
static status measure_blocks(void *context, uint64_t *bytes) {
    *bytes = 1;
    status s = multiply_by_pragma(context, "PRAGMA \"%w\".page_count", bytes);
    if (s == STATUS_OK)
        s = multiply_by_pragma(context, "PRAGMA \"%w\".page_size", bytes);
    if (s == STATUS_INVALID)
        *bytes = UINT64_MAX;
    return s == STATUS_INVALID ? STATUS_OK : s;
}

storage blocks_storage(shared_index *sh) {
    return (storage){read_block, write_block, erase_blocks, measure_blocks, sh};
}

void blocks_close(shared_index *sh) {
    block_table *b = &sh->blocks;
    blocks_rest(b);
    sqlite3_finalize(b->write);
    sqlite3_finalize(b->erase);
    buffer_free(&sh->host.base, &b->block);
    sqlite3_free(b->message);
    *b = (block_table){0};
}
