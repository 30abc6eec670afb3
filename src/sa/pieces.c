#include "sa/pieces.h"

#include <stdlib.h>

#include "base/number_column.h"

/* Offsets are not stored: a record's pieces follow one another. */
enum { RECORD_STEPS, LENGTHS, SLOT_STEPS, PIECE_COLUMNS };

static status read_pieces(const sa_header *header, bit_reader *r, piece *pieces) {
    uint64_t number = 0, slot = 0;
    bool sound = true;
    column_reader column = column_start(r);
    for (uint32_t i = 0; i < header->pieces; i++) {
        uint64_t step = column_next(&column);
        sound &= step < header->records - number;
        pieces[i].record = (uint32_t)(number += step);
    }
    column = column_start(r);
    for (uint32_t i = 0; i < header->pieces; i++) {
        uint64_t length = column_next(&column);
        bool follows = i > 0 && pieces[i].record == pieces[i - 1].record;
        pieces[i].offset = follows ? pieces[i - 1].offset + pieces[i - 1].length : 0;
        pieces[i].length = (uint32_t)length;
        sound &= length > 0 && length < TREE_MAX_ROWS - pieces[i].offset;
    }
    column = column_start(r);
    for (uint32_t i = 0; i < header->pieces; i++) {
        slot += unzigzag(column_next(&column));
        pieces[i].first_slot = (uint32_t)slot;
        sound &= slot < header->slots;
    }
    return sound && !bits_overrun(r) ? STATUS_OK : STATUS_CORRUPT;
}

static status load(sa *a) {
    piece_table *table = &a->pieces;
    if (table->by_position)
        return STATUS_OK;
    bit_reader r;
    if (a->header.pieces)
        TRY(sa_read(a, BLOCK_PIECES, 0, &r));
    TRY(host_reserve(a->host, &table->by_position, &table->capacity, a->header.pieces + 1,
                     sizeof(piece)));
    status s = a->header.pieces ? read_pieces(&a->header, &r, table->by_position) : STATUS_OK;
    if (s != STATUS_OK)
        pieces_forget(a);
    return s;
}

static uint64_t stored_field(const piece *pieces, uint32_t i, int column) {
    piece before = i ? pieces[i - 1] : (piece){0};
    if (column == RECORD_STEPS)
        return pieces[i].record - before.record;
    return column == LENGTHS ? pieces[i].length
                             : zigzag((uint64_t)pieces[i].first_slot - before.first_slot);
}

status pieces_save(sa *a) {
    uint32_t count = a->header.pieces;
    if (!a->pieces.changed)
        return STATUS_OK;
    a->pieces.changed = false;
    uint64_t *values = host_alloc(a->host, count, sizeof *values);
    buffer block = {0};
    bit_writer w;
    status s =
        values ? column_writer(a->host, &block, PIECE_COLUMNS * (count + 2), &w) : STATUS_NO_MEMORY;
    for (int column = 0; s == STATUS_OK && count && column < PIECE_COLUMNS; column++) {
        for (uint32_t i = 0; i < count; i++)
            values[i] = stored_field(a->pieces.by_position, i, column);
        column_put(&w, values, count);
    }
    if (s == STATUS_OK)
        s = sa_write(a, BLOCK_PIECES, 0, column_bytes(&block, &w));
    buffer_free(a->host, &block);
    host_free(a->host, values);
    return s;
}

void pieces_forget(sa *a) {
    host_free(a->host, a->pieces.by_position);
    host_free(a->host, a->pieces.by_slot);
    a->pieces = (piece_table){0};
}

static int compare_slots(const void *left, const void *right) {
    const piece *a = left, *b = right;
    return (a->first_slot > b->first_slot) - (a->first_slot < b->first_slot);
}

status pieces_with_slot(sa *a, uint32_t slot, const piece **out) {
    piece_table *table = &a->pieces;
    uint32_t count = a->header.pieces;
    *out = NULL;
    if (count == 0)
        return STATUS_OK;
    if (!table->by_slot) {
        TRY(load(a));
        if (!(table->by_slot = host_alloc(a->host, count, sizeof(piece))))
            return STATUS_NO_MEMORY;
        memcpy(table->by_slot, table->by_position, count * sizeof(piece));
        qsort(table->by_slot, count, sizeof(piece), compare_slots);
    }
    const piece *found = table->by_slot;
    for (uint32_t left = count; left > 1; left -= left / 2)
        found += found[left / 2].first_slot <= slot ? left / 2 : 0;
    if (slot >= found->first_slot &&
        (uint64_t)(slot - found->first_slot) * a->header.sample < found->length)
        *out = found;
    return STATUS_OK;
}

