#include "base/host.h"

#include <stdlib.h>
#include <string.h>
#ifdef __linux__
#include <sys/mman.h>
#include <unistd.h>
#endif

static void *system_resize(void *context, void *block, size_t size) {
    (void)context;
    return realloc(block, size);
}

static void system_release(void *context, void *block) {
    (void)context;
    free(block);
}

const host system_host = {system_resize, system_release, NULL, NULL};

/* Filling a large array page by page can cost as much as sorting it, above all in a virtual
 * machine. The advice covers whole pages, as splitting a mapping would make realloc() copy it. */
static void advise_huge_pages(char *block, size_t bytes) {
#ifdef MADV_HUGEPAGE
    enum { LARGE_BYTES = 4 << 20 };
    if (block && bytes >= LARGE_BYTES) {
        size_t before = (uintptr_t)block % (size_t)sysconf(_SC_PAGESIZE);
        madvise(block - before, before + bytes, MADV_HUGEPAGE);
    }
#else
    (void)block, (void)bytes;
#endif
}

void *host_resize(const host *h, void *block, size_t count, size_t size) {
    size_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes))
        return NULL;
    block = h->resize(h->context, block, bytes ? bytes : 1);
    advise_huge_pages(block, bytes);
    return block;
}

void *host_alloc(const host *h, size_t count, size_t size) {
    return host_resize(h, NULL, count, size);
}

void *host_zgrow(const host *h, void *block, size_t old_count, size_t count, size_t size) {
    char *grown = host_resize(h, block, count, size);
    if (grown)
        memset(grown + old_count * size, 0, (count - old_count) * size);
    return grown;
}

void *host_zalloc(const host *h, size_t count, size_t size) {
    return host_zgrow(h, NULL, 0, count, size);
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
