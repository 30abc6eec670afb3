/* A substring index over the rows of a table: a few dynamic suffix arrays, and an overlay.
 *
 * A row has an integer id and a fixed number of values; each value that is not NULL is one record.
 * The trees live in `storage`, and change only in a write. Between writes, the owner lists the rows
 * that have changed in the overlay, which lives in memory. Every query answers from the trees, less
 * the overlay's rows, plus a scan of the overlay. Queries never write.
 *
 * An index is used from one thread at a time. */
#ifndef DYNSA_INDEX_INDEX_H
#define DYNSA_INDEX_INDEX_H

#include "base/storage.h"
#include "text/fold.h"

enum {
    INDEX_MAX_COLUMNS = 2000,
    INDEX_MAX_VALUE = 256 << 20, /* bytes, after folding; past it a write gives STATUS_TOO_BIG */
    INDEX_MAX_SAMPLE = 256,
    INDEX_MAX_SHARD = 256 << 20,
    INDEX_MAX_THREADS = 64,
    /* Every third suffix is as many as fit in 2.5 times the text; fewer slow short patterns. */
    INDEX_DEFAULT_SAMPLE = 3,
    INDEX_RECORD_WEIGHT = 8, /* what a record counts for in a shard, beside its bytes */
    INDEX_ANY_COLUMN = -1
};

/* From this many bytes a value has a checksum, and may be edited although it could be masked. Its
 * update is then cheaper when it brings the old value. */
static inline size_t index_long_value(bool tiny) {
    return tiny ? 16 : 1024;
}

typedef enum value_kind { VALUE_NULL, VALUE_TEXT, VALUE_BLOB } value_kind;

/* As the table holds it: the index does the folding. */
typedef struct index_value {
    value_kind kind;
    span bytes;
} index_value;

/* What may change during an index's life. */
typedef struct index_tuning {
    size_t shard_bytes; /* text per tree */
    size_t cache_bytes;
    unsigned threads;
    bool immediate; /* buffer=0: nothing is masked, and changes go in by the dynamic algorithms */
} index_tuning;

typedef struct index_settings {
    unsigned columns;
    fold_mode fold;
    unsigned sample;
    index_tuning tuning;
    bool tiny; /* for tests: nodes, pages and thresholds so small that a few rows reach each */
} index_settings;

typedef struct text_index text_index;

/* Reads nothing. `h` must outlive the index; the other two are copied. */
status index_open(const host *h, const storage *blocks, const index_settings *settings,
                  text_index **out);
void index_close(text_index *ix);
void index_tune(text_index *ix, const index_tuning *tuning);

/* Reads the list of trees, one small block, and keeps what is cached of the trees that are still
 * the same. Call it before first use, and whenever the storage may have changed behind the index:
 * after a rollback, another connection's commit, or a failed write. Leaves the overlay alone. */
status index_refresh(text_index *ix);

/* ---- The overlay ---- */

/* Says that the row now has these values; NULL if it is gone. May be repeated for one row. After a
 * failure, clear the overlay and fill it again. */
status index_overlay_put(text_index *ix, int64_t row, const index_value *values);
void index_overlay_clear(text_index *ix);

/* ---- Writing ----
 *
 * begin, any number of rows, then end. Each row may come once; ascending order is the fastest. The
 * index picks the method: left-insertion or bulk build; mask, record removal or factor update. No
 * query may run in between. A failed call ends the write, and the storage must be rolled back;
 * index_write_abort() does the same for the caller's own failures, and is harmless at any time. */

/* With `from_scratch`, all that is stored is erased unread, damaged or not, and the rows are
 * bulk-built: this creates and rebuilds an index, and needs no index_refresh() before it. */
status index_write_begin(text_index *ix, bool from_scratch);

/* `values` is NULL if the row is gone; it need not have existed, or have changed. `old_values`, or
 * any of them, may be NULL or wrong: they are hints at what is indexed, and are checked. */
status index_write_row(text_index *ix, int64_t row, const index_value *values,
                       const index_value *old_values);

