#include "sa/row_table.h"

#include "base/hash.h"
#include "base/long_bytes.h"
#include "sa/record_set.h"
#include "sa/records.h"

enum { POLL_RECORDS = 1 << 12 };

static size_t first_slot(const row_table *t, int64_t row) {
    return hash_pair((uint64_t)row, 0) & (t->capacity - 1);
}

static size_t next_slot(const row_table *t, size_t slot) {
    return (slot + 1) & (t->capacity - 1);
}

static status enter_new_records(sa *a, row_table *t) {
    if (2 * (size_t)a->header.records > t->capacity) {
        size_t capacity = (size_t)4 << bit_width(a->header.records);
        host_free(a->host, t->slots);
        t->entered = t->capacity = 0;
        TRY(alloc_zeroed(a->host, &t->slots, capacity, sizeof *t->slots));
        t->capacity = capacity;
    }
    while (t->entered < a->header.records) {
        record r;
        TRY(records_get(a, t->entered, &r));
        /* A removed record gives way, or a row that is often replaced would leave a long trail. */
        size_t slot = first_slot(t, r.row);
        while (t->slots[slot] && !record_set_has(&a->removed, t->slots[slot] - 1))
            slot = next_slot(t, slot);
        t->slots[slot] = ++t->entered;
        if (t->entered % POLL_RECORDS == 0)
            TRY(host_poll(a->host));
    }
    return STATUS_OK;
}

status row_table_find(sa *a, int64_t row, uint32_t *numbers, uint32_t room, uint32_t *count) {
    row_table *t = &a->directory.by_row;
    TRY(enter_new_records(a, t));
    for (size_t slot = first_slot(t, row); t->slots[slot]; slot = next_slot(t, slot)) {
        uint32_t number = t->slots[slot] - 1;
        record r;
        TRY(records_get(a, number, &r));
        if (r.row != row || !record_is_live(a, number))
            continue;
        if (*count == room)
            return STATUS_CORRUPT;
        numbers[(*count)++] = number;
    }
    return STATUS_OK;
}
