/* Block NO_BLOCK is a dummy with `least` 0, which ends climbs and absorbs writes to the links of
 * missing neighbours. Blocks split but never merge, and the height is fixed by the build: the
 * number of rows only falls. */
#include "recode/row_blocks.h"

static status new_block(linked_array *a, uint32_t *id) {
    if (a->free_block != NO_BLOCK) {
        *id = a->free_block;
        a->free_block = a->blocks[*id].parent;
        return STATUS_OK;
    }
    TRY(host_reserve(a->host, &a->blocks, &a->block_capacity, a->block_count + 1,
                     sizeof *a->blocks));
    *id = (uint32_t)a->block_count++;
    return STATUS_OK;
}

/* Gives block `id` the `children` that start at `child`, and returns the child after them. */
static uint32_t adopt(linked_array *a, uint32_t id, uint32_t level, uint32_t child,
                      uint32_t children) {
    uint32_t first = child, last = child, rows = 0, least = UINT32_MAX;
    for (uint32_t i = 0; i < children; i++) {
        last = child;
        if (level == 0) {
            linked_row *row = &a->rows[child];
            row->block = id;
            rows++;
            least = MIN(least, row->shared.lcp);
            child = row->link[AFTER];
        } else {
            row_block *lower = &a->blocks[child];
            lower->parent = id;
            rows += lower->rows;
            least = MIN(least, lower->least);
            child = lower->link[AFTER];
        }
    }
    row_block *block = &a->blocks[id];
    block->edge[BEFORE] = first;
    block->edge[AFTER] = last;
    block->children = children;
    block->rows = rows;
    block->least = least;
    return child;
}

status blocks_build(linked_array *a) {
    uint32_t child = HEAD_ROW, children = a->tail + 1;
    host_free(a->host, a->blocks);
    a->block_capacity = (size_t)children / (a->fanout - 1) * 3 / 2 + 8;
    a->blocks = alloc_scattered(a->host, a->block_capacity, sizeof *a->blocks);
    if (!a->blocks)
        return STATUS_NO_MEMORY;
    a->blocks[NO_BLOCK] = (row_block){0};
    a->block_count = 1;
    a->free_block = NO_BLOCK;
    for (a->height = 0;; a->height++) {
        uint32_t first = (uint32_t)a->block_count, made = 0;
        for (; children; made++) {
            uint32_t id, taken = MIN(children, a->fanout);
            TRY(poll_at_turn(a->host, made));
            TRY(new_block(a, &id));
            children -= taken;
            a->blocks[id] =
                (row_block){.link = {made ? id - 1 : NO_BLOCK, children ? id + 1 : NO_BLOCK}};
            child = adopt(a, id, a->height, child, taken);
        }
        if (made == 1) {
            a->root = first;
            return STATUS_OK;
        }
        child = first;
        children = made;
    }
}

/* Takes from a block the `count` children from `first` to `last`, whose neighbours are `outer`. */
static void disown(row_block *block, uint32_t first, uint32_t last, uint32_t count,
                   const uint32_t outer[2]) {
    block->children -= count;
    if (block->edge[BEFORE] == first)
        block->edge[BEFORE] = outer[AFTER];
    if (block->edge[AFTER] == last)
        block->edge[AFTER] = outer[BEFORE];
}

static void release_empty_blocks(linked_array *a, uint32_t id) {
    while (a->blocks[id].children == 0) {
        row_block *block = &a->blocks[id];
        uint32_t parent = block->parent;
        a->blocks[block->link[BEFORE]].link[AFTER] = block->link[AFTER];
        a->blocks[block->link[AFTER]].link[BEFORE] = block->link[BEFORE];
        disown(&a->blocks[parent], id, id, 1, block->link);
        block->parent = a->free_block;
        a->free_block = id;
        id = parent;
    }
}

