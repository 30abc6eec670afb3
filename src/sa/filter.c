#include "sa/filter.h"

#include "base/item_sort.h"
#include "sa/extract.h"

enum {
    BLOCK_BITS = FILTER_BLOCK_BYTES * 8,
    USUAL_GRAM = 8,
    POLL_BYTES = 1 << 18,
    PROBED_BYTES = 32, /* at the end of a pattern */
    PROBE_STRIDE = 4   /* absent grams come in runs, so neighbours are tried last */
};

/* ---- Grams ---- */

/* The last sixteen bytes, the newest lowest. */
typedef struct window {
    uint64_t recent, older;
} window;

static inline window pushed(window w, uint8_t byte) {
    return (window){w.recent << 8 | byte, w.older << 8 | w.recent >> 56};
}

typedef struct gram_hasher {
    window mask;
    uint64_t bits;
} gram_hasher;

static inline gram_hasher hasher_for(uint32_t gram, size_t bytes) {
    window mask = {UINT64_MAX >> 8 * (8 - MIN(gram, 8)),
                   low_bits(UINT64_MAX, 8 * (MAX(gram, 8) - 8))};
    return (gram_hasher){mask, bytes * 8};
}

/* The bit of the gram that ends the window. */
static inline uint32_t bit_of(const gram_hasher *g, window w) {
    uint64_t hash = (w.recent & g->mask.recent) * 0x9e3779b97f4a7c15 + (w.older & g->mask.older);
    hash = (hash ^ hash >> 32) * 0xd6e8feb86659fd93;
    return (uint32_t)((hash >> 32) * g->bits >> 32);
}

static status set_grams(const host *h, const batch *records, const filter_bitmap *f) {
    const gram_hasher g = hasher_for(f->gram, f->bits.length);
    uint8_t *bits = f->bits.bytes;
    size_t unpolled = 0, first_end = f->gram - 1;
    for (size_t i = 0; i < records->count; i++) {
        span text = batch_text(records, i);
        window w = {0, 0};
        for (size_t at = 0; at < text.length; at++) {
            w = pushed(w, text.bytes[at]);
            uint32_t bit = bit_of(&g, w);
            bits[bit / 8] |= (uint8_t)((at >= first_end) << bit % 8);
            if (++unpolled % POLL_BYTES == 0)
                TRY(host_poll(h));
        }
    }
    return STATUS_OK;
}

static size_t count_bits(const buffer *bits) {
    size_t ones = 0;
    for (size_t i = 0; i < bits->length; i++)
        ones += count_ones(bits->bytes[i]);
    return ones;
}

status filter_fill(const host *h, const batch *records, filter_bitmap *out) {
    size_t bytes = records->text.length / FILTER_TEXT_PER_BYTE + FILTER_MIN_BYTES;
    TRY(buffer_reserve(h, &out->bits, bytes));
    out->bits.length = bytes;
    out->gram = USUAL_GRAM;
    for (uint32_t least = FILTER_MIN_GRAM, most = FILTER_MAX_GRAM;;) {
        memset(out->bits.bytes, 0, bytes);
        TRY(set_grams(h, records, out));
        size_t ones = count_bits(&out->bits);
        if (ones > 5 * bytes && out->gram > least) /* over five bits of eight */
            most = out->gram - 1;
        else if (ones < 2 * bytes && out->gram < most)
            least = out->gram + 1;
        else
            return STATUS_OK;
        out->gram = (least + most + 1) / 2;
    }
}

/* ---- Blocks ---- */

static uint32_t block_count(const sa_header *header) {
    return (header->filter_bytes + FILTER_BLOCK_BYTES - 1) / FILTER_BLOCK_BYTES;
}

static size_t block_length(const sa_header *header, uint32_t number) {
    return MIN(header->filter_bytes - number * FILTER_BLOCK_BYTES, FILTER_BLOCK_BYTES);
}

static status read_block(sa *a, uint32_t number, uint8_t *out) {
    bit_reader r;
    TRY(sa_read(a, BLOCK_FILTER, number, &r));
    if (r.source.length != block_length(&a->header, number))
        return STATUS_CORRUPT;
    memcpy(out, r.source.bytes, r.source.length);
    return STATUS_OK;
}

