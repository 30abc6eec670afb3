#include "base/item_sort.h"

#include <stdlib.h>
#include <string.h>

typedef struct sorting {
    const host *host;
    size_t size;
    item_order compare;
    char *spare;
} sorting;

/* The left run moves out of the way, and what remains of it at the end fills the gap. */
static status merge(const sorting *s, char *to, char *right, const char *end) {
    const char *left = memcpy(s->spare, to, (size_t)(right - to));
    status result = STATUS_OK;
    for (size_t turn = 1; to < right && right < end && result == STATUS_OK; turn++, to += s->size) {
        bool from_right = s->compare(left, right) > 0;
        memcpy(to, from_right ? right : left, s->size);
        right += from_right ? s->size : 0;
        left += from_right ? 0 : s->size;
        if (turn % ITEM_SORT_RUN == 0)
            result = host_poll(s->host);
    }
    memcpy(to, left, (size_t)(right - to));
    return result;
}

static status sort(const sorting *s, char *items, size_t count) {
    if (count <= ITEM_SORT_RUN) {
        qsort(items, count, s->size, s->compare);
        return host_poll(s->host);
    }
    char *right = items + count / 2 * s->size;
    TRY(sort(s, items, count / 2));
    TRY(sort(s, right, count - count / 2));
    return s->compare(right - s->size, right) > 0 ? merge(s, items, right, items + count * s->size)
                                                  : STATUS_OK;
}

status item_sort(const host *h, void *items, size_t count, size_t size, item_order compare) {
    if (count <= ITEM_SORT_RUN) {
        if (count > 1)
            qsort(items, count, size, compare);
        return STATUS_OK;
    }
    sorting s = {h, size, compare, host_alloc(h, count / 2, size)};
    status result = s.spare ? sort(&s, items, count) : STATUS_NO_MEMORY;
    host_free(h, s.spare);
    return result;
}
