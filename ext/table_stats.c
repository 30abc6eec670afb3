/* dynsa_stats(index). */
#include "table_inner.h"

static int count_stored_bytes(table *t, int64_t *bytes) {
    int64_t keys = 0;
    TRY_SQL(sql_integer(t, bytes, "SELECT total(length(data)) FROM \"%w\".\"%w_blocks\"", t->schema,
                        t->name));
    if (t->inner->source.kind == ID_MAPPED)
        TRY_SQL(sql_integer(t, &keys,
                            "SELECT total(length(CAST(key AS BLOB))) FROM \"%w\".\"%w_keys\"",
                            t->schema, t->name));
    *bytes += keys;
    return SQLITE_OK;
}

static int describe(table *t, sqlite3_str *json) {
    const shared_index *sh = t->inner->shared;
    int64_t rows, stored, queued;
    uint64_t text_bytes;
    TRY_SQL(table_count_rows(t, &rows));
    TRY_SQL(table_status(t, index_text_bytes(sh->index, &text_bytes)));
    TRY_SQL(shadow_result(t, count_stored_bytes(t, &stored)));
    TRY_SQL(shadow_result(t, sql_integer(t, &queued,
                                         "SELECT count(DISTINCT id) FROM \"%w\".\"%w_queue\"",
                                         t->schema, t->name)));
    index_summary summary = index_summarize(sh->index);
    index_activity activity = shared_activity(sh);
    const struct {
        const char *name;
        uint64_t value;
    } fields[] = {{"rows", (uint64_t)rows},
                  {"text_bytes", text_bytes},
                  {"index_bytes", (uint64_t)stored},
                  {"trees", summary.trees},
                  {"queued", (uint64_t)queued},
                  {"masked", summary.masked},
                  {"format", TABLE_FORMAT},
                  {"left_insertions", activity.left_insertions},
                  {"record_removals", activity.record_removals},
                  {"factor_updates", activity.factor_updates},
                  {"rows_moved", activity.rows_moved},
                  {"bulk_builds", activity.bulk_builds}};
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        sqlite3_str_appendf(json, "%c\"%s\":%llu", i ? ',' : '{', fields[i].name,
                            (unsigned long long)fields[i].value);
    sqlite3_str_appendall(json, "}");
    return sqlite3_str_errcode(json);
}

void stats_function(sqlite3_context *context, int argc, sqlite3_value **argv) {
    (void)argc;
    table_lock lock;
    char *message;
    int rc = table_lock_open(sqlite3_user_data(context), argv[0], &lock, &message);
    if (rc != SQLITE_OK) {
        result_failure(context, rc, "%s", message);
        sqlite3_free(message);
        return;
    }
    sqlite3_str *json = sqlite3_str_new(lock.table->db);
    rc = describe(lock.table, json);
    if (rc == SQLITE_OK)
        sqlite3_result_text(context, sqlite3_str_value(json), -1, SQLITE_TRANSIENT);
    else
        table_fail_result(lock.table, rc, context);
    sqlite3_free(sqlite3_str_finish(json));
    table_lock_close(&lock);
}
