#include "base/recycler.h"

#include "base/bits.h"

/* Comes before the bytes that are given out. */
typedef union recycled_block {
    size_t bytes;               /* while it is in use */
    union recycled_block *next; /* while it is kept */
    uint64_t alignment;
} recycled_block;

/* Four sizes for each doubling, from 64 bytes. */
static size_t bytes_of(size_t size_number) {
    return (4 + size_number % 4) << (size_number / 4 + 4);
}

/* The least that holds `bytes`; RECYCLER_SIZES or more if none does. */
static size_t size_number_for(size_t bytes) {
    size_t last = MAX(bytes, 64) - 1, shift = bit_width(last) - 3;
    return 4 * shift + (last >> shift) - 19;
}

static void release(void *context, void *bytes) {
    recycler *r = context;
    recycled_block *block = (recycled_block *)bytes - 1;
    size_t number = size_number_for(block->bytes);
    if (number >= RECYCLER_SIZES || block->bytes != bytes_of(number) || block->bytes > r->limit) {
        host_free(r->source, block);
        return;
    }
    if (r->kept_bytes + block->bytes > r->limit)
        recycler_empty(r); /* or sizes that are no longer wanted would stay for good */
    r->kept_bytes += block->bytes;
    block->next = r->kept[number];
    r->kept[number] = block;
}

static recycled_block *take(recycler *r, size_t bytes) {
    size_t number = size_number_for(bytes);
    recycled_block *block = NULL;
    if (number < RECYCLER_SIZES && (r->kept[number] || bytes_of(number) <= r->limit)) {
        bytes = bytes_of(number);
        block = r->kept[number];
    }
    if (block) {
        r->kept[number] = block->next;
        r->kept_bytes -= bytes;
    } else if (bytes <= SIZE_MAX - sizeof *block) {
        block = host_alloc(r->source, sizeof *block + bytes, 1);
    }
    if (block)
        block->bytes = bytes;
    return block;
}

static void *resize(void *context, void *old, size_t bytes) {
    size_t old_bytes = old ? ((recycled_block *)old - 1)->bytes : 0;
    if (bytes <= old_bytes)
        return old;
    recycled_block *block = take(context, bytes);
    if (block && old) {
        memcpy(block + 1, old, old_bytes);
        release(context, old);
    }
    return block ? block + 1 : NULL;
}

static bool interrupted(void *context) {
    return host_poll(((recycler *)context)->source) != STATUS_OK;
}

void recycler_open(recycler *r, const host *source) {
    *r = (recycler){.base = {resize, release, interrupted, r}, .source = source};
}

void recycler_empty(recycler *r) {
    for (size_t number = 0; r->kept_bytes > 0; number++) {
        for (recycled_block *block; (block = r->kept[number]); r->kept_bytes -= bytes_of(number)) {
            r->kept[number] = block->next;
            host_free(r->source, block);
        }
    }
}