/* How many pieces end at or before this position. */
static uint32_t count_before(const sa *a, uint32_t number, uint32_t offset) {
    uint32_t low = 0, high = a->header.pieces;
    while (low < high) {
        uint32_t middle = (low + high) / 2;
        const piece *p = &a->pieces.by_position[middle];
        if (p->record < number || (p->record == number && p->offset + p->length <= offset))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

status pieces_at(sa *a, uint32_t number, const record *r, uint32_t offset, piece *out) {
    TRY(load(a));
    uint32_t at = count_before(a, number, offset);
    if (at < a->header.pieces && a->pieces.by_position[at].record == number)
        *out = a->pieces.by_position[at];
    else
        *out = (piece){number, 0, r->length, r->first_slot};
    return out->offset + out->length <= r->length ? STATUS_OK : STATUS_CORRUPT;
}

status pieces_next_sample(sa *a, uint32_t number, const record *r, uint32_t *offset,
                          uint32_t *slot) {
    for (piece p; *offset < r->length; *offset = p.offset + p.length) {
        TRY(pieces_at(a, number, r, *offset, &p));
        uint32_t slots = (*offset - p.offset + a->header.sample - 1) / a->header.sample;
        if (slots * a->header.sample < p.length) {
            *offset = p.offset + slots * a->header.sample;
            *slot = p.first_slot + slots;
            break;
        }
    }
    return STATUS_OK;
}

static status splice(sa *a, uint32_t first, uint32_t end, const piece *added, uint32_t count) {
    piece_table *table = &a->pieces;
    uint32_t total = a->header.pieces - (end - first) + count;
    TRY(host_reserve(a->host, &table->by_position, &table->capacity, total, sizeof(piece)));
    memmove(table->by_position + first + count, table->by_position + end,
            (a->header.pieces - end) * sizeof(piece));
    for (uint32_t i = 0; i < count; i++)
        table->by_position[first + i] = added[i];
    a->header.pieces = total;
    host_free(a->host, table->by_slot);
    table->by_slot = NULL;
    table->changed = true;
    return STATUS_OK;
}

status pieces_replace(sa *a, uint32_t number, const record *r, uint32_t start, uint32_t end,
                      uint32_t inserted, uint32_t *first_slot) {
    sa_header *header = &a->header;
    piece added[3], p;
    uint32_t count = 0;
    TRY(load(a));
    uint32_t first = count_before(a, number, start ? start - 1 : 0);
    uint32_t last = count_before(a, number, end);
    if (start > 0) {
        TRY(pieces_at(a, number, r, start - 1, &p));
        added[count++] = (piece){number, p.offset, start - p.offset, p.first_slot};
    }
    *first_slot = header->slots;
    if (inserted > 0) {
        added[count++] = (piece){number, start, inserted, header->slots};
        header->first_edit_slot = MIN(header->first_edit_slot, header->slots);
        header->slots += slots_for(inserted, header->sample);
    }
    if (end < r->length) {
        TRY(pieces_at(a, number, r, end, &p));
        added[count++] = (piece){number, start + inserted, p.offset + p.length - end,
                                 p.first_slot + (end - p.offset) / header->sample};
        last += last < header->pieces && a->pieces.by_position[last].record == number;
    }
    TRY(header->slots < SA_MAX_SLOTS ? splice(a, first, last, added, count) : STATUS_TOO_BIG);
    piece *pieces = a->pieces.by_position;
    for (uint32_t i = first + count; i < header->pieces && pieces[i].record == number; i++)
        pieces[i].offset += inserted - (end - start);
    return STATUS_OK;
}

status pieces_remove(sa *a, uint32_t number) {
    TRY(load(a));
    uint32_t first = count_before(a, number, 0), end = count_before(a, number + 1, 0);
    return first < end ? splice(a, first, end, NULL, 0) : STATUS_OK;
}
