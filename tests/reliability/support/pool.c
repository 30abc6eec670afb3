#include "pool.h"

#include <stdlib.h>
#include <string.h>

#include "database.h"

#ifdef __has_feature
#if __has_feature(address_sanitizer)
#define WITH_ASAN
#endif
#endif

#if defined(__SANITIZE_ADDRESS__) || defined(WITH_ASAN)
enum { KEPT_BELOW = 8 };
#else
enum { KEPT_BELOW = 128 << 10 };
#endif

enum { SCRIBBLED_BYTES = 256 };

typedef struct header {
    struct header *next;
    unsigned size;
    bool is_free;
} header;

static header *kept[KEPT_BELOW / 8];

void *pool_take(int size) {
    header *h = size < KEPT_BELOW ? kept[size / 8] : NULL;
    if (h)
        kept[size / 8] = h->next;
    else
        h = malloc(sizeof *h + (size_t)size);
    require(h, "no memory");
    *h = (header){NULL, (unsigned)size, false};
    return h + 1;
}

/* It always moves, so that a stale pointer shows. */
void *pool_resize(void *block, int size) {
    void *moved = memcpy(pool_take(size), block, (size_t)MIN(size, pool_size(block)));
    pool_give_back(block);
    return moved;
}

void pool_give_back(void *block) {
    header *h = (header *)block - 1;
    if (h->size >= KEPT_BELOW) {
        free(h);
        return;
    }
    require(!h->is_free, "a block was freed twice");
    h->is_free = true;
    memset(block, 0xA5, MIN(h->size, SCRIBBLED_BYTES));
    h->next = kept[h->size / 8];
    kept[h->size / 8] = h;
}

int pool_size(void *block) {
    return (int)((header *)block)[-1].size;
}
