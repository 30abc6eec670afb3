/* The list of trees, and the block that stores it: the manifest. */
#include "base/hash.h"
#include "base/number_column.h"
#include "index/state.h"

enum { MANIFEST_KEY = 0, FIELD_ORDER = 4, WORD_FIELDS = 4, HARMLESS_ROWS = 1 << 20 };

#define FIELD(name) offsetof(sa_header, name)

/* The 32-bit fields of a header, as they are stored. The last MASK_FIELDS belong to the masks. */
static const size_t NUMBER_FIELDS[] = {FIELD(id),
                                       FIELD(sample),
                                       FIELD(page_shift),
                                       FIELD(tree.root),
                                       FIELD(tree.height),
                                       FIELD(tree.rows),
                                       FIELD(tree.next_node),
                                       FIELD(records),
                                       FIELD(removed),
                                       FIELD(blobs),
                                       FIELD(unusual),
                                       FIELD(slots),
                                       FIELD(first_edit_slot),
                                       FIELD(pieces),
                                       FIELD(retired),
                                       FIELD(filter_bytes),
                                       FIELD(filter_gram),
                                       FIELD(filter_retired),
                                       FIELD(masked),
                                       FIELD(masked_bytes)};
enum { MASK_FIELDS = 2 };

static uint32_t field_of(const sa_header *header, size_t i) {
    uint32_t value;
    memcpy(&value, (const char *)header + NUMBER_FIELDS[i], sizeof value);
    return value;
}

static void write_header(bit_writer *w, const sa_header *header) {
    for (size_t i = 0; i < COUNT_OF(NUMBER_FIELDS); i++)
        bits_put_code(w, field_of(header, i), FIELD_ORDER);
    bits_put_code(w, zigzag((uint64_t)header->least_row), FIELD_ORDER);
    bits_put_code(w, zigzag((uint64_t)header->greatest_row), FIELD_ORDER);
    bits_put_wide(w, header->stamp, 64);
    bits_put_wide(w, header->mask_stamp, 64);
}

static status read_header(bit_reader *r, sa_header *header) {
    uint64_t all_bits = 0;
    *header = (sa_header){0};
    for (size_t i = 0; i < COUNT_OF(NUMBER_FIELDS); i++) {
        uint64_t value = bits_get_code(r, FIELD_ORDER);
        all_bits |= value;
        memcpy((char *)header + NUMBER_FIELDS[i], &(uint32_t){(uint32_t)value}, sizeof(uint32_t));
    }
    header->least_row = (int64_t)unzigzag(bits_get_code(r, FIELD_ORDER));
    header->greatest_row = (int64_t)unzigzag(bits_get_code(r, FIELD_ORDER));
    header->stamp = bits_get_wide(r, 64);
    header->mask_stamp = bits_get_wide(r, 64);
    return all_bits > UINT32_MAX || bits_overrun(r) ? STATUS_CORRUPT : STATUS_OK;
}

status forest_write(text_index *ix) {
    const forest *f = &ix->forest;
    buffer block = {0};
    bit_writer w;
    TRY(column_writer(ix->host, &block, 2 + f->count * (COUNT_OF(NUMBER_FIELDS) + WORD_FIELDS),
                      &w));
    bits_put_code(&w, f->next_id, FIELD_ORDER);
    bits_put_code(&w, f->count, FIELD_ORDER);
    for (size_t i = 0; i < f->count; i++)
        write_header(&w, &f->trees[i]->header);
    span bytes = column_bytes(&block, &w);
    uint64_t hash = hash_bytes(bytes, 0);
    status s = hash == ix->manifest_hash ? STATUS_OK : block_write(&ix->store, MANIFEST_KEY, bytes);
    ix->manifest_hash = hash;
    buffer_free(ix->host, &block);
    return s;
}

