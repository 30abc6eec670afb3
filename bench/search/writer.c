#include "writer.h"

#include "../common/measure.h"

#include <math.h>
#include <string.h>

enum { PASSAGE_BYTES = 140 };

static void add_short_row(writer *w, int64_t id) {
    must(buffer_append(&system_host, &w->short_rows, &id, sizeof id));
}

writer writer_open(const trial *t, engine e) {
    copy_database(t, e, e, COPY);
    writer w = {.trial = t,
                .db = open_database(t, e, COPY),
                .corpus = open_database(t, PLAIN, ORIGINAL),
                .seed = 1};
    w.statements[INSERT] = prepare(w.db, "INSERT INTO docs(body) VALUES (?2)");
    w.statements[EDIT] = prepare(w.db, "UPDATE docs SET body = ?2 WHERE id = ?1");
    w.statements[DELETE] = prepare(w.db, "DELETE FROM docs WHERE id = ?1");
    sqlite3_stmt *scan = prepare(w.corpus, "SELECT id, body FROM docs");
    while (step(scan))
        if (sqlite3_column_bytes(scan, 1) <= SHORT_ROW_BYTES)
            add_short_row(&w, sqlite3_column_int64(scan, 0));
    sqlite3_finalize(scan);
    return w;
}

void writer_close(writer *w) {
    for (write_kind kind = INSERT; kind < MIXED; kind++)
        sqlite3_finalize(w->statements[kind]);
    close_database(w->db);
    close_database(w->corpus);
    buffer_free(&system_host, &w->short_rows);
    buffer_free(&system_host, &w->source_row);
}

void writer_reset_times(writer *w) {
    w->writes = 0;
    w->seconds = w->longest_stall = 0;
}

static void time_statement(writer *w, sqlite3_stmt *statement) {
    double start = now();
    step(statement);
    double seconds = now() - start;
    w->seconds += seconds;
    w->longest_stall = fmax(w->longest_stall, seconds);
}

/* Takes over `body`, which is NULL for a DELETE. */
static void apply(writer *w, write_kind kind, int64_t id, char *body) {
    sqlite3_stmt *statement = w->statements[kind];
    sqlite3_bind_int64(statement, 1, id);
    if (body)
        sqlite3_bind_text(statement, 2, body, -1, sqlite3_free);
    time_statement(w, statement);
    w->writes++;
}

void writer_commit(writer *w) {
    sqlite3_stmt *commit = prepare(w->db, "COMMIT");
    time_statement(w, commit);
    sqlite3_finalize(commit);
}

static char *body_of(sqlite3 *db, int64_t id) {
    return select_text(db, "SELECT body FROM docs WHERE id = %lld", (long long)id);
}

static size_t character_start(const char *text, size_t at) {
    while (at > 0 && !starts_character((uint8_t)text[at]))
        at--;
    return at;
}

static void insert_row(writer *w) {
    int64_t id = 1 + (int64_t)draw_below(&w->seed, (size_t)w->trial->rows);
    if (id != w->source_id) {
        char *body = body_of(w->corpus, id);
        w->source_row.length = 0;
        must(buffer_append(&system_host, &w->source_row, body, strlen(body) + 1));
        w->source_id = id;
        sqlite3_free(body);
    }
    const char *source = (const char *)w->source_row.bytes;
    size_t start = 0, end = w->source_row.length - 1;
    if (end > SHORT_ROW_BYTES) {
        start = character_start(source, draw_below(&w->seed, end - PASSAGE_BYTES));
        end = character_start(source, start + PASSAGE_BYTES);
    }
    apply(w, INSERT, 0, allocated(sqlite3_mprintf("%.*s", (int)(end - start), source + start)));
    add_short_row(w, sqlite3_last_insert_rowid(w->db));
}

void edit_row(writer *w, int64_t id) {
    const pattern_set *insertions = &w->trial->patterns[EDIT_CHARACTERS];
    const char *insertion = insertions->text[draw_below(&w->seed, (size_t)insertions->count)];
    char *old = body_of(w->db, id);
    size_t at = character_start(old, draw_below(&w->seed, strlen(old) + 1));
    char *edited = allocated(sqlite3_mprintf("%.*s%s%s", (int)at, old, insertion, old + at));
    sqlite3_free(old);
    size_t from = character_start(edited, at > 16 ? at - 16 : 0);
    size_t to = character_start(edited, at + strnlen(edited + at, 48));
    sqlite3_snprintf(sizeof w->around_last_edit, w->around_last_edit, "%.*s", (int)(to - from),
                     edited + from);
    apply(w, EDIT, id, edited);
}

void write_row(writer *w, write_kind kind) {
    if (kind == MIXED)
        kind = (write_kind)draw_below(&w->seed, MIXED);
    size_t count = w->short_rows.length / sizeof(int64_t);
    if (kind == INSERT || count == 0) {
        insert_row(w);
        return;
    }
    int64_t *ids = (int64_t *)w->short_rows.bytes;
    int64_t *chosen = &ids[draw_below(&w->seed, count)];
    if (kind == EDIT) {
        edit_row(w, *chosen);
        return;
    }
    apply(w, DELETE, *chosen, NULL);
    *chosen = ids[count - 1];
    w->short_rows.length -= sizeof *ids;
}
