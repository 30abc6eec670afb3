/* One row of the table at a time, read only when it is asked for, and folded only where a pattern
 * is tested. Functions give SQLite result codes, with the message in the table, as in table.h. */
#ifndef DYNSA_EXT_SEARCH_ROW_H
#define DYNSA_EXT_SEARCH_ROW_H

#include "search_terms.h"
#include "table.h"

/* Starts as {.table = t}. */
typedef struct row_view {
    table *table;
    table_reader *reader; /* opened at the first read */
    bool on_row;
    int64_t id;
    uint64_t visit;               /* counts the rows visited */
    struct folded_place *columns; /* where each one's fold is */
    buffer folded;
    uint64_t bytes_seen; /* counts the bytes folded and scanned */
    uint64_t bytes_polled;
} row_view;

/* As their namesakes in table.h: SQLITE_ROW, SQLITE_DONE or an error. A seek of the present row
 * does nothing, and so leaves a scan where it is. */
int view_seek(row_view *v, int64_t id);
int view_seek_key(row_view *v, sqlite3_value *key);
int view_scan(row_view *v, int64_t first, int64_t last, bool descending);
int view_next(row_view *v);

/* Sets a result to the key of any row. */
int view_result_key(row_view *v, int64_t id, sqlite3_context *result);

/* The error for a row that the index lists and the table lacks; SQLITE_DONE if the index may
 * be about to hear that it is gone. */
int view_fail_missing(row_view *v, int64_t id);

/* A column of the present row, as the table holds it. */
int view_value(row_view *v, int column, index_value *out);

/* Of the present row and a PATTERN_MATCH term that is folded. */
int view_holds(row_view *v, const search_term *term, bool *holds);
int view_count(row_view *v, const search_term *term, size_t *occurrences);

/* The size of the present row's indexed values, folded. */
int view_folded_bytes(row_view *v, size_t *bytes);

/* Gives up the reader, by the end of the read, and the memory if that is more than `kept_bytes`. */
void view_release(row_view *v, size_t kept_bytes);

#endif
