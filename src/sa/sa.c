#include "sa/sa.h"

#include "sa/change.h"
#include "sa/filter.h"
#include "sa/pieces.h"
#include "sa/record_set.h"
#include "sa/records.h"
#include "sa/sorter.h"

static status allocate(const sa_setting *setting, const sa_header *header, sa **out) {
    sa *a = host_zalloc(setting->host, 1, sizeof *a);
    if (!a)
        return STATUS_NO_MEMORY;
    a->setting = setting;
    a->host = setting->host;
    a->header = *header;
    a->header.tree.first_key = block_key(header->id, BLOCK_NODE, 0);
    a->store = (block_store){.host = a->host, .storage = setting->storage, .token = header->stamp};
    a->reader.store = &a->store;
    a->reader.cache = setting->cache;
    a->reader.header = &a->header.tree;
    *out = a;
    return STATUS_OK;
}

static bool is_filter_sound(const sa_header *h) {
    uint64_t most_text = (uint64_t)h->tree.rows + h->retired;
    if (h->filter_bytes == 0)
        return h->filter_gram == 0 && h->filter_retired == 0;
    return h->filter_gram >= FILTER_MIN_GRAM && h->filter_gram <= FILTER_MAX_GRAM &&
           h->filter_bytes <= most_text / FILTER_TEXT_PER_BYTE + FILTER_MIN_BYTES &&
           h->filter_retired <= h->retired;
}

static bool is_sound(const sa_header *h) {
    const tree_header *tree = &h->tree;
    return h->id - 1 < SA_MAX_ID && h->sample - 1 <= UINT8_MAX && h->page_shift >= 1 &&
           h->page_shift <= RECORD_PAGE_SHIFT && tree->height - 1 < TREE_MAX_HEIGHT &&
           tree->next_node <= TREE_MAX_NODES + TREE_MAX_HEIGHT && tree->root < tree->next_node &&
           tree->rows < TREE_MAX_ROWS && tree->rows / LEAF_MAX_ROWS < tree->next_node &&
           h->slots < SA_MAX_SLOTS && h->slots <= (uint64_t)tree->rows + h->retired &&
           h->records <= h->slots && h->pieces <= MIN(h->slots, tree->rows) &&
           h->retired <= tree->rows + SA_MAX_WEAR && h->removed <= h->records &&
           h->masked <= sa_terminators(h) &&
           (uint64_t)sa_terminators(h) + h->masked_bytes <= tree->rows && is_filter_sound(h);
}

status sa_open(const sa_setting *setting, const sa_header *header, sa **out) {
    return is_sound(header) ? allocate(setting, header, out) : STATUS_CORRUPT;
}

status sa_create(const sa_setting *setting, uint32_t id, sa **out) {
    sa_header header = {.id = id,
                        .sample = setting->sample,
                        .page_shift = setting->page_shift,
                        .first_edit_slot = SA_MAX_SLOTS,
                        .least_row = INT64_MAX,
                        .greatest_row = INT64_MIN};
    return id <= SA_MAX_ID ? allocate(setting, &header, out) : STATUS_TOO_BIG;
}

static status write_parts(const sorter *sorted, tree_builder *builder, tree_part *part) {
    for (uint32_t i = 0; i < tree_part_count(builder->shape, sorter_row_count(sorted)); i++) {
        TRY(host_poll(builder->store->host));
        TRY(sorter_pack_part(sorted, builder->shape, i, part));
        TRY(builder_add(builder, part));
    }
    return builder_finish(builder);
}

status sa_build(sa *a, const batch *records) {
    sorter *s;
    tree_builder builder = {
        .store = &a->store, .shape = &a->setting->shape, .header = &a->header.tree};
    tree_part part = {0};
    TRY(sorter_open(a->host, records, a->header.sample, a->host, &s));
    status result = sorter_sort(s, SORT_INTERRUPTIBLY, a->host);
    if (result == STATUS_OK)
        result = write_parts(s, &builder, &part);
    tree_part_free(a->host, &part);
    builder_close(&builder);
    sorter_close(s);
    return result == STATUS_OK ? records_append(a, records->records, records->count) : result;
}

void sa_close(sa *a) {
    if (!a)
        return;
    change_abandon(a);
    reader_forget(&a->reader);
    records_forget(a);
    pieces_forget(a);
    filter_forget(a);
    record_set_forget(a, &a->masked);
    record_set_forget(a, &a->removed);
    block_store_close(&a->store);
    host_free(a->host, a);
}

status sa_save(sa *a) {
    TRY(change_finish(a));
    TRY(records_save(a));
    TRY(pieces_save(a));
    TRY(filter_save(a));
    TRY(record_set_save(a, &a->removed));
    a->header.stamp = a->store.token;
    /* Masks have a stamp of their own, so that they cost other connections no cached nodes. */
    a->store.token = a->header.mask_stamp;
    status s = record_set_save(a, &a->masked);
    a->header.mask_stamp = a->store.token;
    a->store.token = a->header.stamp;
    block_store_close(&a->store);
    return s;
}

status sa_erase(sa *a) {
    uint64_t first = block_key(a->header.id, BLOCK_NODE, 0);
    return block_erase(&a->store, first, first + UINT32_MAX);
}

void sa_adopt_masks(sa *a, const sa_header *header) {
    if (!a->masked.changed && a->header.mask_stamp == header->mask_stamp)
        return;
    record_set_forget(a, &a->masked);
    a->header.masked = header->masked;
    a->header.masked_bytes = header->masked_bytes;
    a->header.mask_stamp = header->mask_stamp;
}

status sa_read(sa *a, block_kind kind, uint32_t number, bit_reader *r) {
    r->bit = 0;
    return block_read(&a->store, block_key(a->header.id, kind, number), &r->source);
}

status sa_write(sa *a, block_kind kind, uint32_t number, span block) {
    uint64_t key = block_key(a->header.id, kind, number);
    return block.length ? block_write(&a->store, key, block) : block_erase(&a->store, key, key);
}
