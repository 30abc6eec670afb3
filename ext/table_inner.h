/* What the files ext/table*.c share. The conventions of table.h hold.
 *
 *   source --triggers--> xUpdate --> queue --drain--> text_index --> blocks
 *                                      '--overlay-------^
 *
 * Whatever must be right lives in shadow tables, which SQLite rolls back. Memory only caches them,
 * so a rollback just forgets. docs/format.md describes the tables and the triggers. */
#ifndef DYNSA_EXT_TABLE_INNER_H
#define DYNSA_EXT_TABLE_INNER_H

#include "query.h"
#include "table.h"

enum { TABLE_FORMAT = 1 };

/* Returns a failure to the caller. Only for functions that hold nothing to release. */
#define TRY_SQL(call)                                                                              \
    do {                                                                                           \
        int tried_ = (call);                                                                       \
        if (tried_ != SQLITE_OK)                                                                   \
            return tried_;                                                                         \
    } while (0)

/* The number that a trigger writes to dynsa_event. These and the next are stored. */
typedef enum event {
    EVENT_INSERT = 1,
    EVENT_UPDATE,
    EVENT_DELETE,
    EVENT_CONFLICT /* the row is in the way of a write, and REPLACE would delete it unannounced */
} event;

typedef enum id_kind {
    ID_PRIMARY_KEY, /* the source's INTEGER PRIMARY KEY */
    ID_ROWID,       /* a bare rowid, which VACUUM may change */
    ID_MAPPED       /* given to each key in the shadow table `keys` */
} id_kind;

/* The table that holds the text, by its present names. */
typedef struct source {
    char *name;
    char *id;        /* the column that triggers pass: the id, or the key to map */
    char *key;       /* the column of dynsa_key, where that is another; else NULL */
    char **columns;  /* one per column of the index */
    char *collation; /* of the unique index on `key` or on a mapped key */
    id_kind kind;
} source;

typedef struct config {
    int64_t settings[SETTING_COUNT];
    int64_t id_kind;
    int64_t source_age; /* see triggers_survey() */
    int64_t builds;     /* tells other connections of a 'rebuild', even from a damaged queue */
    int64_t stale;      /* set when a change was missed; only 'rebuild' clears it */
} config;

/* The queue's last entry, which carries its totals. */
typedef struct queue_tail {
    int64_t seq;
    int64_t entries; /* since the last drain, which left entry seq - entries */
    int64_t bytes;
    int64_t extent; /* see source_extent() */
} queue_tail;

typedef struct block_table {
    sqlite3_blob *blob;
    sqlite3_stmt *write, *erase;
    buffer block;
    int error; /* behind STATUS_STORAGE */
    char *message;
} block_table;

enum { MAX_CONFLICTS = 64 };

/* One index on one connection. Without instances it keeps only its names and `activity`. */
typedef struct shared_index {
    struct shared_index *next;
    char *schema, *name;
    int64_t layout; /* a hash of the options that cannot change */
    int instances;
    bool gone;               /* dropped or renamed: not worth keeping */
    index_activity activity; /* of the text_indexes that have been closed */

    sqlite_host host;
    block_table blocks;
    text_index *index;
    int reads;          /* in progress */
    bool busy;          /* between table_enter() and table_leave() */
    int64_t user_rowid; /* last_insert_rowid() on entering */

    /* What is cached, and whether it still holds. */
    config config;
    queue_tail tail;
    bool tail_known; /* and the config */
    bool trees_known;
    int64_t overlay_seq; /* the last entry that the overlay reflects, if the trees are known */
    uint64_t version;    /* grows with any change; never 0 */

    /* The present transaction. */
    bool begun, written;
    bool sweep_queued;
    int64_t last_queued;
    int64_t conflicts[MAX_CONFLICTS]; /* the latest rows of EVENT_CONFLICT, oldest first */
    int conflict_count;
} shared_index;

typedef enum statement {
    SQL_SCHEMA,
    SQL_LOCK,
    SQL_CONFIG,
    SQL_TAIL,
    SQL_QUEUE_SCAN,
    SQL_QUEUE_APPEND,
    SQL_QUEUE_OLD,
    SQL_QUEUE_CLEAR,
    SQL_KEY_FIND,
    SQL_KEY_SCAN,
    SQL_KEY_ADD,
    SQL_KEY_REMOVE,
    SQL_CONTENT_DELETE,
    /* The text of the rest depends on the columns or on the source. */
    SQL_CONTENT_INSERT,
    SQL_CONTENT_REPLACE,
    SQL_EXTENT,
    SQL_COUNT
} statement;

/* How the triggers stand to the source's unique indexes, and to its other triggers. */
typedef struct trigger_review {
    bool done;
    bool outdated;         /* an index has come or gone since they were written */
    bool incomplete;       /* some index is beyond them */
    bool overtaken;        /* a newer AFTER trigger of the user's runs before the index's */
    bool replace_declared; /* the source has an ON CONFLICT REPLACE */
} trigger_review;

