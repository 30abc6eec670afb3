/* One dynamic suffix array over a set of records, stored in a tree and a few tables.
 *
 * Records are numbered as they come. Each ends in a terminator; terminators sort first, by record
 * number, and end every common prefix. So the first rows are the records' empty suffixes, and LF
 * from one of them spells its record backward.
 *
 * Every `sample`-th position of a record owns a slot, a number that never changes, and the row of
 * that suffix keeps it as its sample. records.h maps a slot to its record; pieces.h corrects the
 * offsets in records that were edited. No position is ever renumbered.
 *
 *   sorter.h   the rows of a batch, by libdivsufsort     search.h   ranges and their positions
 *   change.h   left-insertion, removal, factor updates   extract.h  the text, read back
 *   check.h    everything against a fresh sort           walk.h     the samples of whole ranges
 *   filter.h   rules a pattern out without a search      owner_map.h  a slot's record, quickly */
#ifndef DYNSA_SA_SA_H
#define DYNSA_SA_SA_H

#include "sa/batch.h"
#include "tree/reader.h"

enum {
    SA_MAX_SLOTS = 1 << 30,
    SA_MAX_ID = INT32_MAX,
    SA_MAX_WEAR = 1 << 20 /* a stored array has retired at most this many more rows than it has */
};

typedef enum block_kind {
    BLOCK_NODE,
    BLOCK_RECORD_PAGE,
    BLOCK_DIRECTORY,
    BLOCK_PIECES,
    BLOCK_MASKED,
    BLOCK_REMOVED,
    BLOCK_FILTER
} block_kind;

static inline uint64_t block_key(uint32_t id, block_kind kind, uint32_t number) {
    return (uint64_t)id << 32 | (uint64_t)kind << 28 | number;
}

/* What the owner stores. */
typedef struct sa_header {
    uint32_t id; /* from 1 */
    uint32_t sample;
    uint32_t page_shift; /* a record page covers 2^this slots */
    tree_header tree;
    uint32_t records; /* numbered so far */
    uint32_t removed;
    uint32_t masked; /* still in the tree, but no longer wanted */
    uint32_t masked_bytes;
    uint32_t blobs, unusual; /* records with RECORD_BLOB, or RECORD_UNUSUAL, ever */
    uint32_t slots;
    uint32_t first_edit_slot; /* the first that an edit took, or SA_MAX_SLOTS */
    uint32_t pieces;
    uint32_t retired; /* rows removed since the build, which leave slots and leaves unused */
    uint32_t filter_bytes, filter_gram; /* 0 without a filter */
    uint32_t filter_retired;            /* `retired` when it was made */
    int64_t least_row, greatest_row;
    /* Tokens of the block store: of the masks, and of all else. */
    uint64_t mask_stamp, stamp;
} sa_header;

/* What the suffix arrays of one index share. */
typedef struct sa_setting {
    const host *host;
    const host *scratch; /* for the nodes of an editor */
    storage storage;
    cache *cache;
    tree_shape shape;
    uint32_t sample, page_shift; /* for new arrays */
} sa_setting;

/* A set of record numbers. `words` is NULL until it is loaded. */
typedef struct record_set {
    uint64_t *words;
    size_t word_count;
    uint32_t counted_words, counted; /* the members in so many first words */
    bool changed;
} record_set;

typedef struct piece {
    uint32_t record, offset, length, first_slot;
} piece;

typedef struct piece_table {
    piece *by_position; /* header.pieces of them; NULL until loaded */
    size_t capacity;
    piece *by_slot; /* a copy, made when needed */
    bool changed;
} piece_table;

typedef struct directory_entry {
    cache_entry *page;
    uint32_t first_record, count;
    uint32_t previous; /* the last page before this one that has records */
    bool has_unusual;
    int64_t least_row, greatest_row;
} directory_entry;

/* See row_table.h. */
typedef struct row_table {
    uint32_t *slots; /* 1 + a record's number, or 0; NULL until it pays */
    size_t capacity;
    uint32_t entered;  /* the records before this one */
    uint64_t compared; /* rows, in searches without it */
} row_table;

typedef struct directory {
    directory_entry *entries; /* one per page; NULL until loaded */
    uint32_t count;
    uint32_t ordered; /* the rows of this many first pages ascend from page to page */
    row_table by_row;
    cache_entry *owners; /* see owner_map.h */
    uint32_t unmapped_look_ups;
    bool changed;
} directory;

typedef struct filter_state {
    cache_entry **blocks; /* NULL until a search needs one */
    uint32_t *added;      /* bits that edits have set, and that are not yet stored */
    size_t added_count, added_capacity;
} filter_state;

/* All but the header is loaded when first needed. */
typedef struct sa {
    const sa_setting *setting;
    const host *host;
    sa_header header;
    block_store store;
    tree_reader reader;
    directory directory;
    piece_table pieces;
    record_set masked, removed;
    filter_state filter;
    struct sa_change *change; /* see change.h */
} sa;

/* Reads nothing. STATUS_CORRUPT if the header contradicts itself. */
status sa_open(const sa_setting *setting, const sa_header *header, sa **out);

/* An array with no records and no tree: build one into `store` and `header.tree`, then append the
 * records. sa_build() does both. */
status sa_create(const sa_setting *setting, uint32_t id, sa **out);
status sa_build(sa *a, const batch *records);

void sa_close(sa *a);

/* Writes whatever has changed. The owner then stores the header. */
status sa_save(sa *a);

/* Erases its blocks. */
status sa_erase(sa *a);

/* Takes over a header that differs from its own in the masks alone. */
void sa_adopt_masks(sa *a, const sa_header *header);

/* Reads or writes one of the array's tables. An empty block is erased. */
status sa_read(sa *a, block_kind kind, uint32_t number, bit_reader *r);
status sa_write(sa *a, block_kind kind, uint32_t number, span block);

static inline uint32_t sa_terminators(const sa_header *header) {
    return header->records - header->removed;
}

static inline uint32_t sa_live_records(const sa_header *header) {
    return sa_terminators(header) - header->masked;
}

static inline uint32_t sa_live_bytes(const sa_header *header) {
    return header->tree.rows - sa_terminators(header) - header->masked_bytes;
}

/* An empty record takes a slot too, so that records start at different slots. */
static inline uint32_t slots_for(uint32_t length, uint32_t sample) {
    return length ? (length - 1) / sample + 1 : 1;
}

#endif
