/* The rows of the suffix array: from the stored tree, or from a flat array. */
#include "base/item_sort.h"
#include "base/long_bytes.h"
#include "index/whole_state.h"
#include "sa/inverse.h"
#include "sa/record_set.h"

/* Rough costs in nanoseconds. The tree is unpacked once look-ups have cost about half of that. */
enum {
    STEP_COST = 200,
    UNPACKED_ROW_COST = 8,
    VALUE_COST = 1000,
    VALUE_BYTES_PER_NANOSECOND = 2,
    ALLOWANCE_PER_ROW = 16,
    LEAST_ALLOWANCE = 1000000
};

enum { SMALL_TREE_ROWS = 1 << 16, SHORT_WALK = 64, POLL_STEP = 1 << 10 };

#define FLAT_EDITION UINT64_MAX

typedef struct unpacked_leaf {
    row_range rows;
    row_room room;
    leaf_scratch scratch;
} unpacked_leaf;

void suffixes_release(whole_array *w) {
    struct suffix_state *s = &w->suffixes;
    flat_free(w->host, &s->flat);
    row_map_free(w->host, &s->first_of_row);
    host_free(w->host, s->next_of_row);
    host_free(w->host, s->leaf);
    /* A long value takes far longer to read than a look-up, so it stays for the next statement. */
    last_value *last = &w->ix->last_value;
    if (last->text.capacity > w->ix->cache.limit / 4) {
        buffer_free(w->host, &last->text);
        last->is_set = false;
    }
}

static status flatten(whole_array *w) {
    flat_array *flat = &w->suffixes.flat;
    sa *tree = whole_only_tree(w);
    status s = tree ? flat_load(tree, flat) : whole_gather(w, &flat->records);
    if (s == STATUS_OK && !tree)
        s = whole_sort(w, flat);
    if (s != STATUS_OK)
        flat_free(w->host, flat);
    w->suffixes.is_flat = s == STATUS_OK;
    return s;
}

/* Sets `*tree` to the stored tree if that is to answer, or to NULL for the flat array. */
static inline status choose_source(whole_array *w, sa **tree) {
    *tree = NULL;
    if (w->suffixes.is_flat)
        return STATUS_OK;
    TRY(whole_check(w));
    sa *only = whole_only_tree(w);
    if (!only || w->suffixes.nanoseconds >
                     LEAST_ALLOWANCE + (uint64_t)only->header.tree.rows * ALLOWANCE_PER_ROW)
        return flatten(w);
    *tree = only;
    return records_load(only);
}

status suffixes_prepare(whole_array *w, bool will_scan, uint32_t *count) {
    sa *tree;
    TRY(choose_source(w, &tree));
    if (tree && will_scan && tree->header.tree.rows <= SMALL_TREE_ROWS && !w->ix->policy.tiny)
        TRY(flatten(w));
    *count = tree ? tree->header.tree.rows - sa_terminators(&tree->header) : w->suffixes.flat.count;
    return STATUS_OK;
}

static status locate(whole_array *w, sa *tree, uint32_t rank, uint32_t *offset, record *r) {
    position at;
    w->suffixes.nanoseconds += (uint64_t)STEP_COST * (tree->header.sample + 3) / 2;
    TRY(sa_locate(tree, sa_terminators(&tree->header) + rank, &at, r));
    *offset = at.offset;
    return STATUS_OK;
}

status suffixes_place(whole_array *w, uint32_t rank, suffix_place *out) {
    const flat_array *flat = &w->suffixes.flat;
    sa *tree;
    record r;
    uint32_t offset;
    TRY(choose_source(w, &tree));
    if (tree) {
        TRY(locate(w, tree, rank, &offset, &r));
    } else {
        flat_prefetch(flat, rank);
        r = *flat_owner(flat, flat->starts[rank]);
        offset = flat->starts[rank] - r.start;
    }
    *out = (suffix_place){r.row, offset, r.length - offset, r.column};
    return r.column < w->ix->columns ? STATUS_OK : STATUS_CORRUPT;
}

