/* Renumbers the rows in list order, without sorting. Moves and deletions scatter the list over
 * memory, which in the end doubles the cost of an update. */
#include "recode/row_blocks.h"

enum { LANES = 32, PREFETCH_AHEAD = 16 };

typedef struct packed_row {
    uint32_t position;
    junction shared;
} packed_row;

/* A walk through one block. Several go on by turns, so that their cache misses overlap. */
typedef struct lane {
    uint32_t row, rank, end;
} lane;

static void walk_lanes(const linked_array *a, lane *lanes, size_t count, packed_row *packed) {
    while (count) {
        size_t unfinished = 0;
        for (size_t i = 0; i < count; i++) {
            lane own = lanes[i];
            const linked_row *row = &a->rows[own.row];
            packed[own.rank++] = (packed_row){row->position, row->shared};
            own.row = row->link[AFTER];
            __builtin_prefetch(&a->rows[own.row]);
            lanes[unfinished] = own;
            unfinished += own.rank < own.end;
        }
        count = unfinished;
    }
}

static status pack(const linked_array *a, packed_row *packed) {
    uint32_t id = a->rows[HEAD_ROW].block, rank = 0;
    for (size_t turn = 0; id != NO_BLOCK;) {
        lane lanes[LANES];
        size_t count = 0;
        for (; count < LANES && id != NO_BLOCK; id = a->blocks[id].link[AFTER]) {
            TRY(poll_at_turn(a->host, turn++));
            const row_block *block = &a->blocks[id];
            __builtin_prefetch(&a->rows[block->edge[BEFORE]]);
            lanes[count++] = (lane){block->edge[BEFORE], rank, rank + block->rows};
            rank += block->rows;
        }
        walk_lanes(a, lanes, count, packed);
    }
    return STATUS_OK;
}

static status unpack(linked_array *a, const packed_row *packed) {
    a->tail = a->text.length + 1;
    a->rows[HEAD_ROW].link[AFTER] = 1;
    a->rows[a->tail] = (linked_row){.link = {a->tail - 1, a->tail}};
    for (uint32_t row = 1; row < a->tail; row++) {
        TRY(poll_at_turn(a->host, row));
        if (row + PREFETCH_AHEAD < a->tail)
            __builtin_prefetch(&a->text.cells[packed[row + PREFETCH_AHEAD].position]);
        array_place_row(a, row, packed[row].position, packed[row].shared);
    }
    return blocks_build(a);
}

status array_compact(linked_array *a) {
    packed_row *packed = alloc_scattered(a->host, (size_t)a->text.length + 2, sizeof *packed);
    status result = packed ? pack(a, packed) : STATUS_NO_MEMORY;
    if (result == STATUS_OK)
        result = unpack(a, packed);
    host_free(a->host, packed);
    return result;
}