typedef struct table_inner {
    shared_index *shared;
    table *next;      /* in the connection's list, until disconnected */
    int holds;        /* SQLite's, and one per table_lock */
    const char *file; /* `schema`, or NULL for main, which SQLite finds faster */
    sqlite3_stmt *statements[SQL_COUNT];
    /* A row each, in one block. A drain fetches rows while it holds those of a write. */
    index_value *values, *old_values, *fetched;

    int64_t letter_bytes; /* 1 in a UTF-8 database; 0 until it is known */

    /* The schema as last surveyed. */
    unsigned data_version;
    bool schema_suspect; /* it may have changed */
    int schema_stamp;
    bool surveyed;
    unsigned surveys;
    source source;
    int64_t source_age;
    const char *stale; /* why the index cannot answer before a 'rebuild', or NULL */
    bool extent_checked, renumbered;
    trigger_review review;
    bool upkeep_done;

    uint64_t ready_version; /* shared->version when reads were last found to be up to date */
    uint64_t counted_version;
    int64_t counted_rows;
    table_reader *idle_readers;

    int locks, lock_stamp;
    bool found_bare, found_qualified; /* which spellings of the name are known to lead here */
} table_inner;

struct connection {
    struct {
        sqlite3_module base;
#if SQLITE_VERSION_NUMBER < 3044000
        int (*xIntegrity)(sqlite3_vtab *, const char *, const char *, int, char **);
#endif
    } module;
    int (*best_index)(sqlite3_vtab *, sqlite3_index_info *); /* the query side's */
    sqlite3 *db;
    sqlite_host memory; /* never polled */
    cursor_handles handles;
    int holds;
    table *tables;
    shared_index *indexes;
};

/* ---- table.c: the module ---- */

void table_release(table *t); /* drops one of its holds */

/* ---- table_sql.c: running SQL, and errors ---- */

/* Formats are those of sqlite3_mprintf(). The first three set the message. */
int sql_prepare(table *t, sqlite3_stmt **out, const char *format, ...);
int sql_run(table *t, const char *format, ...);
int sql_integer(table *t, int64_t *out, const char *format, ...); /* the first value, or 0 */

/* Takes the text out of a builder, even an empty one; NULL when memory ran out. */
char *sql_finish(sqlite3_str *builder);
/* A column as text that lasts until the next step; "" for NULL, and NULL when memory ran out. */
const char *sql_text(sqlite3_stmt *s, int column);

/* Steps; on anything but SQLITE_ROW it also resets. */
int sql_step(table *t, sqlite3_stmt *s);
/* Turns the SQLITE_ROW or SQLITE_DONE that ended a loop into SQLITE_OK. */
int sql_done(int rc);

/* A statement of fixed text, prepared at its first use. */
int sql_cached(table *t, statement which, sqlite3_stmt **out);
/* Runs one for its effect, and unbinds its values. */
int sql_write(table *t, sqlite3_stmt *s);

/* Whether an error comes from outside the database's contents: memory, disk, a lock, a request to
 * stop. SQLite may have rolled the transaction back then, and nothing more may be written. */
bool sql_is_fatal(int rc);
/* SQLITE_OK for an error that is not fatal, whose message is dropped. */
int sql_tolerate(table *t, int rc);

int table_damaged(table *t, const char *problem);
/* Passes on the result of SQL on a shadow table, where most errors can only mean damage. */
int shadow_result(table *t, int rc);

/* ---- table_shared.c: one state per connection and index ---- */

int shared_attach(table *t);
void shared_detach(table *t);
void shared_rename(table *t, const char *name); /* hands the activity on */
void shared_forget(shared_index *sh);           /* distrusts all that is cached; frees nothing */
void shared_tune(shared_index *sh);
index_activity shared_activity(const shared_index *sh);
void connection_release(void *c);

/* ---- table_blocks.c: the text_index's storage ---- */

storage blocks_storage(shared_index *sh);
void blocks_rest(block_table *b); /* closes the handle, which holds a read lock */
void blocks_close(shared_index *sh);

/* ---- table_shadow.c: the shadow tables, and the config in one of them ---- */

int shadow_name(const char *suffix);
/* Creates those that the index needs; with `mend`, only those that are missing or altered. */
int shadow_create(table *t, id_kind kind, bool mend);
int shadow_check(table *t); /* fails if one has been altered */
int shadow_drop(table *t);
int shadow_rename(table *t, const char *name);

/* Fills shared->config. If that is damaged, `*newer` tells whether it is of a newer format, and
 * what could not be read has its declared value. */
int config_load(table *t, bool *newer);
int config_store(table *t); /* all of it, afresh */
int config_set(table *t, const char *name, int64_t value);
int config_mark_stale(table *t);
int config_update_source_age(table *t);
/* The source's names as last seen: for a 'rebuild' after the triggers are lost. */
int config_remember_source(table *t);
int config_recall_source(table *t, source *out); /* leaves it empty if they are unreadable */

/* ---- table_source.c: finding the source, its key and its unique indexes ---- */