static status stored_row(whole_array *w, sa *tree, uint32_t rank, tree_row *out) {
    struct suffix_state *s = &w->suffixes;
    uint32_t row = sa_terminators(&tree->header) + rank, first;
    if (!s->leaf) {
        if (!(s->leaf = host_alloc(w->host, 1, sizeof *s->leaf)))
            return STATUS_NO_MEMORY;
        s->leaf->rows = (row_range){0, 0};
    }
    unpacked_leaf *leaf = s->leaf;
    if (row < leaf->rows.start || row >= leaf->rows.end) {
        row_arrays rows = rows_in(&leaf->room, 0);
        leaf->rows = (row_range){0, 0};
        TRY(reader_unpack(&tree->reader, row, &leaf->scratch, &rows, &first));
        leaf->rows = (row_range){first, first + rows.count};
        s->nanoseconds += (uint64_t)rows.count * UNPACKED_ROW_COST;
    }
    row -= leaf->rows.start;
    *out = (tree_row){leaf->room.symbols[row], leaf->room.lcps[row], NO_SAMPLE};
    return STATUS_OK;
}

status suffixes_lcp(whole_array *w, uint32_t rank, uint32_t *lcp) {
    sa *tree;
    tree_row row;
    TRY(choose_source(w, &tree));
    if (tree)
        TRY(stored_row(w, tree, rank, &row));
    *lcp = tree ? row.lcp : w->suffixes.flat.lcps[rank];
    return STATUS_OK;
}

status suffixes_byte_before(whole_array *w, uint32_t rank, int *byte) {
    const flat_array *flat = &w->suffixes.flat;
    sa *tree;
    TRY(choose_source(w, &tree));
    if (tree) {
        tree_row row;
        TRY(stored_row(w, tree, rank, &row));
        *byte = row.symbol == TERMINATOR ? NO_BYTE : (int)row.symbol - 1;
        return STATUS_OK;
    }
    uint32_t start = flat->starts[rank];
    flat_prefetch(flat, rank);
    *byte = start == flat_owner(flat, start)->start ? NO_BYTE : flat->records.text.bytes[start - 1];
    return STATUS_OK;
}

/* A record's text, from the table: reading it back from the tree would take far longer. */
static status fold_record(whole_array *w, const record *r, span *text) {
    last_value *last = &w->ix->last_value;
    if (!last->is_set || last->generation != w->generation || last->row != r->row ||
        last->column != r->column) {
        index_value value;
        last->is_set = false;
        last->text.length = 0;
        TRY(whole_read(w, r->row, r->column, &value));
        TRY(fold_append(w->host, value.kind == VALUE_BLOB ? FOLD_NONE : w->ix->fold, value.bytes,
                        &last->text, NULL));
        *last = (last_value){last->text, true, w->generation, last->edition + 1, r->row, r->column};
        w->suffixes.nanoseconds += VALUE_COST + r->length / VALUE_BYTES_PER_NANOSECOND;
    }
    *text = buffer_span(&last->text);
    return text->length == r->length ? STATUS_OK : STATUS_CORRUPT;
}

status suffixes_text(whole_array *w, uint32_t rank, suffix_text *out) {
    const flat_array *flat = &w->suffixes.flat;
    sa *tree;
    TRY(choose_source(w, &tree));
    if (tree) {
        record r;
        TRY(locate(w, tree, rank, &out->start, &r));
        TRY(fold_record(w, &r, &out->whole));
        out->edition = w->ix->last_value.edition;
        out->length = r.length - out->start;
        return STATUS_OK;
    }
    uint32_t start = flat->starts[rank];
    flat_prefetch(flat, rank);
    const record *r = flat_owner(flat, start);
    *out = (suffix_text){buffer_span(&flat->records.text), FLAT_EDITION, start,
                         r->start + r->length - start};
    return STATUS_OK;
}

/* ---- The inverse ---- */

typedef struct rank_request {
    int64_t row;
    int column;
    uint32_t offset;
    size_t most; /* that are quicker to list than to scan for */
    rank_list *out;
} rank_request;

/* Makes room for the record's wanted suffixes: `*count` of them, from offset `*first` on. */
static status reserve_wanted(const host *h, const rank_request *q, const record *r, uint32_t *first,
                             uint32_t *count) {
    *first = q->offset == ANY_OFFSET ? 0 : q->offset;
    *count = q->offset == ANY_OFFSET ? r->length : q->offset < r->length;
    if (q->column != INDEX_ANY_COLUMN && q->column != r->column)
        *count = 0;
    rank_list *out = q->out;
    out->is_cut_short |= out->count + *count > q->most;
    *count = out->is_cut_short ? 0 : *count;
    return host_reserve(h, &out->ranks, &out->capacity, out->count + *count, sizeof *out->ranks);
}