/* Memory and time go by the rows that the headers claim, and a checksum is easily forged. */
static status check_claims(text_index *ix, const forest *f) {
    uint64_t rows = 0, bytes;
    for (size_t i = 0; i < f->count; i++)
        rows += f->trees[i]->header.tree.rows;
    if (rows <= MAX(ix->plausible_rows, HARMLESS_ROWS))
        return STATUS_OK;
    TRY(ix->store.storage.measure(ix->store.storage.context, &bytes));
    ix->plausible_rows = MIN(bytes, UINT64_MAX / TREE_MAX_ROWS_PER_BYTE) * TREE_MAX_ROWS_PER_BYTE;
    return rows <= ix->plausible_rows ? STATUS_OK : STATUS_CORRUPT;
}

static status open_trees(text_index *ix, span manifest, forest *out) {
    bit_reader r = {manifest, 0};
    uint64_t next_id = bits_get_code(&r, FIELD_ORDER), count = bits_get_code(&r, FIELD_ORDER);
    if (next_id - 1 > SA_MAX_ID || bits_overrun(&r))
        return STATUS_CORRUPT;
    out->next_id = (uint32_t)next_id;
    for (uint32_t last_id = 0; count > 0; count--) {
        sa_header header;
        sa *tree;
        TRY(read_header(&r, &header));
        if (header.id <= last_id || header.id >= next_id || header.sample != ix->setting.sample ||
            header.page_shift != ix->setting.page_shift)
            return STATUS_CORRUPT;
        last_id = header.id;
        TRY(sa_open(&ix->setting, &header, &tree));
        TRY(forest_add(ix->host, out, tree));
    }
    return check_claims(ix, out);
}

status forest_read(text_index *ix, forest *out) {
    span manifest;
    *out = (forest){0};
    TRY(block_read(&ix->store, MANIFEST_KEY, &manifest));
    return open_trees(ix, manifest, out);
}

static bool same_but_for_masks(const sa_header *a, const sa_header *b) {
    bool same = a->stamp == b->stamp;
    for (size_t i = 0; same && i < COUNT_OF(NUMBER_FIELDS) - MASK_FIELDS; i++)
        same = field_of(a, i) == field_of(b, i);
    return same;
}

/* Swaps the trees that are still the same, with all that they have cached, into `fresh`. */
static void keep_cached(forest *old, forest *fresh) {
    for (size_t i = 0, j = 0; i < old->count && j < fresh->count;) {
        sa *cached = old->trees[i], *stored = fresh->trees[j];
        if (same_but_for_masks(&cached->header, &stored->header)) {
            sa_adopt_masks(cached, &stored->header);
            old->trees[i] = stored;
            fresh->trees[j] = cached;
        }
        i += cached->header.id <= stored->header.id;
        j += stored->header.id <= cached->header.id;
    }
}

status index_refresh(text_index *ix) {
    span manifest;
    forest fresh = {0};
    index_write_abort(ix);
    status s = block_read(&ix->store, MANIFEST_KEY, &manifest);
    uint64_t hash = s == STATUS_OK ? hash_bytes(manifest, 0) : 0;
    if (s == STATUS_OK && ix->loaded && hash == ix->manifest_hash)
        return STATUS_OK;
    if (s == STATUS_OK)
        s = open_trees(ix, manifest, &fresh);
    if (s == STATUS_OK)
        keep_cached(&ix->forest, &fresh);
    else
        forest_close(ix->host, &fresh);
    forest_close(ix->host, &ix->forest);
    ix->forest = fresh;
    ix->loaded = s == STATUS_OK;
    ix->manifest_hash = hash;
    ix->generation++;
    return s;
}

void forest_close(const host *h, forest *f) {
    for (size_t i = 0; i < f->count; i++)
        sa_close(f->trees[i]);
    host_free(h, f->trees);
    *f = (forest){0};
}

status forest_add(const host *h, forest *f, sa *tree) {
    status s = host_reserve(h, &f->trees, &f->capacity, f->count + 1, sizeof *f->trees);
    if (s == STATUS_OK)
        f->trees[f->count++] = tree;
    else
        sa_close(tree);
    return s;
}

status forest_drop(forest *f, sa *tree) {
    size_t kept = 0;
    for (size_t i = 0; i < f->count; i++)
        if (f->trees[i] != tree)
            f->trees[kept++] = f->trees[i];
    f->count = kept;
    status s = sa_erase(tree);
    sa_close(tree);
    return s;
}