/* Also merges trees where that is due, and clears the overlay. */
status index_write_end(text_index *ix);
void index_write_abort(text_index *ix);

/* A write of its own: takes masked text out, then merges trees up to the size of a shard. Stops
 * after about `work_bytes` of text; SIZE_MAX for no limit. Leaves the overlay alone. */
status index_optimize(text_index *ix, size_t work_bytes);

/* ---- Searching ---- */

typedef enum pattern_kind {
    /* Text as it was typed: folded for TEXT, raw for BLOB. Empty, it matches every record. */
    PATTERN_MATCH,
    /* A literal run of LIKE or GLOB, already folded. Gives a superset of the rows that hold it,
     * with every BLOB and every irregular text. */
    PATTERN_RUN,
    PATTERN_RUN_ANY_CASE /* the same, with ASCII letters in either case under FOLD_NONE */
} pattern_kind;

typedef struct index_pattern {
    span bytes;
    int column; /* or INDEX_ANY_COLUMN */
    pattern_kind kind;
} index_pattern;

/* Lists the ids of the rows that hold a pattern: each once, lazily, in an order that depends on the
 * stored bytes and the overlay alone. A cursor keeps its memory from one search to the next.
 * It survives any change to the index: it then lists, at once, those it has not yet given. */
typedef struct index_cursor index_cursor;

status index_cursor_open(text_index *ix, index_cursor **out);
void index_cursor_close(index_cursor *cursor); /* before the index is closed */
status index_cursor_start(index_cursor *cursor, const index_pattern *pattern); /* copies it */

/* The next ids, in batches that grow; they last until the next call. A count of 0 is the end. */
status index_cursor_next(index_cursor *cursor, const int64_t **rows, size_t *count);

/* About how many occurrences listing this pattern would visit, at some 10 ns each; 0 only if it has
 * no rows. Costs one backward search per tree. */
status index_estimate(text_index *ix, const index_pattern *pattern, uint64_t *occurrences);

/* The exact number of occurrences in any column, overlapping ones included; 0 if it is empty. */
status index_count(text_index *ix, span pattern, uint64_t *occurrences);

typedef struct index_occurrence {
    int64_t row;
    uint32_t offset; /* from 0, in bytes of the folded value */
    uint32_t length; /* likewise */
    uint16_t column;
    bool plain; /* a BLOB or ASCII text: these are positions in the original too */
} index_occurrence;

/* Every occurrence, sorted by row, column and offset, in a block that the caller frees with
 * host_free(). It holds them all at once: ask index_estimate() first. */
status index_locate(text_index *ix, span pattern, index_occurrence **out, size_t *count);

/* ---- Inspecting ---- */

typedef struct index_activity {
    uint64_t left_insertions; /* symbols */
    uint64_t record_removals;
    uint64_t factor_updates;
    uint64_t rows_moved;
    uint64_t bulk_builds;
} index_activity;

typedef struct index_summary {
    uint64_t trees;
    uint64_t records;        /* in the trees, and not masked */
    uint64_t text_bytes;     /* of those, folded */
    uint64_t masked;         /* records */
    index_activity activity; /* since index_open() */
} index_summary;

/* Reads nothing, and ignores the overlay. */
index_summary index_summarize(const text_index *ix);

/* The folded size of all records as queries see them, overlay included. */
status index_text_bytes(text_index *ix, uint64_t *bytes);

/* Sets `*values` to a row's values, which last until the next call, or to NULL if there is none. */
typedef status (*row_reader)(void *context, int64_t row, const index_value **values);

typedef struct index_report {
    uint64_t records;    /* those compared; the caller checks that the table has no more */
    uint64_t blocks;     /* those in use; the caller checks that the storage has no more */
    const char *problem; /* static text, with STATUS_CORRUPT */
} index_report;

/* Checks every stored block, every tree against a fresh sort of its text, and every record of a row
 * that is not in the overlay against the table. */
status index_check(text_index *ix, row_reader read, void *context, index_report *report);

#endif