static status ranks_in_record(whole_array *w, sa *tree, const rank_request *q, uint32_t number) {
    uint32_t first, count, row, empty = sa_terminators(&tree->header);
    uint64_t steps = 0;
    span text = {0};
    record r;
    TRY(records_get(tree, number, &r));
    if (r.length >= tree->header.tree.rows)
        return STATUS_CORRUPT;
    TRY(reserve_wanted(w->host, q, &r, &first, &count));
    if (count == 0)
        return STATUS_OK;
    uint32_t last = first + count - 1;
    if (r.length - last > SHORT_WALK)
        TRY(fold_record(w, &r, &text));
    TRY(sa_row_at(tree, number, &r, text, last, &row, &steps));
    for (uint32_t i = 1; i <= count; i++) {
        if (row < empty)
            return STATUS_CORRUPT;
        q->out->ranks[q->out->count++] = row - empty;
        TRY(sa_step_left(tree, &row, i < count));
        if (i % POLL_STEP == 0)
            TRY(host_poll(w->host));
    }
    w->suffixes.nanoseconds += (steps + count) * STEP_COST;
    return STATUS_OK;
}

static status ranks_in_tree(whole_array *w, sa *tree, const rank_request *q) {
    uint32_t numbers[INDEX_MAX_COLUMNS], count;
    TRY(records_of_row(tree, q->row, numbers, w->ix->columns, &count));
    for (uint32_t i = 0; i < count; i++)
        TRY(ranks_in_record(w, tree, q, numbers[i]));
    return STATUS_OK;
}

static status link_rows(whole_array *w) {
    struct suffix_state *s = &w->suffixes;
    const batch *b = &s->flat.records;
    uint32_t *next = host_alloc(w->host, b->count, sizeof *next);
    status result = next ? STATUS_OK : STATUS_NO_MEMORY;
    row_map_clear(w->host, &s->first_of_row);
    for (uint32_t i = 0; result == STATUS_OK && i < b->count; i++) {
        row_entry *entry;
        result = row_map_add(w->host, &s->first_of_row, b->records[i].row, &entry);
        if (result == STATUS_OK) {
            next[i] = entry->value;
            entry->value = i + 1;
            result = (i + 1) % POLL_STEP ? STATUS_OK : host_poll(w->host);
        }
    }
    if (result == STATUS_OK)
        s->next_of_row = next;
    else
        host_free(w->host, next);
    return result;
}

static status ranks_in_flat(whole_array *w, const rank_request *q) {
    struct suffix_state *s = &w->suffixes;
    if (s->flat.count == 0)
        return STATUS_OK;
    TRY(flat_invert(w->host, &s->flat));
    if (!s->next_of_row)
        TRY(link_rows(w));
    if (!row_map_has(&s->first_of_row, q->row))
        return STATUS_OK;
    for (uint32_t link = row_map_place(&s->first_of_row, q->row)->value; link > 0;
         link = s->next_of_row[link - 1]) {
        const record *r = &s->flat.records.records[link - 1];
        uint32_t first, count;
        TRY(reserve_wanted(w->host, q, r, &first, &count));
        if (count > 0)
            TRY(bytes_move(w->host, q->out->ranks + q->out->count, s->flat.ranks + r->start + first,
                           count * sizeof *s->flat.ranks));
        q->out->count += count;
    }
    return STATUS_OK;
}

static int compare_ranks(const void *left, const void *right) {
    uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    return (a > b) - (a < b);
}

status suffixes_ranks(whole_array *w, int64_t row, int column, uint32_t offset, rank_list *out) {
    sa *tree;
    TRY(choose_source(w, &tree));
    uint32_t all = tree ? tree->header.tree.rows : w->suffixes.flat.count;
    rank_request q = {row, column, offset, MAX(all / 16, SMALL_TREE_ROWS), out};
    out->count = 0;
    out->is_cut_short = false;
    TRY(tree ? ranks_in_tree(w, tree, &q) : ranks_in_flat(w, &q));
    return item_sort(w->host, out->ranks, out->count, sizeof *out->ranks, compare_ranks);
}
