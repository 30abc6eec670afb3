/* One state per connection and index. SQLite connects an index anew whenever it reloads the schema,
 * also in mid-transaction, and goes on calling the old instance too. */
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

#include "table_inner.h"
#include "tokens.h"

/* FNV-1a. */
static uint64_t hash_byte(uint64_t hash, unsigned byte) {
    return (hash ^ byte) * 0x100000001B3;
}

static uint64_t hash_text(uint64_t hash, const char *text) {
    for (; text && *text; text++)
        hash = hash_byte(hash, (unsigned char)*text);
    return hash_byte(hash, 0);
}

static int64_t layout_of(const options *o) {
    uint64_t hash = 0xCBF29CE484222325;
    for (int i = 0; i < o->column_count; i++)
        hash = hash_byte(hash_text(hash, o->columns[i].name), o->columns[i].unindexed);
    hash = hash_text(hash_text(hash, o->content), o->content_rowid);
    hash = hash_byte(hash_byte(hash_byte(hash, o->fold), o->sample - 1), o->tiny);
    return (int64_t)(hash >> 1);
}

static unsigned default_threads(void) {
    static atomic_uint cached; /* sysconf() reads a file */
    if (!cached) {
        long cores = sysconf(_SC_NPROCESSORS_ONLN);
        cached = (unsigned)MAX(1, MIN(cores, 4));
    }
    return cached;
}

static index_tuning tuning_of(const int64_t *settings) {
    return (index_tuning){.shard_bytes = (size_t)settings[SETTING_SHARD_MB] << 20,
                          .cache_bytes = MIN((size_t)settings[SETTING_CACHE_MB], SIZE_MAX >> 21)
                                         << 20,
                          .threads = settings[SETTING_THREADS] ? (unsigned)settings[SETTING_THREADS]
                                                               : default_threads(),
                          .immediate = settings[SETTING_BUFFER] == 0};
}

void shared_tune(shared_index *sh) {
    index_tuning tuning = tuning_of(sh->config.settings);
    index_tune(sh->index, &tuning);
}

void shared_forget(shared_index *sh) {
    sh->tail_known = sh->trees_known = false;
    sh->version++;
}

index_activity shared_activity(const shared_index *sh) {
    index_activity sum = sh->activity, more = index_summarize(sh->index).activity;
    sum.left_insertions += more.left_insertions;
    sum.record_removals += more.record_removals;
    sum.factor_updates += more.factor_updates;
    sum.rows_moved += more.rows_moved;
    sum.bulk_builds += more.bulk_builds;
    return sum;
}

static void free_shared(shared_index *sh) {
    sqlite3_free(sh->schema);
    sqlite3_free(sh->name);
    sqlite3_free(sh);
}

static shared_index *find_or_add(const table *t, const char *name) {
    int64_t layout = layout_of(&t->options);
    shared_index *sh;
    for (sh = t->owner->indexes; sh; sh = sh->next)
        if (sh->layout == layout && names_equal(sh->name, name) &&
            names_equal(sh->schema, t->schema))
            return sh;
    sh = sqlite3_malloc(sizeof *sh);
    if (!sh)
        return NULL;
    *sh = (shared_index){.next = t->owner->indexes,
                         .schema = sqlite3_mprintf("%s", t->schema),
                         .name = sqlite3_mprintf("%s", name),
                         .layout = layout};
    if (!sh->schema || !sh->name) {
        free_shared(sh);
        return NULL;
    }
    return t->owner->indexes = sh;
}

int shared_attach(table *t) {
    const options *o = &t->options;
    shared_index *sh = find_or_add(t, t->name);
    if (!sh)
        return SQLITE_NOMEM;
    if (sh->instances == 0) {
        sqlite_host_open(&sh->host, t->db);
        storage blocks = blocks_storage(sh);
        index_settings settings = {.columns = (unsigned)o->column_count,
                                   .fold = o->fold,
                                   .sample = o->sample,
                                   .tuning = tuning_of(o->settings),
                                   .tiny = o->tiny};
        status s = index_open(&sh->host.base, &blocks, &settings, &sh->index);
        if (s != STATUS_OK)
            return sqlite_host_code(&sh->host, s);
        memcpy(sh->config.settings, o->settings, sizeof o->settings);
    }
    sh->instances++;
    sh->gone = false;
    shared_forget(sh);
    t->inner->shared = sh;
    t->host = &sh->host;
    t->changes = &sh->version;
    return SQLITE_OK;
}

void shared_detach(table *t) {
    shared_index *sh = t->inner->shared;
    if (!sh || --sh->instances > 0)
        return;
    sh->activity = shared_activity(sh);
    index_close(sh->index);
    sh->index = NULL;
    blocks_close(sh);
    sqlite_host_close(&sh->host);
    if (sh->gone) {
        shared_index **link = &t->owner->indexes;
        while (*link != sh)
            link = &(*link)->next;
        *link = sh->next;
        free_shared(sh);
    }
}

void shared_rename(table *t, const char *name) {
    shared_index *sh = t->inner->shared, *renamed = find_or_add(t, name);
    if (renamed && renamed->instances == 0)
        renamed->activity = shared_activity(sh);
    sh->gone = true;
    shared_forget(sh);
}

void connection_release(void *pointer) {
    connection *c = pointer;
    if (--c->holds > 0)
        return;
    while (c->indexes) {
        shared_index *sh = c->indexes;
        c->indexes = sh->next;
        free_shared(sh);
    }
    sqlite3_free(c);
}
