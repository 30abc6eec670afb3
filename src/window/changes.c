#include "window/changes.h"

#include "base/long_bytes.h"

enum { SHORT_BLOCK = 16, POLL_MASK = (1 << 16) - 1 };

status changes_list(const host *h, int32_t *deleted, int32_t *inserted, int32_t *values,
                    size_t count, change *out) {
    deleted[count] = inserted[count] = values[count] = INT32_MAX;
    for (size_t i = 0, taken = 0; i < 2 * count; i++) {
        if ((i & POLL_MASK) == POLL_MASK)
            TRY(host_poll(h));
        int32_t insertion = inserted[taken], deletion = deleted[i - taken];
        int32_t inserts = insertion <= deletion;
        /* CHANGE_DELETION has every bit set, which spares a branch. */
        out[i] = (change){MIN(insertion, deletion), values[taken] | (inserts - 1)};
        taken += (size_t)inserts;
    }
    return STATUS_OK;
}

static bool is_dense(size_t length, size_t count) {
    return count * 4 * SHORT_BLOCK > length;
}

size_t changes_room(size_t length, size_t count) {
    return is_dense(length, count) ? length + count / 2 + 2 * SHORT_BLOCK : length;
}

static inline bool is_deletion(change c) {
    return c.value == CHANGE_DELETION;
}

/* Where blocks are short, choosing how to move each costs more than moving it. So the array steps
 * aside far enough for every block to move left, and for a short one to go as one fixed-size copy.
 */
static status apply_dense(const host *h, const change *changes, size_t count, int32_t *array,
                          size_t length) {
    int32_t *old = array + count / 2 + SHORT_BLOCK;
    TRY(bytes_move(h, old, array, length * sizeof *array));
    size_t from = 0;
    for (size_t i = 0; i < count; i++) {
        if ((i & POLL_MASK) == POLL_MASK)
            TRY(host_poll(h));
        change c = changes[i];
        size_t block = (size_t)c.rank - from;
        if (block <= SHORT_BLOCK)
            memcpy(array, old + from, SHORT_BLOCK * sizeof *array);
        else
            memmove(array, old + from, block * sizeof *array);
        array[block] = c.value;
        array += block + !is_deletion(c);
        from = (size_t)c.rank + is_deletion(c);
    }
    return bytes_move(h, array, old + from, (length - from) * sizeof *array);
}

/* Moves the block between `c` and the next change by `shift`, and inserts c's value before it. */
static void move_block(const change *c, ptrdiff_t shift, int32_t *array) {
    int32_t from = c->rank + is_deletion(*c);
    if (shift != 0)
        memmove(array + from + shift, array + from, (size_t)(c[1].rank - from) * sizeof *array);
    if (!is_deletion(*c))
        array[from + shift - 1] = c->value;
}

static inline ptrdiff_t growth(change c) {
    return is_deletion(c) ? -1 : 1;
}

/* The list falls into groups, each with as many insertions as deletions; what lies between groups
 * stays in place. A group's blocks all move the same way, and the foremost goes first. */
static void apply_sparse(const change *changes, size_t count, int32_t *array) {
    for (size_t first = 0, end = 0; first < count; first = end) {
        ptrdiff_t shift = 0;
        do
            shift += growth(changes[end++]);
        while (shift != 0);
        if (is_deletion(changes[first])) {
            for (size_t i = first; i < end; i++)
                move_block(&changes[i], shift += growth(changes[i]), array);
        } else {
            for (size_t i = end; i-- > first; shift -= growth(changes[i]))
                move_block(&changes[i], shift, array);
        }
    }
}

status changes_apply(const host *h, const change *changes, size_t count, int32_t *array,
                     size_t length) {
    if (is_dense(length, count))
        return apply_dense(h, changes, count, array, length);
    apply_sparse(changes, count, array);
    return STATUS_OK;
}
