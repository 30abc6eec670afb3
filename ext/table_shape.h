/* What SQLite's pragmas tell of a table: its columns, and the indexes that keep them unique. */
#ifndef DYNSA_EXT_TABLE_SHAPE_H
#define DYNSA_EXT_TABLE_SHAPE_H

#include "table_inner.h"

typedef struct shape_column {
    char *name;
    char *null_becomes; /* the default of a NOT NULL column, which REPLACE puts for a NULL */
    bool generated;
} shape_column;

typedef struct shape_unique {
    /* SQL that holds for a row `s` which collides here with the row `new`; NULL if a trigger
     * cannot tell, as with an index on an expression. */
    char *collision;
    int column; /* if this one column is unique in the whole table; else -1 */
    char *collation;
} shape_unique;

typedef struct shape {
    shape_column *columns;
    size_t column_count, column_capacity;
    shape_unique *uniques;
    size_t unique_count, unique_capacity;
    int primary_key;   /* the column, if it is only one; else -1 */
    bool integer_key;  /* that column is the rowid */
    const char *rowid; /* a name of the rowid that no column hides; NULL without one */
} shape;

/* Call shape_free() after a failure too. */
int shape_read(table *t, const char *name, shape *out);
void shape_free(shape *s);

int shape_find_column(const shape *s, const char *name); /* -1 if there is none, or no name */
/* The collation under which the column is unique, or NULL. */
const char *shape_unique_collation(const shape *s, int column);

#endif
