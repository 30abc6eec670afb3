/* The dynamic algorithms: they change a suffix array, its BWT and its LCP in place.
 *
 * Left-insertion and record removal follow Urbanovich and Ajtkulov, with LF in place of a binary
 * search. Factor updates follow Salson, Lecroq, Léonard and Mouchard.
 *
 * The first call opens an editor on the tree. From then until sa_save(), nothing but these
 * functions and the record table may be used. After a failure the array can only be closed. */
#ifndef DYNSA_SA_CHANGE_H
#define DYNSA_SA_CHANGE_H

#include "sa/sa.h"

/* Adds records, a symbol at a time from their ends. The array loses its filter. */
status sa_insert(sa *a, const batch *records);

/* Takes a record out, masked or not. It needs no text: LF leads from its terminator to each row. */
status sa_remove(sa *a, uint32_t number);

/* Replaces the contents of `text`, which is on the scratch host, by a record's. */
status sa_read_back(sa *a, uint32_t number, buffer *text);

/* The inverse suffix array: the row of the suffix at `offset`, given that suffix's text. */
status sa_find_row(sa *a, uint32_t number, uint32_t offset, span suffix, uint32_t *row);

/* A record that reads `left`, then `removed` bytes, then what `right` has after its first
 * `inserted` bytes, is to read `left`, then `right`. */
typedef struct factor {
    span left, right;
    uint32_t removed, inserted;
} factor;

typedef struct edit_work {
    uint64_t rows_visited; /* left of the edit, to be moved or repaired */
    uint64_t rows_moved;
} edit_work;

/* `*r` is the record, and gets its new length; store it with records_update() after the last
 * factor. Adds to `*work`. */
status sa_edit(sa *a, uint32_t number, record *r, const factor *f, edit_work *work);

/* The length of the longest end of `left` that occurs twice, or `limit` if that is less. An edit
 * right after `left` moves or repairs about that many rows. */
status sa_repeated_length(sa *a, span left, uint32_t limit, uint32_t *length);

/* The memory that the editor holds. */
size_t change_bytes(const sa *a);

/* Writes the tree, or drops what was not written, and closes the editor. sa_save() and sa_close()
 * do this too. */
status change_finish(sa *a);
void change_abandon(sa *a);

#endif
