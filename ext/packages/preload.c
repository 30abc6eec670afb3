/* For LD_PRELOAD: gives dynsa to every connection of a dqlite node, which has no way to load an
 * extension. The node must use the shared libsqlite3. */
#include <dynsa.h>
#include <stddef.h>

static int prepare_connection(sqlite3 *db, char **error, const sqlite3_api_routines *api) {
    /* dqlite 1.11 can fail a transaction with an I/O error once its pages spill from the cache,
     * and a merge of trees writes more than the cache holds. */
    int rc = sqlite3_exec(db, "PRAGMA cache_spill = OFF", NULL, NULL, error);
    return rc == SQLITE_OK ? sqlite3_dynsa_init(db, error, api) : rc;
}

__attribute__((constructor)) static void register_dynsa(void) {
    sqlite3_auto_extension((void (*)(void))prepare_connection);
}