status blocks_cut(linked_array *a, uint32_t first, uint32_t last) {
    linked_row *rows = a->rows;
    uint32_t outer[2] = {rows[first].link[BEFORE], rows[last].link[AFTER]};
    for (size_t turn = 0; first != outer[AFTER]; turn++) {
        TRY(poll_at_turn(a->host, turn));
        uint32_t id = rows[first].block, end = first, count = 1;
        for (; end != last && end != a->blocks[id].edge[AFTER]; end = rows[end].link[AFTER])
            count++;
        disown(&a->blocks[id], first, end, count, outer);
        for (uint32_t b = id; b != NO_BLOCK; b = a->blocks[b].parent)
            a->blocks[b].rows -= count;
        release_empty_blocks(a, id);
        first = rows[end].link[AFTER];
    }
    rows[outer[BEFORE]].link[AFTER] = outer[AFTER];
    rows[outer[AFTER]].link[BEFORE] = outer[BEFORE];
    return STATUS_OK;
}

/* Deals the children of an overfull block out to it and to new blocks after it. */
static status split(linked_array *a, uint32_t id, uint32_t level) {
    uint32_t left = a->blocks[id].children - a->fanout, parent = a->blocks[id].parent;
    uint32_t child = adopt(a, id, level, a->blocks[id].edge[BEFORE], a->fanout);
    for (size_t turn = 0; left; turn++) {
        TRY(poll_at_turn(a->host, turn));
        uint32_t added, taken = left < 2 * a->fanout ? left : a->fanout;
        TRY(new_block(a, &added));
        uint32_t next = a->blocks[id].link[AFTER];
        a->blocks[added] = (row_block){.link = {id, next}, .parent = parent};
        a->blocks[id].link[AFTER] = a->blocks[next].link[BEFORE] = added;
        a->blocks[parent].children++;
        if (a->blocks[parent].edge[AFTER] == id)
            a->blocks[parent].edge[AFTER] = added;
        child = adopt(a, added, level, child, taken);
        left -= taken;
        id = added;
    }
    return STATUS_OK;
}

status blocks_paste(linked_array *a, uint32_t first, uint32_t last, uint32_t place) {
    linked_row *rows = a->rows;
    uint32_t after = rows[place].link[AFTER], id = rows[place].block;
    rows[place].link[AFTER] = first;
    rows[first].link[BEFORE] = place;
    rows[last].link[AFTER] = after;
    rows[after].link[BEFORE] = last;

    uint32_t count = 0, least = UINT32_MAX;
    for (uint32_t row = first; row != after; row = rows[row].link[AFTER], count++) {
        TRY(poll_at_turn(a->host, count));
        rows[row].block = id;
        least = MIN(least, rows[row].shared.lcp);
    }
    a->blocks[id].children += count;
    if (a->blocks[id].edge[AFTER] == place)
        a->blocks[id].edge[AFTER] = last;
    for (uint32_t b = id; b != NO_BLOCK; b = a->blocks[b].parent) {
        a->blocks[b].rows += count;
        a->blocks[b].least = MIN(a->blocks[b].least, least);
    }
    for (uint32_t level = 0; id != a->root && a->blocks[id].children >= 2 * a->fanout; level++) {
        TRY(split(a, id, level));
        id = a->blocks[id].parent;
    }
    return STATUS_OK;
}

/* From the start of block `id`, jumps to the first block of rows that may hold an LCP below
 * `depth`. */
static uint32_t skip_blocks(linked_array *a, uint32_t id, uint32_t level, list_side side,
                            uint32_t depth, uint32_t *passed) {
    for (;;) {
        const row_block *block = &a->blocks[id];
        if (block->least < depth) {
            if (level == 0)
                return id;
            id = block->edge[!side];
            level--;
            continue;
        }
        *passed += block->rows;
        row_block *parent = &a->blocks[block->parent];
        if (parent->edge[side] != id) {
            id = block->link[side];
            continue;
        }
        if (parent->least < depth && a->blocks[parent->edge[!side]].least >= depth)
            adopt(a, block->parent, level + 1, parent->edge[BEFORE], parent->children);
        id = parent->link[side];
        level++;
    }
}

