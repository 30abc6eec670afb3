/* Left-insertion and record removal, and the steps they share with factor updates. */
#include "sa/change_steps.h"
#include "sa/filter.h"
#include "sa/pieces.h"
#include "sa/record_set.h"
#include "sa/records.h"

/* Enough for every node of a shard of the default size. */
static const size_t MAX_EDITOR_BYTES = (size_t)256 << 20;

status change_begin(sa *a, sa_change **out) {
    TRY(records_load(a));
    if (!a->change) {
        if (!(a->change = host_zalloc(a->host, 1, sizeof *a->change)))
            return STATUS_NO_MEMORY;
        status s = editor_open(a->setting->scratch, &a->store, &a->setting->shape, &a->header.tree,
                               &a->change->tree);
        if (s != STATUS_OK) {
            change_abandon(a);
            return s;
        }
    }
    a->change->terminators = sa_terminators(&a->header);
    *out = a->change;
    return STATUS_OK;
}

static status flush(sa *a) {
    uint64_t token = a->store.token;
    status s = editor_flush(a->change->tree);
    if (token != a->store.token)
        reader_forget(&a->reader);
    return s;
}

status change_pause(sa *a) {
    TRY(host_poll(a->host));
    return change_bytes(a) > MAX_EDITOR_BYTES ? flush(a) : STATUS_OK;
}

size_t change_bytes(const sa *a) {
    return a->change ? editor_bytes(a->change->tree) : 0;
}

status change_finish(sa *a) {
    status s = a->change ? flush(a) : STATUS_OK;
    change_abandon(a);
    return s;
}

void change_abandon(sa *a) {
    if (a->change)
        editor_close(a->change->tree);
    host_free(a->host, a->change);
    a->change = NULL;
}

status change_follow(sa_change *c, uint32_t row, tree_row *value, uint32_t *image) {
    TRY(editor_get(c->tree, row, value));
    TRY(editor_rank(c->tree, value->symbol, row, image));
    *image += first_row_of(c, value->symbol);
    return STATUS_OK;
}

/* The new neighbours are the images of the nearest rows with the same symbol, so each LCP is one
 * more than the least between. NO_LCP + 1 is 0, as it should be where there is no such row. */
status change_place(sa_change *c, uint32_t row, placement *out) {
    row_kin kin;
    TRY(editor_kin(c->tree, row, &kin));
    *out =
        (placement){first_row_of(c, kin.symbol) + kin.rank, kin.lcp_before + 1, kin.lcp_after + 1};
    return STATUS_OK;
}

status change_insert(sa_change *c, placement at, unsigned symbol, uint32_t sample) {
    TRY(editor_insert(c->tree, at.row, (tree_row){symbol, at.lcp_before, sample}));
    return at.lcp_after ? editor_set_lcp(c->tree, at.row + 1, at.lcp_after) : STATUS_OK;
}

status change_remove(sa_change *c, uint32_t row, uint32_t lcp) {
    if (row + 1 < editor_rows(c->tree)) {
        tree_row next;
        TRY(editor_get(c->tree, row + 1, &next));
        TRY(editor_set_lcp(c->tree, row + 1, MIN(lcp, next.lcp)));
    }
    return editor_remove(c->tree, row);
}

static status insert_record(sa *a, sa_change *c, span text, uint32_t first_slot) {
    placement at = {.row = c->terminators++};
    uint32_t sample = a->header.sample;
    TRY(change_insert(c, at, symbol_before(text, text.length), NO_SAMPLE));
    for (uint32_t offset = (uint32_t)text.length; offset-- > 0;) {
        TRY(change_place(c, at.row, &at));
        TRY(change_insert(c, at, symbol_before(text, offset),
                          offset % sample ? NO_SAMPLE : first_slot + offset / sample));
        TRY(change_tick(a));
    }
    return change_tick(a);
}

status sa_insert(sa *a, const batch *records) {
    sa_change *c;
    TRY(change_begin(a, &c));
    TRY(filter_drop(a));
    uint32_t slot = a->header.slots;
    TRY(records_append(a, records->records, records->count));
    for (size_t i = 0; i < records->count; i++) {
        TRY(insert_record(a, c, batch_text(records, i), slot));
        slot += slots_for(records->records[i].length, a->header.sample);
    }
    return STATUS_OK;
}

status sa_remove(sa *a, uint32_t number) {
    sa_change *c;
    record r;
    TRY(change_begin(a, &c));
    TRY(records_get(a, number, &r));
    uint32_t row = record_terminator(a, number);
    c->terminators--;
    for (uint32_t left = r.length + 1; left-- > 0;) {
        tree_row value;
        uint32_t image;
        TRY(change_follow(c, row, &value, &image));
        if ((value.symbol == TERMINATOR) != (left == 0))
            return STATUS_CORRUPT;
        TRY(change_remove(c, row, value.lcp));
        TRY(change_tick(a));
        row = image;
    }
    a->header.retired += r.length + 1;
    TRY(pieces_remove(a, number));
    TRY(record_note_removal(a, number, r.length));
    if (r.checksum == 0)
        return STATUS_OK;
    r.checksum = 0; /* it would confirm a guess at the text */
    return records_update(a, number, &r);
}

status sa_read_back(sa *a, uint32_t number, buffer *text) {
    sa_change *c;
    record r;
    TRY(change_begin(a, &c));
    TRY(records_get(a, number, &r));
    text->length = 0;
    TRY(r.length < editor_rows(c->tree) ? buffer_reserve(a->setting->scratch, text, r.length)
                                        : STATUS_CORRUPT);
    text->length = r.length;
    for (uint32_t left = r.length, row = record_terminator(a, number); left-- > 0;) {
        tree_row value;
        TRY(change_follow(c, row, &value, &row));
        TRY(value.symbol == TERMINATOR ? STATUS_CORRUPT : change_tick(a));
        text->bytes[left] = (uint8_t)(value.symbol - 1);
    }
    return STATUS_OK;
}
