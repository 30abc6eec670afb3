#include "sa/extract.h"

#include "sa/record_set.h"
#include "sa/records.h"

/* Each LF step is a cache miss, so several records are read side by side. */
enum { CHAINS = 16, GUIDE_BITS = 12, POLL_ROUNDS = 1 << 12 };

typedef struct chain {
    uint32_t row, left;
    uint8_t *text;
} chain;

typedef struct inversion {
    sa *a;
    uint32_t *images;      /* LF of every row */
    uint32_t *terminators; /* of the records to read */
    bool keeps_starts;     /* in place of each image, once that is used */
    uint32_t below[SYMBOL_COUNT + 1];
    unsigned guide_shift;
    uint16_t guide[1 << GUIDE_BITS]; /* the first symbol of every 2^guide_shift-th suffix */
    uint16_t symbols[LEAF_MAX_ROWS];
    leaf_scratch scratch;
} inversion;

static status list_records(inversion *v, bool with_masked, batch *out) {
    sa *a = v->a;
    uint32_t room = a->header.tree.rows;
    TRY(records_load(a));
    for (uint32_t number = 0, row = 0, listed = 0; number < a->header.records; number++) {
        if (record_set_has(&a->removed, number))
            continue;
        if (with_masked || !record_set_has(&a->masked, number)) {
            record r;
            TRY(records_get(a, number, &r));
            if (r.length >= room)
                return STATUS_CORRUPT;
            room -= r.length + 1;
            TRY(batch_add(a->host, out, r, (span){NULL, r.length}));
            v->terminators[listed++] = row;
        }
        row++;
    }
    return STATUS_OK;
}

static status compute_images(inversion *v) {
    sa *a = v->a;
    uint32_t next[SYMBOL_COUNT], rows = a->header.tree.rows;
    row_arrays leaf = {.symbols = v->symbols};
    for (uint32_t row = 0; row < rows; row += leaf.count) {
        TRY(host_poll(a->host));
        TRY(reader_unpack(&a->reader, row, &v->scratch, &leaf, &row));
        if (row == 0)
            memcpy(next, a->reader.below, sizeof next);
        for (uint32_t i = 0; i < leaf.count; i++)
            v->images[row + i] = next[leaf.symbols[i]]++;
    }
    memcpy(v->below, a->reader.below, sizeof v->below);
    if (memcmp(next, v->below + 1, sizeof next) != 0 || v->below[1] != sa_terminators(&a->header))
        return STATUS_CORRUPT;
    v->guide_shift = MAX(bit_width(rows), GUIDE_BITS) - GUIDE_BITS;
    for (uint32_t i = 0, symbol = 0; i <= (rows - 1) >> v->guide_shift; i++) {
        while (v->below[symbol + 1] <= i << v->guide_shift)
            symbol++;
        v->guide[i] = (uint16_t)symbol;
    }
    return STATUS_OK;
}

static status spell_records(const inversion *v, batch *out, size_t first) {
    chain chains[CHAINS];
    size_t next = first, active = 0;
    for (size_t round = 1; active > 0 || next < out->count; round++) {
        for (; active < CHAINS && next < out->count; next++)
            chains[active++] = (chain){v->terminators[next - first], out->records[next].length,
                                       out->text.bytes + out->records[next].start};
        for (chain *c = chains; c < chains + active; c++) {
            uint32_t row = v->images[c->row];
            unsigned symbol = v->guide[row >> v->guide_shift];
            __builtin_prefetch(v->images + row);
            while (v->below[symbol + 1] <= row)
                symbol++;
            if ((symbol == TERMINATOR) != (c->left == 0))
                return STATUS_CORRUPT;
            if (v->keeps_starts)
                v->images[c->row] = (uint32_t)(c->text - out->text.bytes) + c->left;
            c->row = row;
            if (c->left)
                c->text[--c->left] = (uint8_t)(symbol - 1);
            else
                *c = chains[--active];
        }
        if (round % POLL_ROUNDS == 0)
            TRY(host_poll(v->a->host));
    }
    return STATUS_OK;
}

static status invert(sa *a, bool with_masked, batch *out, uint32_t **starts) {
    if (a->header.tree.rows == 0)
        return STATUS_OK;
    inversion *v = host_alloc(a->host, 1, sizeof *v);
    if (!v)
        return STATUS_NO_MEMORY;
    size_t first = out->count;
    v->a = a;
    v->keeps_starts = starts != NULL;
    v->images = host_alloc(a->host, a->header.tree.rows, sizeof *v->images);
    v->terminators = host_alloc(a->host, sa_terminators(&a->header), sizeof *v->terminators);
    status s = v->images && v->terminators ? compute_images(v) : STATUS_NO_MEMORY;
    if (s == STATUS_OK)
        s = list_records(v, with_masked, out);
    if (s == STATUS_OK)
        s = spell_records(v, out, first);
    if (starts)
        *starts = v->images;
    else
        host_free(a->host, v->images);
    host_free(a->host, v->terminators);
    host_free(a->host, v);
    return s;
}

status sa_extract(sa *a, bool with_masked, batch *out) {
    return invert(a, with_masked, out, NULL);
}

status sa_extract_with_starts(sa *a, batch *out, uint32_t **starts) {
    TRY(invert(a, true, out, starts));
    return out->text.length + out->count == a->header.tree.rows ? STATUS_OK : STATUS_CORRUPT;
}