void filter_forget(sa *a) {
    for (uint32_t i = 0; a->filter.blocks && i < block_count(&a->header); i++)
        cache_drop(a->setting->cache, a->filter.blocks[i]);
    host_free(a->host, a->filter.blocks);
    host_free(a->host, a->filter.added);
    a->filter = (filter_state){0};
}

status filter_store(sa *a, const filter_bitmap *bitmap) {
    sa_header *header = &a->header;
    uint64_t first = block_key(header->id, BLOCK_FILTER, 0);
    filter_forget(a);
    if (header->filter_bytes > 0)
        TRY(block_erase(&a->store, first, first + block_count(header) - 1));
    header->filter_bytes = (uint32_t)bitmap->bits.length;
    header->filter_gram = bitmap->gram;
    header->filter_retired = header->filter_bytes ? header->retired : 0;
    for (uint32_t i = 0; i < block_count(header); i++) {
        span block = {bitmap->bits.bytes + (size_t)i * FILTER_BLOCK_BYTES, block_length(header, i)};
        TRY(sa_write(a, BLOCK_FILTER, i, block));
    }
    return STATUS_OK;
}

status filter_renew(sa *a) {
    batch text = {0};
    filter_bitmap bitmap = {0};
    status s = sa_extract(a, true, &text);
    if (s == STATUS_OK)
        s = filter_fill(a->host, &text, &bitmap);
    if (s == STATUS_OK)
        s = filter_store(a, &bitmap);
    buffer_free(a->host, &bitmap.bits);
    batch_free(a->host, &text);
    return s;
}

/* ---- Edits ---- */

status filter_note_edit(sa *a, span left, span right, size_t inserted) {
    filter_state *f = &a->filter;
    if (a->header.filter_bytes == 0)
        return STATUS_OK;
    const gram_hasher g = hasher_for(a->header.filter_gram, a->header.filter_bytes);
    size_t reach = a->header.filter_gram - 1, before = MIN(left.length, reach);
    size_t after = MIN(right.length, inserted + reach);
    TRY(host_reserve(a->host, &f->added, &f->added_capacity, f->added_count + after,
                     sizeof *f->added));
    window w = {0, 0};
    for (size_t at = left.length - before; at < left.length; at++)
        w = pushed(w, left.bytes[at]);
    for (size_t at = 0; at < after; at++) {
        w = pushed(w, right.bytes[at]);
        if (before + at >= reach)
            f->added[f->added_count++] = bit_of(&g, w);
    }
    return STATUS_OK;
}

static int compare_bits(const void *left, const void *right) {
    uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    return (a > b) - (a < b);
}

status filter_save(sa *a) {
    const filter_state *f = &a->filter;
    if (f->added_count == 0)
        return STATUS_OK;
    TRY(item_sort(a->host, f->added, f->added_count, sizeof *f->added, compare_bits));
    for (size_t i = 0; i < f->added_count;) {
        uint8_t block[FILTER_BLOCK_BYTES], fresh = 0;
        uint32_t number = f->added[i] / BLOCK_BITS;
        TRY(read_block(a, number, block));
        for (; i < f->added_count && f->added[i] / BLOCK_BITS == number; i++) {
            uint8_t *byte = &block[f->added[i] % BLOCK_BITS / 8], bit = 1U << f->added[i] % 8;
            fresh |= bit & ~*byte;
            *byte |= bit;
        }
        if (fresh)
            TRY(sa_write(a, BLOCK_FILTER, number, (span){block, block_length(&a->header, number)}));
    }
    filter_forget(a);
    return STATUS_OK;
}

/* ---- Searches ---- */

typedef struct cached_block {
    cache_entry entry;
    uint8_t bits[];
} cached_block;

static status load_block(sa *a, uint32_t number) {
    size_t size = sizeof(cached_block) + block_length(&a->header, number);
    cached_block *block = host_alloc(a->host, size, 1);
    status s = block ? read_block(a, number, block->bits) : STATUS_NO_MEMORY;
    if (s != STATUS_OK) {
        host_free(a->host, block);
        return s;
    }
    block->entry.bytes = (uint32_t)size;
    return cache_add_lasting(a->setting->cache, &block->entry, &a->filter.blocks[number]);
}

