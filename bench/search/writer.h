/* A seeded series of writes to the source table, the same for every engine.
 *
 * It writes short rows only. A new row repeats one of the corpus, or a passage of a long one; an
 * edit puts ten characters of the corpus into a row. Only the write itself is timed. */
#ifndef DYNSA_BENCH_SEARCH_WRITER_H
#define DYNSA_BENCH_SEARCH_WRITER_H

#include "base/buffer.h"
#include "database.h"

typedef enum write_kind { INSERT, EDIT, DELETE, MIXED } write_kind;

typedef struct writer {
    const trial *trial;
    sqlite3 *db;     /* a fresh copy of the engine's database */
    sqlite3 *corpus; /* the source of new text */
    sqlite3_stmt *statements[MIXED];
    buffer short_rows; /* the ids that may be edited or deleted */
    uint64_t seed;
    int64_t source_id; /* the row of the corpus that was read last, with its text */
    buffer source_row;
    char around_last_edit[80];

    /* Since writer_open or writer_reset_times. */
    int writes;
    double seconds, longest_stall;
} writer;

writer writer_open(const trial *t, engine e);
void writer_close(writer *w);
void writer_reset_times(writer *w);

/* Inserts where there is no short row to edit or delete. */
void write_row(writer *w, write_kind kind);

/* Edits this row, however long it is. */
void edit_row(writer *w, int64_t id);

/* Times the COMMIT of a transaction that the caller began. */
void writer_commit(writer *w);

#endif
