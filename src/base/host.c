#include "base/host.h"

#include <stdlib.h>
#include <string.h>

static void *system_resize(void *context, void *block, size_t size) {
    (void)context;
    return realloc(block, size);
}

static void system_release(void *context, void *block) {
    (void)context;
    free(block);
}

const host system_host = {system_resize, system_release, NULL, NULL};

void *host_resize(const host *h, void *block, size_t count, size_t size) {
    size_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes))
        return NULL;
    return h->resize(h->context, block, bytes ? bytes : 1);
}

void *host_alloc(const host *h, size_t count, size_t size) {
    return host_resize(h, NULL, count, size);
}

void *host_zalloc(const host *h, size_t count, size_t size) {
    void *block = host_alloc(h, count, size);
    if (block)
        memset(block, 0, count * size);
    return block;
}

void host_free(const host *h, void *block) {
    if (block)
        h->release(h->context, block);
}

status host_reserve(const host *h, void *items, size_t *capacity, size_t needed, size_t size) {
    if (needed <= *capacity)
        return STATUS_OK;
    size_t wanted = MAX(needed, *capacity + *capacity / 2 + 8);
    void *block;
    memcpy(&block, items, sizeof block);
    block = host_resize(h, block, wanted, size);
    if (!block)
        return STATUS_NO_MEMORY;
    memcpy(items, &block, sizeof block);
    *capacity = wanted;
    return STATUS_OK;
}

status host_poll(const host *h) {
    return h->interrupted && h->interrupted(h->context) ? STATUS_INTERRUPTED : STATUS_OK;
}
