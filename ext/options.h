/* The arguments of CREATE VIRTUAL TABLE ... USING dynsa(...), and the commands written to an index.
 * Nothing here touches a database, so a fuzzer can call it. */
#ifndef DYNSA_EXT_OPTIONS_H
#define DYNSA_EXT_OPTIONS_H

#include "index/index.h"

/* An index declares two columns for each of the user's, and SQLite allows 2,000. */
enum { OPTIONS_MAX_COLUMNS = 990 };

/* The options that a command can change later. */
typedef enum setting {
    SETTING_BUFFER,
    SETTING_SHARD_MB,
    SETTING_CACHE_MB,
    SETTING_THREADS, /* 0 stands for the default, which depends on the machine */
    SETTING_COUNT
} setting;

typedef struct column_option {
    char *name;
    bool unindexed;
} column_option;

typedef struct options {
    column_option *columns;
    int column_count;
    char *content;       /* NULL for a table that holds its own text */
    char *content_rowid; /* NULL unless given */
    fold_mode fold;
    unsigned sample;
    bool tiny; /* for tests: see index_settings */
    int64_t settings[SETTING_COUNT];
} options;

/* Why STATUS_INVALID was returned. */
typedef struct complaint {
    char text[320];
} complaint;

/* `arguments` are the comma-separated parts. Call options_free() after a failure too. */
status options_parse(const host *h, int count, const char *const *arguments, options *out,
                     complaint *why);
void options_free(const host *h, options *o);

/* Whether an index with these columns can have this name, which also names a hidden column. */
status options_check_name(const options *o, const char *name, complaint *why);

/* The number of the column with this name, or -1. */
int options_find_column(const options *o, const char *name);

const char *setting_name(setting which);
bool setting_allows(setting which, int64_t value);

typedef enum command_kind {
    COMMAND_REBUILD,
    COMMAND_OPTIMIZE,
    COMMAND_INTEGRITY_CHECK,
    COMMAND_SET
} command_kind;

typedef struct command {
    command_kind kind;
    setting which; /* of COMMAND_SET */
    int64_t value; /* the new setting; or the megabytes of 'optimize=N', -1 for no limit */
} command;

status command_parse(const host *h, const char *text, command *out, complaint *why);

#endif
