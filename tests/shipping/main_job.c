/* A program that links dynsa in: runs the SQL of each argument, and prints the first column. */
#include <dynsa.h>
#include <stdio.h>

/* The library has names like these inside. */
int cpu, index_open;

static int print_row(void *context, int count, char **values, char **names) {
    (void)context, (void)count, (void)names;
    return puts(values[0]) < 0;
}

int main(int argc, char **argv) {
    sqlite3 *db;
#ifdef ONE_CONNECTION
    int rc = sqlite3_open(":memory:", &db) || sqlite3_dynsa_init(db, NULL, NULL);
#else
    sqlite3_auto_extension((void (*)(void))sqlite3_dynsa_init);
    int rc = sqlite3_open(":memory:", &db);
#endif
    puts(DYNSA_VERSION);
    for (int i = 1; i < argc && rc == SQLITE_OK; i++)
        rc = sqlite3_exec(db, argv[i], print_row, NULL, NULL);
    if (rc != SQLITE_OK)
        fprintf(stderr, "%s\n", sqlite3_errmsg(db));
    return sqlite3_close(db) || rc;
}
