#include "query.h"

#include "cursor.h"
#include "search_functions.h"

typedef void (*sql_function)(sqlite3_context *context, int argc, sqlite3_value **argv);

static int overload(sqlite3_vtab *vtab, int argc, const char *name, sql_function *function,
                    void **user_data) {
    if (argc != 2 || sqlite3_stricmp(name, "match") != 0)
        return 0;
    *function = match_function;
    *user_data = vtab;
    return 1;
}

void query_install(sqlite3_module *module) {
    module->xBestIndex = plan_best_index;
    module->xFindFunction = overload;
    cursor_install(module);
}

int query_register(sqlite3 *db, connection *c) {
    /* The last two count their own arguments, to say what they take. */
    static const struct {
        const char *name;
        int argc, flags;
        sql_function function;
    } functions[] = {{"dynsa_count", 2, 0, count_function},
                     {"dynsa_highlight", -1, SQLITE_SUBTYPE, highlight_function},
                     {"dynsa_snippet", -1, SQLITE_SUBTYPE, snippet_function}};
    int rc = table_function_register(db, &find_function, c);
    for (size_t i = 0; i < COUNT_OF(functions) && rc == SQLITE_OK; i++)
        rc = sqlite3_create_function(db, functions[i].name, functions[i].argc,
                                     SQLITE_UTF8 | SQLITE_INNOCUOUS | functions[i].flags, c,
                                     functions[i].function, NULL, NULL);
    return rc;
}
