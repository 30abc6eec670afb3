#include "database.h"

#include "../common/measure.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <string.h>
#include <unistd.h>

/* FTS5 at its best: no copy of the text and no column sizes. A substring is a phrase of trigrams,
 * so it needs the positions that detail=full keeps. */
static const char create_fts5[] =
    "BEGIN;"
    "CREATE VIRTUAL TABLE idx USING fts5(body, content=docs, content_rowid=id, columnsize=0,"
    "  tokenize=trigram);"
    "CREATE TRIGGER docs_insert AFTER INSERT ON docs BEGIN"
    "  INSERT INTO idx(rowid, body) VALUES (new.id, new.body); END;"
    "CREATE TRIGGER docs_delete AFTER DELETE ON docs BEGIN"
    "  INSERT INTO idx(idx, rowid, body) VALUES ('delete', old.id, old.body); END;"
    "CREATE TRIGGER docs_update AFTER UPDATE ON docs BEGIN"
    "  INSERT INTO idx(idx, rowid, body) VALUES ('delete', old.id, old.body);"
    "  INSERT INTO idx(rowid, body) VALUES (new.id, new.body); END;"
    "INSERT INTO idx(idx) VALUES ('rebuild');"
    "COMMIT";

void *allocated(void *pointer) {
    if (!pointer)
        die("out of memory");
    return pointer;
}

const char *engine_name(engine e) {
    return e == DYNSA ? "dynsa" : e == FTS5 ? "FTS5" : "LIKE";
}

bool takes_part(const trial *t, engine e) {
    return e == DYNSA || t->settings->peers;
}

static char *file_path(const settings *s, engine e, edition which, const char *suffix) {
    return allocated(sqlite3_mprintf("%s/%s%s.db%s", s->scratch, engine_name(e),
                                     which == COPY ? "-copy" : "", suffix));
}

sqlite3 *open_database(const trial *t, engine e, edition which) {
    char *path = file_path(t->settings, e, which, "");
    sqlite3 *db;
    if (sqlite3_open(path, &db) != SQLITE_OK)
        die("cannot open %s: %s", path, sqlite3_errmsg(db));
    sqlite3_free(path);
    if (e == DYNSA) {
        char *error = NULL;
        sqlite3_enable_load_extension(db, 1);
        if (sqlite3_load_extension(db, t->settings->extension, "sqlite3_dynsa_init", &error))
            die("cannot load %s: %s", t->settings->extension, error);
    }
    char pragmas[128];
    sqlite3_snprintf(sizeof pragmas, pragmas,
                     "PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL; PRAGMA cache_size=-%d",
                     PAGE_CACHE_MB * 1024);
    execute(db, pragmas);
    return db;
}

void close_database(sqlite3 *db) {
    if (sqlite3_close(db) != SQLITE_OK)
        die("cannot close a database: %s", sqlite3_errmsg(db));
}

void use_default_page_cache(sqlite3 *db) {
    execute(db, "PRAGMA cache_size=-2000");
}

const char *option_value(const settings *s, const char *name) {
    size_t length = strlen(name);
    for (const char *option = s->options; option; option = strchr(option, ',')) {
        option += strspn(option, ", ");
        if (sqlite3_strnicmp(option, name, (int)length) == 0)
            return option + length + strspn(option + length, " ='\"");
    }
    return NULL;
}

static void remove_database(const settings *s, engine e, edition which) {
    static const char *const suffixes[] = {"", "-wal", "-shm", "-journal"};
    for (size_t i = 0; i < sizeof suffixes / sizeof *suffixes; i++) {
        char *path = file_path(s, e, which, suffixes[i]);
        unlink(path);
        sqlite3_free(path);
    }
}

void remove_databases(const settings *s) {
    for (engine e = DYNSA; e <= PLAIN; e++) {
        remove_database(s, e, ORIGINAL);
        remove_database(s, e, COPY);
    }
}