/* The bits that one round tests in one filter. */
typedef struct probes {
    uint32_t count, bits[PROBED_BYTES / PROBE_STRIDE];
} probes;

/* `windows[i]` holds the first i of the pattern's probed bytes. */
static status aim_probes(sa *a, const window *windows, size_t end, probes *p) {
    const sa_header *header = &a->header;
    const gram_hasher g = hasher_for(header->filter_gram, header->filter_bytes);
    if (!a->filter.blocks &&
        !(a->filter.blocks = host_zalloc(a->host, block_count(header), sizeof(cache_entry *))))
        return STATUS_NO_MEMORY;
    for (; end >= header->filter_gram; end -= MIN(end, PROBE_STRIDE)) {
        uint32_t bit = p->bits[p->count++] = bit_of(&g, windows[end]);
        const cached_block *block = (cached_block *)a->filter.blocks[bit / BLOCK_BITS];
        if (block) {
            __builtin_prefetch(&block->entry.used);
            __builtin_prefetch(&block->bits[bit % BLOCK_BITS / 8]);
        }
    }
    return STATUS_OK;
}

static status test_probes(sa *a, const probes *p, row_range *range) {
    for (uint32_t i = 0; i < p->count && range->start < range->end; i++) {
        uint32_t bit = p->bits[i];
        cache_entry **link = &a->filter.blocks[bit / BLOCK_BITS];
        if (!*link)
            TRY(load_block(a, bit / BLOCK_BITS));
        cache_touch(*link);
        if (!(((cached_block *)*link)->bits[bit % BLOCK_BITS / 8] >> bit % 8 & 1))
            *range = (row_range){0, 0};
    }
    return STATUS_OK;
}

status filter_rule_out(sa *const *arrays, size_t count, span pattern, row_range *ranges) {
    size_t length = MIN(pattern.length, PROBED_BYTES), filtered = 0;
    for (size_t i = 0; i < count; i++)
        filtered += arrays[i]->header.filter_bytes > 0 && arrays[i]->header.filter_gram <= length;
    if (filtered == 0)
        return STATUS_OK;
    window windows[PROBED_BYTES + 1] = {{0, 0}};
    for (size_t i = 0; i < length; i++)
        windows[i + 1] = pushed(windows[i], pattern.bytes[pattern.length - length + i]);
    for (size_t round = 0; round < MIN(length, PROBE_STRIDE); round++) {
        probes lanes[READER_MAX_LANES];
        cache_trim(arrays[0]->setting->cache);
        for (size_t i = 0; i < count; i++) {
            lanes[i].count = 0;
            if (arrays[i]->header.filter_bytes > 0 && ranges[i].start < ranges[i].end)
                TRY(aim_probes(arrays[i], windows, length - round, &lanes[i]));
        }
        for (size_t i = 0; i < count; i++)
            TRY(test_probes(arrays[i], &lanes[i], &ranges[i]));
    }
    return STATUS_OK;
}

/* ---- The check ---- */

static status compare_blocks(sa *a, const batch *records, const filter_bitmap *needed) {
    TRY(set_grams(a->host, records, needed));
    for (uint32_t number = 0; number < block_count(&a->header); number++) {
        const uint8_t *wanted = needed->bits.bytes + (size_t)number * FILTER_BLOCK_BYTES;
        uint8_t stored[FILTER_BLOCK_BYTES], missing = 0;
        TRY(read_block(a, number, stored));
        for (size_t i = 0; i < block_length(&a->header, number); i++)
            missing |= wanted[i] & ~stored[i];
        if (missing)
            return STATUS_CORRUPT;
    }
    return STATUS_OK;
}

status filter_check(sa *a, const batch *records, uint64_t *blocks) {
    size_t bytes = a->header.filter_bytes;
    if (bytes == 0)
        return STATUS_OK;
    filter_bitmap needed = {{.bytes = host_zalloc(a->host, bytes, 1), .length = bytes},
                            a->header.filter_gram};
    status s = needed.bits.bytes ? compare_blocks(a, records, &needed) : STATUS_NO_MEMORY;
    host_free(a->host, needed.bits.bytes);
    *blocks += block_count(&a->header);
    return s;
}