void source_free(const table *t, source *s);
/* Fills a source from the quoted names that follow each "new." in `sql`: id, key if there is one,
 * columns. Leaves it empty if they are too few or too many. */
int source_parse(table *t, const char *name, const char *sql, source *out);
/* The reverse: new."id",new."a",... */
void source_append_names(const table *t, const source *s, sqlite3_str *out);
int source_of_own_text(table *t, source *out);
/* Finds the source in the schema: by the names in `known` where they exist, else as declared. */
int source_resolve(table *t, const source *known, source *out);
/* Sets the key's collation; to NULL if the key is no longer unique. */
int source_find_collation(table *t, source *s);

/* A number that changes if SQLite renumbers the rows, as it makes them 1 to n: the least rowid if
 * that is below 1, else the greatest. Always 0 unless the ids are bare rowids. */
int source_extent(table *t, int64_t *extent);

/* ---- table_triggers.c ---- */

int triggers_create(table *t, const char *index_name);
int triggers_drop(table *t);
/* Whether the schema is another than at the last survey. */
int triggers_schema_changed(table *t, bool *changed);
/* Reads the source's names from the triggers into inner->source, or sets inner->stale. Also sets
 * inner->source_age: by how many rows of sqlite_schema the source follows the config, or 0. VACUUM
 * and .dump can only lessen that, so it tells of a new source even with copies of the triggers. */
int triggers_survey(table *t);
int triggers_review(table *t); /* fills inner->review */
int triggers_upkeep(table *t); /* rewrites what the review found outdated or overtaken */

/* ---- table_read.c ---- */

/* Brings the config, the queue's tail and the survey up to date. */
int table_refresh(table *t);
void table_note_commit(table *t); /* spares the next one what this connection has just written */
/* After that: why the index needs a 'rebuild', or NULL. */
const char *table_staleness(const table *t);
int table_require_fresh(table *t); /* refreshes, and fails if it does */
int table_refresh_trees(table *t);
void table_forget_source(table *t); /* and all that was prepared from its names */

/* Bracket work that runs SQL: they keep it from calling back, and from showing in
 * last_insert_rowid(). */
int table_enter(table *t);
void table_leave(table *t);

/* ---- table_reader.c ---- */

void readers_free(table *t);
int reader_row_exists(table_reader *r, int64_t id); /* SQLITE_ROW, SQLITE_DONE or an error */
/* The present row as the text_index takes it. */
int reader_values(table_reader *r, index_value *out);
/* Seeks, and gives inner->fetched; NULL if there is no such row. */
int reader_fetch(table_reader *r, int64_t id, const index_value **out);

/* ---- table_queue.c and table_drain.c ---- */

/* A row that has changed, with what the writer has at hand. */
typedef struct change {
    int64_t row;
    int64_t bytes;                 /* of its text now */
    const index_value *values;     /* NULL unless they are certain to be current */
    const index_value *old_values; /* NULL, or VALUE_NULL for those not worth passing on */
} change;

typedef struct queue_entry {
    int64_t row;
    int64_t old_seq; /* the entry, if it holds an old value; else 0 */
} queue_entry;

typedef struct queue_list {
    queue_entry *entries;
    size_t count, capacity;
} queue_list;

int queue_read_tail(table *t, queue_tail *out);
int queue_add(table *t, const change *c); /* drains when the transaction has queued enough */
int queue_add_conflict(table *t, int64_t row);
void queue_settle_conflict(table *t, int64_t row); /* it has been replaced */
int queue_add_sweep(table *t);                     /* any row may be gone */
int queue_restart(table *t);                       /* empties it */
bool queue_is_due(const table *t);                 /* for a drain at this commit */
/* The rows of the entries after `seq`, those that a sweep finds gone, and the open conflicts; by
 * row and then by age. The caller frees the entries, also after a failure. */
int queue_list_rows(table *t, int64_t seq, queue_list *out);

void overlay_restart(shared_index *sh); /* empties it, for the next read to fill */
int overlay_catch_up(table *t);
/* Moves the queue into the trees. `latest` may be NULL. */
int queue_drain(table *t, const change *latest);
/* Ends a write to the trees that gave `rc`. */
int trees_written(table *t, int rc);
/* For a write that failed half done, in case SQLite does not undo it: asks for a 'rebuild'. */
int table_spoilt(table *t, int rc);

/* ---- table_write.c, table_commands.c, table_lock.c, table_stats.c ---- */

int table_update(sqlite3_vtab *vtab, int argc, sqlite3_value **argv, sqlite3_int64 *rowid);
int table_check_sizes(table *t, const index_value *values);
int table_refuse_null_key(table *t);

/* Creates or rebuilds all that is stored. */
int table_build(table *t, bool is_new);
int table_command(table *t, sqlite3_value *text);
int table_check(table *t, bool quick); /* a quick one reads no tree */

void lock_note_planned(table *t); /* from xBestIndex */
void lock_forget_names(connection *c);

void stats_function(sqlite3_context *context, int argc, sqlite3_value **argv);

#endif