void copy_database(const trial *t, engine source, engine e, edition which) {
    remove_database(t->settings, e, which);
    char *from_path = file_path(t->settings, source, ORIGINAL, "");
    char *to_path = file_path(t->settings, e, which, "");
    int from = open(from_path, O_RDONLY);
    int to = open(to_path, O_WRONLY | O_CREAT | O_EXCL, 0600);
    /* Page by page, so that the kernel caches it as it does a file that SQLite wrote. */
    char page[4096];
    ssize_t got = -1;
    while (from >= 0 && to >= 0 && (got = read(from, page, sizeof page)) > 0)
        if (write(to, page, (size_t)got) != got)
            break;
    /* Synced now, or the first checkpoint that is timed would pay for the copy. */
    if (got != 0 || fsync(to) != 0)
        die("cannot copy %s to %s: %s", from_path, to_path, strerror(errno));
    close(from);
    close(to);
    sqlite3_free(from_path);
    sqlite3_free(to_path);
}

void create_index(sqlite3 *db, engine e, const char *options) {
    if (e == FTS5) {
        execute(db, create_fts5);
        return;
    }
    char *sql =
        allocated(sqlite3_mprintf("CREATE VIRTUAL TABLE idx USING dynsa(body, content=docs%s%s)",
                                  *options ? ", " : "", options));
    execute(db, sql);
    sqlite3_free(sql);
}

const char *search_sql(engine e) {
    return e == PLAIN ? "SELECT id FROM docs WHERE body LIKE ? ESCAPE '\\'"
                      : "SELECT rowid FROM idx WHERE idx MATCH ?";
}

char *search_argument(engine e, const char *pattern) {
    if (e != PLAIN)
        return allocated(sqlite3_mprintf(e == FTS5 ? "\"%w\"" : "%s", pattern));
    sqlite3_str *like = sqlite3_str_new(NULL);
    sqlite3_str_appendchar(like, 1, '%');
    for (const char *c = pattern; *c; c++) {
        if (strchr("%_\\", *c))
            sqlite3_str_appendchar(like, 1, '\\');
        sqlite3_str_appendchar(like, 1, *c);
    }
    sqlite3_str_appendchar(like, 1, '%');
    return allocated(sqlite3_str_finish(like));
}

void execute(sqlite3 *db, const char *sql) {
    if (sqlite3_exec(db, sql, NULL, NULL, NULL) != SQLITE_OK)
        die("%s\n  in: %s", sqlite3_errmsg(db), sql);
}

sqlite3_stmt *prepare(sqlite3 *db, const char *sql) {
    sqlite3_stmt *statement;
    if (sqlite3_prepare_v2(db, sql, -1, &statement, NULL) != SQLITE_OK)
        die("%s\n  in: %s", sqlite3_errmsg(db), sql);
    return statement;
}

bool step(sqlite3_stmt *statement) {
    int code = sqlite3_step(statement);
    if (code == SQLITE_ROW)
        return true;
    if (code != SQLITE_DONE)
        die("%s\n  in: %s", sqlite3_errmsg(sqlite3_db_handle(statement)), sqlite3_sql(statement));
    sqlite3_reset(statement);
    return false;
}

int64_t select_integer(sqlite3 *db, const char *sql) {
    sqlite3_stmt *statement = prepare(db, sql);
    int64_t value = step(statement) ? sqlite3_column_int64(statement, 0) : 0;
    sqlite3_finalize(statement);
    return value;
}

char *select_text(sqlite3 *db, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    char *sql = allocated(sqlite3_vmprintf(format, arguments));
    va_end(arguments);
    sqlite3_stmt *statement = prepare(db, sql);
    if (!step(statement))
        die("no row\n  in: %s", sql);
    char *text = allocated(sqlite3_mprintf("%s", sqlite3_column_text(statement, 0)));
    sqlite3_finalize(statement);
    sqlite3_free(sql);
    return text;
}