static inline uint32_t skip(linked_array *a, uint32_t row, list_side side, uint32_t depth,
                            uint32_t *passed, bool may_overcount) {
    const linked_row *rows = a->rows;
    for (bool whole_block = false;; whole_block = true) {
        uint32_t id = rows[row].block, least = UINT32_MAX;
        if (rows[row].shared.lcp < depth)
            return row;
        if (may_overcount && a->blocks[id].least >= depth) {
            uint32_t level = 0;
            for (; a->blocks[a->blocks[id].parent].least >= depth; level++)
                id = a->blocks[id].parent;
            row = a->blocks[skip_blocks(a, id, level, side, depth, passed)].edge[!side];
            continue;
        }
        /* Neighbours in the list are mostly neighbours in memory. */
        for (uint32_t ahead = 2; ahead <= 8; ahead += 2)
            __builtin_prefetch(&rows[MIN(side == AFTER ? row + ahead : row - ahead, a->tail)]);
        do {
            if (rows[row].shared.lcp < depth)
                return row;
            least = MIN(least, rows[row].shared.lcp);
            ++*passed;
            row = rows[row].link[side];
        } while (rows[row].block == id);
        if (whole_block)
            a->blocks[id].least = least;
        if (rows[row].shared.lcp >= depth)
            row = a->blocks[skip_blocks(a, rows[row].block, 0, side, depth, passed)].edge[!side];
    }
}

uint32_t array_skip(linked_array *a, uint32_t row, list_side side, uint32_t depth,
                    uint32_t *passed) {
    return skip(a, row, side, depth, passed, false);
}

uint32_t blocks_leap(linked_array *a, uint32_t row, list_side side, uint32_t depth,
                     uint32_t *passed) {
    return skip(a, row, side, depth, passed, true);
}

uint32_t array_interval_size(linked_array *a, uint32_t row, uint32_t depth) {
    uint32_t size = 1;
    array_skip(a, row, BEFORE, depth, &size);
    array_skip(a, a->rows[row].link[AFTER], AFTER, depth, &size);
    return size;
}

/* Negative, zero or positive as the row sorts before the word, starts with it or sorts after. */
static status compare_row(const linked_array *a, uint32_t row, const uint32_t *word,
                          uint32_t length, int *order) {
    *order = (row == a->tail) - (row == HEAD_ROW);
    for (uint32_t i = 0, position = a->rows[row].position; *order == 0 && i < length; i++) {
        TRY(poll_at_turn(a->host, i));
        uint32_t symbol = a->text.cells[position].symbol;
        if (symbol == word[i])
            position = sequence_next(&a->text, position);
        else
            *order = symbol == SEQUENCE_EDGE || symbol < word[i] ? -1 : 1;
    }
    return STATUS_OK;
}

static uint32_t last_row(const linked_array *a, uint32_t id, uint32_t level) {
    for (; level; level--)
        id = a->blocks[id].edge[AFTER];
    return a->blocks[id].edge[AFTER];
}

status array_find(const linked_array *a, const uint32_t *word, uint32_t length, uint32_t *row) {
    uint32_t child = a->blocks[a->root].edge[BEFORE];
    int order;
    for (uint32_t level = a->height; level;) {
        TRY(compare_row(a, last_row(a, child, level - 1), word, length, &order));
        child = order < 0 ? a->blocks[child].link[AFTER] : a->blocks[child].edge[BEFORE];
        level -= order >= 0;
    }
    for (;; child = a->rows[child].link[AFTER]) {
        TRY(compare_row(a, child, word, length, &order));
        if (order >= 0)
            break;
    }
    *row = order == 0 ? child : HEAD_ROW;
    return STATUS_OK;
}
