/* The entry point: registers every module and function on a connection. */
#include "recode_functions.h"
#include "sqlite_host.h"
#include "table.h"
#include "window_functions.h"

SQLITE_EXTENSION_INIT1

static void version_function(sqlite3_context *context, int argc, sqlite3_value **argv) {
    (void)argc, (void)argv;
    sqlite3_result_text(context, DYNSA_VERSION, -1, SQLITE_STATIC);
}

__attribute__((visibility("default"))) int sqlite3_dynsa_init(sqlite3 *db, char **error,
                                                              const sqlite3_api_routines *api);

int sqlite3_dynsa_init(sqlite3 *db, char **error, const sqlite3_api_routines *api) {
    (void)error;
#ifndef SQLITE_CORE
    if (!api) /* only the static library can do without */
        return SQLITE_MISUSE;
    /* Other threads may be calling through it, so it is written only where it differs. */
    const sqlite3_api_routines *known = __atomic_load_n(&sqlite3_api, __ATOMIC_ACQUIRE);
    if (known != api)
        __atomic_compare_exchange_n(&sqlite3_api, &known, api, false, __ATOMIC_ACQ_REL,
                                    __ATOMIC_ACQUIRE);
#endif
    (void)api;
    int rc = sqlite3_create_function(db, "dynsa_version", 0,
                                     SQLITE_UTF8 | SQLITE_DETERMINISTIC | SQLITE_INNOCUOUS, NULL,
                                     version_function, NULL, NULL);
    if (rc == SQLITE_OK)
        rc = window_functions_register(db);
    if (rc == SQLITE_OK)
        rc = recode_functions_register(db);
    if (rc == SQLITE_OK)
        rc = table_register(db);
    return rc;
}
