#include "sa/flat.h"

#include "base/long_bytes.h"
#include "sa/extract.h"

enum { POLL_STEP = 1 << 16 };

typedef struct unpacking {
    row_room room;
    leaf_scratch scratch;
} unpacking;

static status copy_lcps(sa *a, unpacking *u, uint32_t *lcps) {
    uint32_t empty = sa_terminators(&a->header);
    row_arrays leaf = rows_in(&u->room, 0);
    for (uint32_t row = empty, first; row < a->header.tree.rows; row = first + leaf.count) {
        TRY(host_poll(a->host));
        TRY(reader_unpack(&a->reader, row, &u->scratch, &leaf, &first));
        memcpy(lcps + (row - empty), leaf.lcps + (row - first),
               (first + leaf.count - row) * sizeof *lcps);
    }
    return STATUS_OK;
}

static status note_owners(const host *h, flat_array *flat) {
    const record *records = flat->records.records;
    for (uint32_t start = 0, number = 0; start < flat->count; start += FLAT_STRIDE) {
        while (records[number].start + records[number].length <= start)
            number++;
        flat->owners[start / FLAT_STRIDE] = number;
        TRY(poll_between(h, start, start + FLAT_STRIDE));
    }
    return STATUS_OK;
}

status flat_load(sa *a, flat_array *flat) {
    TRY(sa_extract_with_starts(a, &flat->records, &flat->starts));
    flat->count = (uint32_t)flat->records.text.length;
    if (flat->count == 0)
        return STATUS_OK;
    TRY(bytes_move(a->host, flat->starts, flat->starts + flat->records.count,
                   flat->count * sizeof *flat->starts));
    flat->lcps = host_alloc(a->host, flat->count, sizeof *flat->lcps);
    flat->owners = host_alloc(a->host, flat->count / FLAT_STRIDE + 1, sizeof *flat->owners);
    unpacking *u = host_alloc(a->host, 1, sizeof *u);
    status s = flat->lcps && flat->owners && u ? copy_lcps(a, u, flat->lcps) : STATUS_NO_MEMORY;
    host_free(a->host, u);
    return s == STATUS_OK ? note_owners(a->host, flat) : s;
}

void flat_free(const host *h, flat_array *flat) {
    batch_free(h, &flat->records);
    host_free(h, flat->starts);
    host_free(h, flat->lcps);
    host_free(h, flat->ranks);
    host_free(h, flat->owners);
    *flat = (flat_array){0};
}

status flat_invert(const host *h, flat_array *flat) {
    if (flat->ranks || flat->count == 0)
        return STATUS_OK;
    uint32_t *ranks = host_alloc(h, flat->count, sizeof *ranks);
    status s = ranks ? STATUS_OK : STATUS_NO_MEMORY;
    for (uint32_t rank = 0; s == STATUS_OK && rank < flat->count; rank++) {
        ranks[flat->starts[rank]] = rank;
        if (rank % POLL_STEP == 0)
            s = host_poll(h);
    }
    if (s == STATUS_OK)
        flat->ranks = ranks;
    else
        host_free(h, ranks);
    return s;
}
