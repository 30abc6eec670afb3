/* What the library needs from the program it lives in: memory, and word of an interrupt.
 *
 * The library never prints or aborts. A function that can fail returns a status. A host is used
 * from one thread only. */
#ifndef DYNSA_BASE_HOST_H
#define DYNSA_BASE_HOST_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum status {
    STATUS_OK = 0,
    STATUS_NO_MEMORY,
    STATUS_INTERRUPTED,
    STATUS_CORRUPT, /* stored bytes break the format */
    STATUS_TOO_BIG, /* past a documented limit */
    STATUS_INVALID, /* the caller's input is malformed */
    STATUS_STORAGE  /* the caller's storage failed, and knows why */
} status;

/* Returns a failure to the caller. Only for functions that hold nothing to release. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        status tried_ = (call);                                                                    \
        if (tried_ != STATUS_OK)                                                                   \
            return tried_;                                                                         \
    } while (0)

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

typedef struct host {
    void *(*resize)(void *context, void *block, size_t size); /* as realloc; size is never 0 */
    void (*release)(void *context, void *block);              /* block is never NULL */
    bool (*interrupted)(void *context);                       /* may be NULL */
    void *context;
} host;

/* The C library's allocator, never interrupted. Safe on any thread. */
extern const host system_host;

/* Room for `count` items of `size` bytes, 8-byte aligned. NULL means out of memory (an overflowing
 * product included), also for a count of 0. A failed resize leaves the block as it was. */
void *host_alloc(const host *h, size_t count, size_t size);
void *host_zalloc(const host *h, size_t count, size_t size);
void *host_resize(const host *h, void *block, size_t count, size_t size);
/* Grows a block of `old_count` items, and zeroes the new ones. */
void *host_zgrow(const host *h, void *block, size_t old_count, size_t count, size_t size);
void host_free(const host *h, void *block);

/* Grows the array that `items` points to (pass &array) so that it holds `needed` items. */
status host_reserve(const host *h, void *items, size_t *capacity, size_t needed, size_t size);

/* STATUS_INTERRUPTED once the host wants to stop. Costs about 100 ns, and also drives the host's
 * progress reports: long loops call it every 0.1 to 1 ms. */
status host_poll(const host *h);

#endif
